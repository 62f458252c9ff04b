"""Recordings in the files that labs have."""

from myodrive_devices.files.reader import read_recording
from myodrive_devices.files.recording import Recording

__all__ = ["Recording", "read_recording"]
