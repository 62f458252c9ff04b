"""Sets the pulses that were commanded beside those that were measured."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from myodrive.records import Floats, Marks, Samples
from myodrive.signals.streams import samples_in

EARLY_MS, LATE_MS = 3.0, 25.0
"""A pulse shows this close to when it was due. The host, its link and the device all add delay."""


class Commanded:
    def __init__(self, rate_hz: float, outputs: Sequence[int | None]) -> None:
        """`outputs` has the stimulator's channel for each row of EMG, where that is known."""
        self._rate_hz, self._outputs = rate_hz, outputs
        self._early, self._late = samples_in(EARLY_MS, rate_hz), samples_in(LATE_MS, rate_hz)
        self._volleys: deque[tuple[int, dict[int | None, float]]] = deque()

    def due(self, samples: Samples) -> Marks:
        """The samples of this block at which a volley was due."""
        due = np.zeros(samples.values.shape[1], bool)
        while self._volleys and self._volleys[0][0] < samples.first_index - 2 * self._late:
            self._volleys.popleft()
        for pulse in samples.commanded:
            place = pulse.time_s * self._rate_hz - samples.first_index
            if not -1 < place < len(due) + 1:
                continue
            due[index := min(int(place + 1e-6), len(due) - 1)] = True
            if not self._volleys or self._volleys[-1][0] != samples.first_index + index:
                self._volleys.append((samples.first_index + index, {}))
            self._volleys[-1][1][pulse.channel] = pulse.charge_uc
        return due

    def charges_uc(self, first_index: int, pulse: Marks, ahead: int) -> Floats:
        """For each mark, row by row. Volleys are known for `ahead` samples beyond the marks."""
        places = pulse.ravel().nonzero()[0].tolist() if self._volleys else []
        marks = [divmod(place, pulse.shape[1]) for place in places]
        found = [self._charge_uc(row, first_index + k, ahead) for row, k in marks]
        return np.array(found) if any(map(math.isfinite, found)) else np.empty(0)

    def _charge_uc(self, row: int, index: int, ahead: int) -> float:
        for due, charges_uc in reversed(self._volleys):
            if -min(self._early, ahead) <= index - due <= self._late and self._outputs[row]:
                return charges_uc.get(self._outputs[row], 0.0)
        return math.nan
