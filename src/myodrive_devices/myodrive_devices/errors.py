"""Errors of devices."""

from myodrive.errors import MyodriveError


class DeviceError(MyodriveError):
    """A device is absent, silent or refusing. The message names its port."""
