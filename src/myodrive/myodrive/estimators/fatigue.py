"""The fatigue stage, for protocols that ease off or end when a muscle tires."""

import math
from collections import deque
from statistics import median

import numpy as np

from myodrive.estimators.decline import MWaveDecline
from myodrive.records import Emg, Fatigue, StimDelivered
from myodrive.setup import Setup
from myodrive.wired import wired

_STEADIED_S = 15  # single readings wander by some points, and easing off is not taken back


class FatigueMonitor:
    def __init__(self, setup: Setup) -> None:
        self._decline = MWaveDecline(setup)
        self._recent: list[deque[float]] = [deque(maxlen=_STEADIED_S) for _ in setup.muscles]
        self._second = 0

    @wired
    def track(self, delivered: StimDelivered) -> None:
        self._decline.track(delivered)

    @wired
    def process(self, emg: Emg) -> Fatigue | None:
        """Once a second."""
        self._decline.process(emg)
        if (second := math.floor(emg.clock.time_s)) <= self._second:
            return None
        self._second = second
        for recent, loss in zip(self._recent, self._decline.shares, strict=True):
            if math.isfinite(loss):
                recent.append(loss)
        losses = [median(each) if len(each) == _STEADIED_S else math.nan for each in self._recent]
        return Fatigue(emg.clock, emg.muscles, np.array(losses))
