"""Which samples are at the amplifier's rail?"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter

from myodrive.records import Floats, Marks
from myodrive.signals.streams import History, samples_in

# Filters behind the clipping stage make a rail ripple and droop.
_RAIL_MARGIN = 0.97

# Shares of the span of all that a channel has shown so far.
_NEAR = 0.02
_FLAT = 0.006
_STEEP = 0.25
_OFF_BASELINE = 0.15
_BASELINE_S = 0.3


class KnownRail:
    def __init__(self, rail: float) -> None:
        self._level = _RAIL_MARGIN * rail

    def find(self, block: Floats) -> Marks:
        return np.abs(block) >= self._level


class LearntRail:
    """Learns each rail from its signature: a steep run into a flat top at the channel's extreme."""

    def __init__(self, rate_hz: float, channels: int) -> None:
        self._top = max(4, samples_in(2, rate_hz))
        self._entry = max(2, samples_in(1.5, rate_hz))
        # The lower rail is the upper rail of the negated signal.
        self._history = History(2 * channels, self._top + self._entry - 1, np.nan)
        self._memory = 1 - 1 / (_BASELINE_S * rate_hz)
        self._baseline: Floats | None = None
        self._peak = np.full((2 * channels, 1), -np.inf)
        self._rail = np.full((2 * channels, 1), -np.inf)

    def find(self, block: Floats) -> Marks:
        x = np.concatenate([block, -block])
        peak = np.maximum(np.maximum.accumulate(x, axis=1), self._peak)
        span = peak + np.roll(peak, len(block), axis=0)
        if self._baseline is None:
            self._baseline = self._memory * x[:, :1]
        baseline, self._baseline = lfilter(
            [1 - self._memory], [1, -self._memory], x, zi=self._baseline
        )
        # After a one-sided spike, the baseline is an extreme too, and is as flat as a rail.
        at_peak = (x >= peak - _NEAR * span) & (x - baseline > _OFF_BASELINE * span)

        windows = sliding_window_view(self._history.extend(x), self._top + self._entry, axis=1)
        windows = windows[at_peak]
        tops = windows[:, self._entry :]
        flat = np.ptp(tops, axis=1) < _FLAT * span[at_peak]
        steep = tops[:, 0] - windows[:, 0] > _STEEP * span[at_peak]
        seen = np.full(x.shape, -np.inf)
        seen[at_peak] = np.where(flat & steep, x[at_peak], -np.inf)
        rail = np.maximum(np.maximum.accumulate(seen, axis=1), self._rail)
        self._peak, self._rail = peak[:, -1:], rail[:, -1:]

        # A level that the signal has since passed was no rail.
        clipped = at_peak & (rail >= peak - _NEAR * span)
        either: Marks = clipped[: len(block)] | clipped[len(block) :]
        return either
