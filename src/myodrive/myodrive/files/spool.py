"""Columns that wait on disk, so that a long table takes no more memory than a short one."""

import os
import tempfile
import weakref
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from myodrive.records import Floats

BATCH_ROWS = 4096
_BATCH_BYTES = 8 * BATCH_ROWS


class Spool:
    def __init__(self, columns: int) -> None:
        self.rows = 0
        self._columns = columns
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - it lasts as long as its columns
        weakref.finalize(self, self._file.close)

    def append(self, batch: Floats) -> None:
        """Of shape (columns, rows). Only the last may have fewer than `BATCH_ROWS`."""
        self._file.write(np.pad(batch, ((0, 0), (0, BATCH_ROWS - batch.shape[1]))).tobytes())
        self._file.flush()
        self.rows += batch.shape[1]

    def read(self, column: int, batch: int) -> bytes:
        offset = (batch * self._columns + column) * _BATCH_BYTES
        return os.pread(self._file.fileno(), _BATCH_BYTES, offset)


@dataclass(frozen=True)
class Spooled:
    spool: Spool
    column: int

    def __len__(self) -> int:
        return self.spool.rows

    def __getitem__(self, rows: slice) -> Floats:
        start, stop, _ = rows.indices(len(self))
        batches = range(start // BATCH_ROWS, -(-stop // BATCH_ROWS))
        data = bytearray().join(self.spool.read(self.column, batch) for batch in batches)
        return np.frombuffer(data)[start % BATCH_ROWS :][: max(stop - start, 0)]


Series = Floats | Spooled
"""Either can be sliced, and `series[:]` is the whole."""


def pieces(series: Series, overlap: int = 0) -> Iterator[tuple[int, Floats]]:
    """Each with the index of its first sample."""
    length = 16 * BATCH_ROWS
    for start in range(0, len(series) - overlap, length):
        yield start, series[start : start + length + overlap]
