"""Recordings in the files that labs have."""

from myodrive.files.reader import read_recording
from myodrive.files.recording import Recording

__all__ = ["Recording", "read_recording"]
