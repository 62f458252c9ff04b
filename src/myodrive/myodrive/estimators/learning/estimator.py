"""The estimator `learning`."""

import math
from collections.abc import Sequence

import numpy as np

from myodrive.estimators.base import WINDOW_STEPS, Estimate, Estimator
from myodrive.estimators.learning import keeping
from myodrive.estimators.learning.state import BIN_RATE_HZ, CHANNEL, LEVELS, ORDER, TERMS
from myodrive.estimators.periods import LONGEST_PERIOD_MS, STRETCH_MS
from myodrive.estimators.spectrum import emg_correlation
from myodrive.records import Floats, Marks
from myodrive.setup.learnt import Learnt
from myodrive.signals.streams import History, WindowSum, samples_in

_GUARD_MS = 1.0
_SHORTEST_PERIOD_MS = 18.0
_TAIL_MS = 130.0
_USUAL_SPECTRUM_STRETCHES = 3  # the usual spectrum counts as much as so many of the muscle's own
_EASING_STEPS = 5  # results come once a period; this turns their stairs into a slope
_ENOUGH = 0.4  # of the window; with this much judged, only trust limits the confidence


class Learning(Estimator):
    leak = 0.02
    blanking_ms = 3.0
    max_saturation = 0.3
    reads_under_m_wave = follows_rhythm = learns = True
    cleaned_delay_steps = 8  # more than the longest period

    def prepare(self) -> None:
        # Only now, since Numba is slow to load, and many processes want only the figures above.
        from myodrive.compiled import compiling
        from myodrive.estimators.learning.stream import Timing, read_block

        self._read_block = read_block
        rate_hz, channels = self.rate_hz, self.channels
        width = max(1, round(rate_hz / BIN_RATE_HZ))
        guard, shortest, longest, stretch, tail = (
            samples_in(ms, rate_hz)
            for ms in (_GUARD_MS, _SHORTEST_PERIOD_MS, LONGEST_PERIOD_MS, STRETCH_MS, _TAIL_MS)
        )
        window, history = WINDOW_STEPS * self.step, 3 * longest
        lengths = window, self.blanking, guard, shortest, longest, stretch, tail, history
        self._timing = Timing(float(rate_hz), width, self.step, *lengths)
        self._grid = rate_hz / width, 1000 * self.blanking / rate_hz  # of the stored responses
        self._state = np.zeros(channels, CHANNEL)
        self._state["belief"] = 1 / LEVELS
        self._state["last_pulse"] = -tail
        usual = emg_correlation(ORDER + 1, rate_hz / width)[0]
        self._state["lag_sums"] = _USUAL_SPECTRUM_STRETCHES * usual
        self._emg, self._marks = History(channels, history), History(2 * channels, history)
        self._easing = WindowSum(TERMS * channels, _EASING_STEPS)
        self._cleaned = np.full((channels, history), np.nan)
        self._count = 0
        self._charges_uc: Floats | None = None
        nothing = np.zeros((channels, history))
        with compiling("the estimator"):  # now, and not at the first sample
            read_block(self._state, nothing, nothing > 0, nothing > 0, nothing, 0, self._timing)

    def update(self, emg: Floats, pulse: Marks, clipped: Marks) -> Estimate:
        known, self._charges_uc = self._charges_uc, None
        charges_uc = np.full(emg.shape, np.nan) if known is None else np.ascontiguousarray(known)
        count, history = emg.shape[1], self._timing.history
        marks = self._marks.extend(np.concatenate([pulse, clipped])) > 0
        signal = self._emg.extend(emg), marks[: self.channels], marks[self.channels :]
        means, cleaned = self._read_block(
            self._state, *signal, charges_uc, self._count - history, self._timing
        )
        self._count += count
        eased = self._easing.update(means.reshape(TERMS * self.channels, -1)) / _EASING_STEPS
        terms = np.maximum(eased, 0).reshape(TERMS, self.channels, -1)
        voluntary, weight, judged, trust, evoked = terms
        cleaned[:, :history] = np.fmax(cleaned[:, :history], self._cleaned)
        self._cleaned = cleaned[:, count:]
        first = history - self.cleaned_delay_steps * self.step
        return Estimate(
            value=np.sqrt(voluntary / np.maximum(weight, 1e-9)),
            confidence=np.minimum(trust / np.maximum(judged, _ENOUGH), 1.0),
            evoked_rms=np.sqrt(evoked),
            cleaned=cleaned[:, first : first + count],
        )

    def note_charges(self, charges_uc: Floats) -> None:
        self._charges_uc = charges_uc

    def learnt(self) -> list[Learnt | None]:
        return [keeping.learnt_by(channel, *self._grid) for channel in self._state]

    def teach(self, learnt: Sequence[Learnt | None]) -> None:
        """What was learnt at another sample rate or blanking is of no use, and is left out."""
        for channel, own in zip(self._state, learnt, strict=True):
            if own and all(map(math.isclose, (own.bin_rate_hz, own.blanking_ms), self._grid)):
                keeping.teach(channel, own)
