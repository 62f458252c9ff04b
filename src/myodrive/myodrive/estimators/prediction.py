"""Blanking, then least-squares prediction of each response from earlier periods.

The response to a pulse repeats, and voluntary EMG does not. So what earlier periods cannot
predict of the present one is taken as voluntary.
"""

from functools import lru_cache

import numpy as np

from myodrive.estimators.base import WINDOW_STEPS, Estimate, Estimator
from myodrive.estimators.periods import LONGEST_PERIOD_MS, Period, PeriodCutter
from myodrive.records import Floats, Marks
from myodrive.setup.schema import EstimatorSettings
from myodrive.signals.streams import WindowSum, samples_in

# Several turns of the crank, so that a period of the same intensity is usually among them.
_REMEMBERED_PERIODS = 160
# The artefact's spike changes with the sampling phase, so it says nothing about likeness.
_SPIKE_MS = 5.0
# At high pulse rates the blanking shrinks, or nothing would be left to read.
_MOST_BLANKED = 0.6
# Less than this after the blanking is too little to judge.
_SHORTEST_MS = 6.0
# This much usable signal in the window gives full confidence.
_ENOUGH_MS = 2.0


class Prediction(Estimator):
    def __init__(
        self, settings: EstimatorSettings, rate_hz: float, channels: int, mains_hz: float
    ) -> None:
        super().__init__(settings, rate_hz, channels, mains_hz)
        self._cutters = [PeriodCutter(rate_hz) for _ in range(channels)]
        self._predictors = [_Predictor(settings, rate_hz, mains_hz) for _ in range(channels)]
        self._window = WindowSum(4 * channels, WINDOW_STEPS)
        self._enough = samples_in(_ENOUGH_MS, rate_hz)

    def update(self, emg: Floats, pulse: Marks, clipped: Marks) -> Estimate:
        terms = np.zeros((4, self.channels, emg.shape[1] // self.step))
        for row, (cutter, predictor) in enumerate(
            zip(self._cutters, self._predictors, strict=True)
        ):
            for period in cutter.cut(emg[row], pulse[row], clipped[row]):
                terms[:, row, period.closed_at // self.step] += predictor.split(period)
        sums = self._window.update(terms.reshape(4 * self.channels, -1)).reshape(terms.shape)
        voluntary, worth, evoked, count = sums
        return Estimate(
            rms=np.sqrt(voluntary / np.maximum(worth, 1e-9)),
            confidence=np.minimum(worth / self._enough, 1.0),
            evoked_rms=np.sqrt(evoked / np.maximum(count, 1)),
        )


class _Predictor:
    """The earlier periods of one channel."""

    def __init__(self, settings: EstimatorSettings, rate_hz: float, mains_hz: float) -> None:
        self._rate_hz = rate_hz
        self._mains_hz = mains_hz
        self._order = settings.periods
        self._blanking = samples_in(settings.blanking_ms, rate_hz)
        self._spike = min(samples_in(_SPIKE_MS, rate_hz), self._blanking)
        self._shortest = samples_in(_SHORTEST_MS, rate_hz)
        self._earlier = np.zeros((_REMEMBERED_PERIODS, samples_in(LONGEST_PERIOD_MS, rate_hz)))
        self._lengths = np.zeros(_REMEMBERED_PERIODS, int)
        self._stored = 0

    def split(self, period: Period) -> tuple[float, float, float, float]:
        """Voluntary energy and the samples it is worth; evoked energy and its samples."""
        start = self._blanking if period.stimulated else 0
        if period.stimulated and len(period.emg) > start:
            start = min(start, round(_MOST_BLANKED * len(period.emg)))
        if len(period.emg) < start + self._shortest or period.clipped[start:].any():
            return 0.0, 0.0, 0.0, 0.0
        if not period.stimulated:
            return *self._unexplained(period.emg, None), 0.0, len(period.emg)

        alike = self._most_alike(period.emg)
        self._remember(period.emg)
        response = period.emg[self._spike :]
        evoked = float(response @ response), len(response)
        if alike is None:
            return 0.0, 0.0, *evoked
        length = min(len(period.emg), alike.shape[1])
        return *self._unexplained(period.emg[start:length], alike[:, start:length]), *evoked

    def _most_alike(self, emg: Floats) -> Floats | None:
        # Timing jitter must not rule out a period that is only a little shorter.
        rows = np.flatnonzero(self._lengths >= 0.9 * len(emg))
        if len(rows) < self._order:
            return None
        span = slice(self._spike, min(len(emg), self._lengths[rows].min()))
        difference = self._earlier[rows, span] - emg[span]
        distance = np.einsum("ij,ij->i", difference, difference)
        rows = rows[np.argsort(distance, kind="stable")[: self._order]]
        alike: Floats = self._earlier[rows, : self._lengths[rows].min()]
        return alike

    def _remember(self, emg: Floats) -> None:
        row = self._stored % _REMEMBERED_PERIODS
        self._earlier[row, : len(emg)] = emg
        self._lengths[row] = len(emg)
        self._stored += 1

    def _unexplained(self, emg: Floats, earlier: Floats | None) -> tuple[float, float]:
        if earlier is None:
            regressors = _drift_and_hum(len(emg), self._rate_hz, self._mains_hz)
        else:  # the likest periods bring the same phase of the hum with them
            regressors = np.concatenate([np.ones((1, len(emg))), earlier])
        basis = np.linalg.qr(regressors.T)[0]
        residual = emg - basis @ (emg @ basis)
        # The fit takes some voluntary EMG too. Count the samples for what is expected to remain.
        taken = np.vdot(basis, _emg_correlation(len(emg), self._rate_hz) @ basis)
        return float(residual @ residual), max(len(emg) - float(taken), 0.0)


@lru_cache(maxsize=256)
def _drift_and_hum(length: int, rate_hz: float, mains_hz: float) -> Floats:
    ramp = np.linspace(-1, 1, length)
    phase = 2 * np.pi * mains_hz / rate_hz * np.arange(length)
    return np.array([np.ones(length), ramp, np.cos(phase), np.sin(phase)])


@lru_cache(maxsize=64)
def _emg_correlation(length: int, rate_hz: float) -> Floats:
    """Correlation between samples of surface EMG, from Shwedyk's model of its spectrum."""
    hz = np.linspace(0, min(rate_hz / 2, 1000), 256)
    power = hz**2 / ((hz**2 + 60**2) * (hz**2 + 120**2) ** 2)
    lags = np.arange(length)
    by_lag = np.cos(2 * np.pi * np.outer(lags / rate_hz, hz)) @ power / power.sum()
    matrix: Floats = by_lag[np.abs(lags[:, None] - lags)]
    return matrix
