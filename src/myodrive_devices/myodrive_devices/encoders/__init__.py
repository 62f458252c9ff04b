"""Crank angles that do not come through the converter."""
