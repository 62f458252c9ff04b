"""What a stimulator driver must do."""

from abc import ABC, abstractmethod
from typing import Any

from myodrive.plugins import Registry
from myodrive.records import Pulse
from myodrive.setup import Setup

_BUILT_IN = {
    "emulated": "rehastim1.driver:RehaStim1",  # or as `stimulator.emulates` says: see `driver_of`
    "rehastim1": "rehastim1.driver:RehaStim1",
    "rehastim2": "rehastim2.driver:RehaStim2",
    "rehamove3": "low_level.driver:RehaMove3",
    "p24": "low_level.driver:P24",
    "daq_trigger": "daq_trigger:DaqTrigger",
}
STIMULATORS = Registry(
    "stimulator",
    "myodrive.stimulators",
    {name: f"myodrive_devices.stimulators.{path}" for name, path in _BUILT_IN.items()},
)


def driver_of(setup: Setup) -> Any:
    return STIMULATORS.load(setup.stimulator.model)


class StimulatorDriver(ABC):
    """A driver has no thread and no timer: it acts only when the gate's loop calls it.

    Every failure is a `DeviceError`.
    """

    serial = True
    """Whether its port is a file."""

    @classmethod
    @abstractmethod
    def check(cls, setup: Setup) -> None:
        """Refuse a setup that the device cannot deliver, without touching the device."""

    @classmethod
    @abstractmethod
    def open(cls, setup: Setup, port: str) -> "StimulatorDriver":
        """Connect, and make sure that the device is there and silent."""

    @abstractmethod
    def ready(self, now_s: float) -> bool:
        """Whether a pulse sent now would be fired now, and not queued behind others."""

    @abstractmethod
    def fit(self, pulse: Pulse) -> Pulse | None:
        """The pulse rounded down to the device's steps, or None if nothing is left of it."""

    @abstractmethod
    def send(self, pulse: Pulse, now_s: float) -> None:
        """Fire one fitted pulse now. Never waits, and never sends it again."""

    def end_volley(self, now_s: float) -> None:  # noqa: B027 - most send each pulse by itself
        """For a driver that gathers the pulses of one moment: fire them now."""

    @abstractmethod
    def poll(self, now_s: float) -> int:
        """Feed any watchdog. Return how many more pulses the device has acknowledged."""

    @abstractmethod
    def close(self) -> None:
        """Leave the device silent."""
