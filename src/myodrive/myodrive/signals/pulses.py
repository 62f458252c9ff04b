"""When did a pulse come? Measured from a sync line, or from its artefact in the EMG."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from myodrive.records import Floats, Marks, Singles
from myodrive.signals.streams import History, samples_in

# The channels of one stimulator fire in turn; their pulses make one volley.
_VOLLEY_MS = 4.0


class SyncPulses:
    """The rising edge of a sync line that opens each volley."""

    def __init__(self, rate_hz: float, threshold: float) -> None:
        self._threshold = threshold
        self._volley = samples_in(_VOLLEY_MS, rate_hz)
        self._was_high = True  # a line that starts high has not risen
        self._last_edge = -self._volley

    def find(self, line: Singles) -> Marks:
        high = np.concatenate([[self._was_high], line > self._threshold])
        self._was_high = bool(high[-1])
        edges: Marks = high[1:] & ~high[:-1]
        for index in edges.nonzero()[0].tolist():
            edges[index] = index - self._last_edge >= self._volley
            self._last_edge = index
        self._last_edge -= len(line)
        return edges


# An artefact is a sudden kink: curvature that stands far above that of the moments before it.
_SURE_CONTRAST = 12.0
# Less is enough where a running train says that a pulse is due.
_ON_BEAT_CONTRAST = 4.0
_BEAT_TOLERANCE_MS = 2.0
_BACKGROUND_MS = 8.0
_ONSET_MS = 1.5
# The M-wave follows within this time, and must not count as another pulse.
_REFRACTORY_MS = 18.0
_SPIKE_MS = 4.0
_OVERRULING_SIZE = 3.0
_LONGEST_PERIOD_MS = 110.0


@dataclass
class _Train:
    last: int = -(10**9)
    period: int = 0
    size: float = 0.0


class ArtefactPulses:
    """Finds artefacts in each channel, causally and at any scale."""

    def __init__(self, rate_hz: float, channels: int) -> None:
        self._lag = samples_in(0.5, rate_hz)
        self._onset = samples_in(_ONSET_MS, rate_hz)
        self._spike = samples_in(_SPIKE_MS, rate_hz)
        self._refractory = samples_in(_REFRACTORY_MS, rate_hz)
        self._tolerance = samples_in(_BEAT_TOLERANCE_MS, rate_hz)
        self._longest_period = samples_in(_LONGEST_PERIOD_MS, rate_hz)
        background = samples_in(_BACKGROUND_MS, rate_hz)
        self._mean = np.concatenate([np.zeros(self._onset), np.full(background, 1 / background)])
        self._mean_state = np.zeros((channels, len(self._mean) - 1))
        self._history = History(channels, 2 * self._lag)
        self._trains = [_Train() for _ in range(channels)]
        self._count = 0

    def find(self, emg: Floats) -> Marks:
        x, lag = self._history.extend(emg), self._lag
        curvature = np.abs(x[:, 2 * lag :] - 2 * x[:, lag:-lag] + x[:, : -2 * lag])
        background, self._mean_state = lfilter(self._mean, [1, 0], curvature, zi=self._mean_state)
        pulses = np.zeros(emg.shape, bool)
        for row, column in zip(
            *np.nonzero(curvature > _ON_BEAT_CONTRAST * background), strict=True
        ):
            size = float(curvature[row, column])
            sure = size > _SURE_CONTRAST * background[row, column]
            pulses[row, column] = self._accept(self._trains[row], self._count + column, size, sure)
        self._count += emg.shape[1]
        return pulses

    def _accept(self, train: _Train, index: int, size: float, sure: bool) -> bool:
        since = index - train.last
        if index < len(self._mean):
            return False
        if since < self._spike:
            train.size = max(train.size, size)
            return False
        if since < self._refractory:
            # What was taken for a pulse was none, and must not hide the real one.
            if not (sure and size > _OVERRULING_SIZE * train.size):
                return False
        elif not (sure or abs(since - train.period) <= self._tolerance):
            return False
        elif since <= self._longest_period:
            train.period = since
        train.last, train.size = index, size
        return True
