"""What a trainer's driver must do."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from myodrive.plugins import Registry
from myodrive.setup import Setup

ERGOTRAINERS = Registry(
    "ergotrainer",
    "myodrive.ergotrainers",
    {"simulated": "myodrive_devices.ergotrainers.simulated:SimulatedTrainer"},
)

MAX_LEVEL = 9


@dataclass(frozen=True)
class Reading:
    level: float
    power_w: float
    cadence_rpm: float


class ErgotrainerDriver(ABC):
    """The constructor connects. Every failure is a `DeviceError`."""

    @abstractmethod
    def __init__(self, setup: Setup, port: str) -> None: ...

    @abstractmethod
    def set_level(self, level: float) -> None: ...

    @abstractmethod
    def read(self) -> Reading | None:
        """The latest reading, or None while the trainer is silent. Never waits."""

    @abstractmethod
    def close(self) -> None: ...
