"""Signals, estimators, control, safety and simulation, with no ROS and no device I/O."""

from myodrive import moved

__version__ = "0.1.0"

moved.install()
