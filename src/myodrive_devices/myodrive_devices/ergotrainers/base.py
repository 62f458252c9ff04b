"""What a trainer's driver must do."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

from myodrive.control.load import LEVEL, Load
from myodrive.plugins import Registry
from myodrive.setup import Setup

_BUILT_IN = {
    "simulated": "simulated:SimulatedTrainer",
    "manual": "manual:ManualTrainer",
    "motomed": "motomed:MotomedTrainer",
    "ftms": "bluetooth.drivers:Ftms",
    "tacx_fec": "bluetooth.drivers:TacxFec",
}
ERGOTRAINERS = Registry(
    "ergotrainer",
    "myodrive.ergotrainers",
    {name: f"myodrive_devices.ergotrainers.{path}" for name, path in _BUILT_IN.items()},
)


@dataclass(frozen=True)
class Reading:
    level: float
    power_w: float
    cadence_rpm: float
    angle_deg: float = math.nan
    angle_host_s: float = math.nan


class ErgotrainerDriver(ABC):
    """The constructor connects. Every failure is a `DeviceError`."""

    modes: tuple[str, ...] = (LEVEL,)
    """A driver with more than `level` overrides `set_load`."""

    max_rpm: float = math.inf
    tells_angle = False

    by_hand = False
    """The operator has to set each load."""

    @abstractmethod
    def __init__(self, setup: Setup, port: str) -> None: ...

    @abstractmethod
    def set_level(self, level: float) -> None: ...

    def set_load(self, load: Load) -> None:
        """Its mode is one of `modes`, or `off` for a motor. A motor must stop by itself too, when
        `read` is no longer called."""
        self.set_level(load.target)

    @abstractmethod
    def read(self) -> Reading | None:
        """The latest reading, or None while the trainer is silent. Never waits."""

    @abstractmethod
    def close(self) -> None: ...
