"""Blanking, then least-squares prediction of each response from the periods before it.

The response to a pulse repeats, and voluntary EMG does not. So what earlier periods cannot
predict of the present one is taken as voluntary.
"""

from collections import deque

import numpy as np

from myodrive.estimators.by_period import PeriodEstimator
from myodrive.estimators.periods import Period
from myodrive.records import Floats
from myodrive.setup.schema import EstimatorSettings
from myodrive.signals.streams import samples_in

_SHORTEST_MS = 5.0


class Prediction(PeriodEstimator):
    leak = 0.08

    def __init__(
        self, settings: EstimatorSettings, rate_hz: float, channels: int, mains_hz: float
    ) -> None:
        super().__init__(settings, rate_hz, channels, mains_hz)
        self.blanking = samples_in(settings.blanking_ms, rate_hz)
        self._shortest = max(samples_in(_SHORTEST_MS, rate_hz), settings.periods + 2)
        self._earlier: list[deque[Floats]] = [
            deque(maxlen=settings.periods) for _ in range(channels)
        ]

    def powers(self, periods: list[Period]) -> list[float | None]:
        return [self._power(period) for period in periods]

    def residual(self, emg: Floats, earlier: Floats) -> Floats:
        """What is left of a period when the rows of `earlier` have explained what they can."""
        weights = np.linalg.lstsq(earlier.T, emg, rcond=None)[0]
        residual: Floats = emg - weights @ earlier
        return residual

    def _power(self, period: Period) -> float | None:
        start = self.blanking if period.stimulated else 0
        emg = period.emg[start:]
        if len(emg) < self._shortest or period.clipped[start:].any():
            return None
        if not period.stimulated:
            return float(emg.var())
        earlier = self._earlier[period.channel]
        power = None
        if len(earlier) == earlier.maxlen:
            length = min(len(emg), *map(len, earlier))
            residual = self.residual(emg[:length], np.array([row[:length] for row in earlier]))
            power = float(residual @ residual) / (length - len(earlier))
        earlier.append(emg)
        return power
