"""The comb filter of MeCFES (Thorsen): each period minus the one before it."""

import math
from abc import abstractmethod

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from myodrive.estimators.by_period import PeriodEstimator
from myodrive.estimators.periods import Period
from myodrive.estimators.spectrum import emg_correlation
from myodrive.records import Floats
from myodrive.setup.loop import EstimatorSettings
from myodrive.setup.section import Section
from myodrive.signals.streams import samples_in

_SHORTEST_MS = 5.0
_TROUGH_TO_PEAK_MS = 3.0
_THRESHOLD_OVER_NOISE = 5.0


class _CombOptions(Section):
    limit: float | None = Field(
        None,
        gt=0,
        description="Clip the input here first, as the paper's amplifier does at 600 µV.",
    )


class _Comb(PeriodEstimator):
    Options = _CombOptions
    leak = 1.2  # it doubles hum, unless the pulse rate divides the mains frequency
    longest_period_ms = 75.0  # a quarter of 60 Hz, with room for a late pulse

    def prepare(self) -> None:
        self._previous: list[Period | None] = [None] * self.channels
        self._previous_evoked = [0.0] * self.channels

    @abstractmethod
    def activity(self, channel: int, combed: Floats) -> float: ...

    def evoked_power(self, period: Period) -> float:
        before, now = self._previous_evoked[period.channel], super().evoked_power(period)
        self._previous_evoked[period.channel] = now
        return max(before, now)

    def measure(self, period: Period) -> float | None:
        previous, self._previous[period.channel] = self._previous[period.channel], period
        if previous is None or previous.stimulated != period.stimulated:
            return None
        span = slice(self.blanking * period.stimulated, min(len(period.emg), len(previous.emg)))
        now, before = period.emg[span], previous.emg[span]
        if limit := self.options.limit:
            now, before = now.clip(-limit, limit), before.clip(-limit, limit)
        combed = (now - before) / math.sqrt(2)
        clipped = period.clipped[span].any() or previous.clipped[span].any()
        short = len(combed) < samples_in(_SHORTEST_MS, self.rate_hz)
        if clipped or short:
            return None
        self.note_cleaned(period, span.start, combed)
        return self.activity(period.channel, combed)


class CombRms(_Comb):
    def activity(self, channel: int, combed: Floats) -> float:
        return float(np.mean(combed**2))


class CombMean(_Comb):
    """The rectified mean."""

    def activity(self, channel: int, combed: Floats) -> float:
        return float(np.mean(np.abs(combed)))

    def from_mean(self, mean: Floats) -> Floats:
        return mean

    def rms(self, value: Floats) -> Floats:
        return value * math.sqrt(math.pi / 2)


class CombCount(_Comb):
    """The share of samples beyond a threshold, after a filter matched to a motor unit potential."""

    unit = "share"

    class Options(_CombOptions):
        threshold: float | None = Field(
            None, gt=0, description="In the input's units; else five times the quietest period."
        )
        linear: bool = Field(False, description="Drive in step with the share, as in the paper.")

    def prepare(self) -> None:
        super().prepare()
        # 0, −1, 0, 1, 0, smoothed: one cycle of a sine. Scaled to keep the RMS of usual EMG.
        count = 2 * samples_in(_TROUGH_TO_PEAK_MS, self.rate_hz)
        shape = -np.sin(2 * np.pi * np.arange(1, count) / count)
        self._matched = shape / np.sqrt(shape @ emg_correlation(count - 1, self.rate_hz) @ shape)
        self._thresholds = np.full(self.channels, self.options.threshold or np.inf)

    @classmethod
    def gives_drive_with(cls, settings: EstimatorSettings) -> bool:
        """A learnt threshold drifts, so a calibration in volts would not hold."""
        return settings.options.get("threshold") is not None

    def activity(self, channel: int, combed: Floats) -> float:
        filtered, k = np.correlate(combed, self._matched, "valid"), channel
        if self.options.threshold is None and len(filtered) > 4 * len(self._matched):
            noise = float(np.sqrt(np.mean(filtered**2))) or np.inf
            self._thresholds[k] = min(self._thresholds[k], _THRESHOLD_OVER_NOISE * noise)
        return float(np.mean(np.abs(filtered) > self._thresholds[k]))

    def from_mean(self, mean: Floats) -> Floats:
        return mean

    def rms(self, value: Floats) -> Floats:
        """That of Gaussian EMG with this share, or a line that meets it at a usual share."""
        if self.options.linear:
            return value * 4 * float(self.options.threshold)
        rms: Floats = self.options.threshold / ndtri(1 - np.minimum(value, 0.9) / 2)
        return rms
