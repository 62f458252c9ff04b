"""Voluntary drive from the EMG of a stimulated muscle."""

from myodrive.estimators.base import ESTIMATORS, Estimate, Estimator

__all__ = ["ESTIMATORS", "Estimate", "Estimator"]
