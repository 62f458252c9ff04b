"""MAT files."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from myodrive.files.libraries import extra, readable
from myodrive.files.recording import Columns

RATE_NAMES = ("fs", "rate", "rate_hz", "srate", "sample_rate", "sampling_rate", "samplerate")
_HDF5 = 2


def read_matlab(path: Path) -> Columns:
    """Each vector is a channel, a matrix is several, and a scalar such as `Fs` is the rate."""
    with readable(path, "MAT"):
        if scipy.io.matlab.matfile_version(str(path))[0] == _HDF5:
            variables = extra("pymatreader", "mat73", path).read_mat(path)
        else:
            variables = scipy.io.loadmat(path, simplify_cells=True)
    arrays = dict(_numeric(variables, ""))
    rates_hz = {
        array.item()
        for name, array in arrays.items()
        if array.size == 1 and name.rpartition(".")[2].lower() in RATE_NAMES
    }
    rate_hz = rates_hz.pop() if len(rates_hz) == 1 else None
    columns = Columns()
    for name, array in arrays.items():
        if array.ndim == 1:
            columns.add(name, array, rate_hz)
        elif array.ndim == 2:
            for k, row in enumerate(array if array.shape[0] < array.shape[1] else array.T, 1):
                columns.add(f"{name}_{k}", row, rate_hz)
    return columns


def _numeric(variables: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _numeric(value, f"{prefix}{name}.")
        elif isinstance(value, int | float | np.ndarray | np.number) and not name.startswith("__"):
            array = np.squeeze(value)
            if array.size and array.dtype.kind in "biuf":
                yield prefix + name, array
