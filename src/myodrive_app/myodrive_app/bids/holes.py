"""BDF has no NaN, so missing samples are filled in, and each stretch of them becomes an event."""

from collections.abc import Sequence

import numpy as np

from myodrive.records import Floats, Marks
from myodrive_app.bids.events import GAP, MISSING, Events


class Holes:
    def __init__(self, names: Sequence[str], rate_hz: float, events: Events) -> None:
        self.count = 0
        """The samples so far."""
        self._names = [None, *names]  # the first stands for all channels at once
        self._rate_hz = rate_hz
        self._events = events
        self._last = np.zeros((len(names), 1))
        self._open: dict[int, int] = {}  # by row, where a hole began that has not yet ended

    def filled(self, piece: Floats) -> Floats:
        """Each channel holds its last value, since a jump to 0 would look like an artefact."""
        missing = ~np.isfinite(piece)
        gap = missing.all(axis=0)
        self._note(np.vstack([gap, missing & ~gap]))
        latest = np.maximum.accumulate(~missing * np.arange(1, piece.shape[1] + 1), axis=1)
        values = np.take_along_axis(np.hstack([self._last, piece]), latest, axis=1)
        self._last = values[:, -1:]
        self.count += piece.shape[1]
        return values

    def end(self, padding: int) -> None:
        """`padding` is the number of samples that fill the file's last record."""
        marks = np.zeros((len(self._names), padding + 1), bool)
        marks[0, :padding] = True
        self._note(marks)

    def _note(self, missing: Marks) -> None:
        for row, name in enumerate(self._names):
            edges = np.flatnonzero(np.diff(missing[row], prepend=row in self._open))
            for edge in (self.count + edges).tolist():
                if (start := self._open.pop(row, None)) is None:
                    self._open[row] = edge
                else:
                    times_s = start / self._rate_hz, (edge - start) / self._rate_hz
                    self._events.add(MISSING if name else GAP, *times_s, name=name)
