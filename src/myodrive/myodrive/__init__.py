"""Signals, estimators, control, safety and simulation, with no ROS and no device I/O."""

__version__ = "0.1.0"
