"""What a stimulator driver must do."""

from abc import ABC, abstractmethod

from myodrive.plugins import Registry
from myodrive.records import Pulse
from myodrive.setup import Setup

_REHASTIM1 = "myodrive_devices.stimulators.rehastim1.driver:RehaStim1"

STIMULATORS = Registry(
    "stimulator", "myodrive.stimulators", {"emulated": _REHASTIM1, "rehastim1": _REHASTIM1}
)


class StimulatorDriver(ABC):
    """A driver has no thread and no timer: it acts only when the gate's loop calls it.

    Every failure is a `DeviceError`.
    """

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

    @abstractmethod
    def poll(self, now_s: float) -> int:
        """Feed any watchdog. Return how many more pulses the device has acknowledged."""

    @abstractmethod
    def close(self) -> None:
        """Leave the device silent."""
