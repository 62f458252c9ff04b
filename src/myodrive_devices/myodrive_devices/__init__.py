"""Codecs, drivers and emulators of devices, and readers of lab files."""
