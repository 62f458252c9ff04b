"""What a DAQ driver must do."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from myodrive.plugins import Registry
from myodrive.records import Singles
from myodrive.setup import Setup

DAQS = Registry(
    "DAQ",
    "myodrive.daqs",
    {
        "simulated": "myodrive_devices.daq.simulated:SimulatedDaq",
        "file": "myodrive_devices.daq.file:FileDaq",
        "nidaqmx": "myodrive_devices.daq.ni:NiDaq",
        "lsl": "myodrive_devices.daq.lsl:LslDaq",
    },
)


@dataclass(frozen=True)
class Block:
    first_index: int  # lost samples are counted too, so that a gap shows
    values: Singles  # the channels of `setup.daq_channels`, by samples
    taken_s: float | None = None  # the host's time of the last one, if it is known to be earlier


class DaqDriver(ABC):
    """The constructor connects. Every failure is a `DeviceError`."""

    finished = False
    """Set by a source that has no more samples."""

    @abstractmethod
    def __init__(self, setup: Setup, port: str) -> None: ...

    @classmethod
    @abstractmethod
    def check(cls, setup: Setup) -> None:
        """Refuse a setup that this source cannot serve, before anything starts."""

    @abstractmethod
    def start(self) -> None:
        """Take sample 0 now."""

    @abstractmethod
    def read(self, timeout_s: float) -> Block | None:
        """The next samples, however many, or None if there were none in time."""

    @abstractmethod
    def close(self) -> None: ...
