"""MAT files up to version 7."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from myodrive.errors import MyodriveError
from myodrive_devices.files.recording import Columns

_RATE_NAMES = ("fs", "rate", "rate_hz", "srate", "sample_rate", "sampling_rate", "samplerate")


def read_matlab(path: Path) -> Columns:
    """Each vector is a channel, a matrix is several, and a scalar such as `Fs` is the rate."""
    try:
        variables = loadmat(path, simplify_cells=True)
    except NotImplementedError as error:
        raise MyodriveError(f"{path} is a v7.3 MAT file; save it again with -v7") from error
    except Exception as error:  # SciPy has no one error type for a damaged file
        raise MyodriveError(f"{path} is no readable MAT file ({error}); save it again") from error

    series, rates_hz = {}, set()
    for name, array in _numeric(variables, ""):
        if array.size == 1 and name.rpartition(".")[2].lower() in _RATE_NAMES:
            rates_hz.add(float(array.item()))
        elif array.size > 1 and array.ndim == 1:
            series[name] = array
        elif array.size > 1 and array.ndim == 2:
            rows = array if array.shape[0] < array.shape[1] else array.T
            series.update({f"{name}_{k}": row for k, row in enumerate(rows, 1)})
    faults = {
        name: f"sample {np.argmin(finite) + 1} of '{name}' is no number; mend or leave it out"
        for name, values in series.items()
        if not (finite := np.isfinite(values)).all()
    }
    return Columns(series, rates_hz.pop() if len(rates_hz) == 1 else None, faults)


def _numeric(variables: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _numeric(value, f"{prefix}{name}.")
        elif isinstance(value, int | float | np.ndarray | np.number) and not name.startswith("__"):
            array = np.asarray(value)
            if array.dtype.kind in "biuf":
                yield prefix + name, array.astype(np.float64)
