"""Sources of samples."""

from myodrive_devices.daq.base import DAQS, Block, DaqDriver

__all__ = ["DAQS", "Block", "DaqDriver"]
