"""Measures a participant's profile in three short trials. See docs/calibration.md."""
