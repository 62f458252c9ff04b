"""Codecs, drivers and emulators of devices, and readers of lab files."""

import myodrive  # noqa: F401 - it keeps this package's old import paths alive
