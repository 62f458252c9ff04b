"""The default estimator: least-squares prediction, weighted by how predictable each moment is.

A period is modelled as voluntary EMG, plus a random sum of response shapes that earlier periods
suggest, plus a remainder that is large where the response is large. Generalised least squares then
gives the voluntary power, corrected for what the fit takes of it. See docs/estimators.md.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from myodrive.estimators.by_period import PeriodEstimator
from myodrive.estimators.periods import LONGEST_PERIOD_MS, Period
from myodrive.estimators.response_model import Expected, ResponseMemory
from myodrive.estimators.spectrum import emg_correlation
from myodrive.records import Floats, Marks
from myodrive.setup.schema import EstimatorSettings

_SPIKE_MS = 5.0
_SHORTEST_MS = 8.0
_LEVEL_PERIODS = 3

# Variances beside voluntary EMG of variance 1.
_WHITE = 0.3
_DRIFT = 30.0
_HUM = {1: 10.0, 3: 2.0, 5: 0.5}  # by harmonic
# Under stimulation, drift is a share of the power in the period's tail.
_TAIL_DRIFT = 0.03
_DRIFT_MS = 25.0

# The plain estimate follows the RMS that really occurred; the whitened one varies less.
_WHITENED_SHARE = 0.6
# Where the fit leaves little of the EMG, the rest is mostly response: err towards no effort.
_CAUTION = 0.08
_USUAL_WORTH = 0.4


class Adaptive(PeriodEstimator):
    leak = 0.02

    def __init__(
        self, settings: EstimatorSettings, rate_hz: float, channels: int, mains_hz: float
    ) -> None:
        super().__init__(settings, rate_hz, channels, mains_hz)
        # EMG has little above 500 Hz, and the cost grows with the cube of the bins.
        self._bin = max(1, round(rate_hz / 1000))
        self._bin_rate_hz = rate_hz / self._bin
        self._skipped = round(_SPIKE_MS * self._bin_rate_hz / 1000)
        self._fewest = round(_SHORTEST_MS * self._bin_rate_hz / 1000)
        count = round(LONGEST_PERIOD_MS * self._bin_rate_hz / 1000) + 1
        times_ms = np.arange(self._skipped, count) * 1000 / self._bin_rate_hz
        self._memory = ResponseMemory(channels, times_ms)
        self._emg = emg_correlation(len(times_ms), self._bin_rate_hz)
        self._drift = _drift(len(times_ms), self._bin_rate_hz)
        self._log_powers: list[list[float]] = [[] for _ in range(channels)]

    def powers(self, periods: list[Period]) -> list[float | None]:
        shortest = (self._skipped + self._fewest) * self._bin
        stimulated = [p for p in periods if p.stimulated and len(p.emg) >= shortest]
        found = self._under_stimulation(stimulated) if stimulated else {}
        return [found.get(p.channel) if p.stimulated else self._unstimulated(p) for p in periods]

    def _unstimulated(self, period: Period) -> float | None:
        count = len(period.emg) // self._bin
        if count < self._fewest or period.clipped.any():
            return None
        cleaner = _plain_cleaner(count, self._bin, self._bin_rate_hz, self.mains_hz)
        voluntary = cleaner.dot(period.emg[: count * self._bin])
        power = float(voluntary.dot(voluntary))
        self._note_level(period.channel, power)
        return power

    def _under_stimulation(self, periods: list[Period]) -> dict[int, float]:
        channels = np.array([period.channel for period in periods])
        lengths = np.array([len(period.emg) // self._bin - self._skipped for period in periods])
        bins, clipped = self._binned(periods, lengths.tolist())
        expected = self._memory.expect(channels, bins, lengths)
        self._memory.remember(channels, bins, lengths)

        usable = expected.usable & ~clipped
        judged = expected.known & (usable.sum(axis=1) >= self._fewest)
        level = np.array([self._level(period.channel) for period in periods])
        power, leak, worth = self._fit(bins * usable, usable, expected, level)
        caution = worth / (worth + _CAUTION) * (1 + _CAUTION / _USUAL_WORTH)
        believed = np.maximum(power - leak, 0.02 * power) * caution
        found = {}
        for k in np.flatnonzero(judged & np.isfinite(believed)).tolist():
            self._note_level(periods[k].channel, float(power[k]))
            found[periods[k].channel] = float(believed[k])
        return found

    def _binned(self, periods: list[Period], lengths: list[int]) -> tuple[Floats, Marks]:
        first = self._skipped * self._bin
        emg = np.zeros((len(periods), max(lengths) * self._bin))
        clipped = np.zeros(emg.shape, bool)
        for k, (period, length) in enumerate(zip(periods, lengths, strict=True)):
            count = length * self._bin
            emg[k, :count] = period.emg[first : first + count]
            clipped[k, :count] = period.clipped[first : first + count]
        shape = len(periods), -1, self._bin
        return emg.reshape(shape).sum(axis=2) / self._bin, clipped.reshape(shape).sum(axis=2) > 0

    def _fit(
        self, bins: Floats, usable: Marks, expected: Expected, level: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Voluntary power; how much of that the response should explain; the share of EMG kept."""
        count, width = bins.shape
        # No fit is good to more than 1 part in 10⁵, and a level far below that is ill-conditioned.
        level = np.maximum(level, 1e-10 * (expected.shapes**2).sum(axis=(1, 2)) + 1e-290)
        both = usable[:, :, None] & usable[:, None, :]
        emg = self._emg[:width, :width] * both
        lengths = usable.sum(axis=1) + 1e-9
        tail = (bins * bins * (np.arange(width) >= lengths[:, None] // 2)).sum(axis=1) * 2 / lengths

        covariance = expected.shapes.transpose(0, 2, 1) @ expected.shapes
        covariance += (_TAIL_DRIFT * tail)[:, None, None] * self._drift[:width, :width]
        covariance *= both / level[:, None, None]
        covariance += emg
        covariance.reshape(count, -1)[:, :: width + 1] += _WHITE + expected.doubt / level[:, None]
        precision = _inverse(covariance)

        cleaner = emg @ precision
        voluntary = (cleaner @ bins[:, :, None])[:, :, 0]
        whitened = (precision @ bins[:, :, None])[:, :, 0]
        kept = np.einsum("kij,kij->k", cleaner @ emg, cleaner) + 1e-30
        whitened_kept = np.einsum("kij,kji->k", cleaner, cleaner) + 1e-30
        power = (1 - _WHITENED_SHARE) * (voluntary * voluntary).sum(axis=1) / kept
        power += _WHITENED_SHARE * np.abs((voluntary * whitened).sum(axis=1)) / whitened_kept
        leak = (np.einsum("kij,kij->kj", cleaner, cleaner) * expected.doubt).sum(axis=1) / kept
        return power, leak, kept / lengths

    def _note_level(self, channel: int, power: float) -> None:
        if power > 0:
            self._log_powers[channel] = [math.log(power), *self._log_powers[channel]][
                :_LEVEL_PERIODS
            ]

    def _level(self, channel: int) -> float:
        """The voluntary power of late. The weaker it is, the less response the fit lets pass."""
        logs = self._log_powers[channel]
        return math.exp(sum(logs) / len(logs)) if logs else 0.0


def _inverse(covariances: Floats) -> Floats:
    """By Cholesky factors, which is several times faster than `np.linalg.inv`."""
    roots = np.empty_like(covariances)
    for k, covariance in enumerate(covariances):
        factor, failed = lapack.dpotrf(covariance.T, lower=1, overwrite_a=1)
        roots[k] = np.nan if failed else lapack.dtrtri(factor, lower=1, overwrite_c=1)[0]
    inverse: Floats = roots.transpose(0, 2, 1) @ roots
    return inverse


def _drift(count: int, rate_hz: float) -> Floats:
    times_ms = np.arange(count) * 1000 / rate_hz
    return np.exp(-0.5 * ((times_ms[:, None] - times_ms) / _DRIFT_MS) ** 2)


@lru_cache(maxsize=256)
def _plain_cleaner(count: int, samples_per_bin: int, bin_rate_hz: float, mains_hz: float) -> Floats:
    """Takes drift and hum out of a stretch; the squares of what is left sum to its power."""
    emg = emg_correlation(count, bin_rate_hz)
    lags = np.arange(count)[:, None] - np.arange(count)
    phase = 2 * np.pi * mains_hz * lags / bin_rate_hz
    hum = sum(variance * np.cos(order * phase) for order, variance in _HUM.items())
    others = _WHITE * np.eye(count) + _DRIFT * _drift(count, bin_rate_hz) + hum
    cleaner = emg @ np.linalg.inv(emg + others)
    cleaner /= np.sqrt(np.vdot(cleaner @ emg, cleaner))
    by_sample: Floats = np.repeat(cleaner, samples_per_bin, axis=1) / samples_per_bin
    return by_sample
