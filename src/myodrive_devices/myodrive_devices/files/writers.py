"""Writes CSV, MAT and EDF."""

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.io import savemat

from myodrive.errors import MyodriveError
from myodrive.records import Floats

_EDF_LABEL = 16


def as_text(cell: str) -> str:
    """A spreadsheet would run these as formulas, or turn them into numbers and dates."""
    return f"'{cell}" if re.match(r"\s*[-=+@'\d]|[\t\r]", cell) else cell


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    # Without the mark, Excel misreads µ; with it, some scripts misread the first name.
    encoding = "utf-8" if "".join(header).isascii() else "utf-8-sig"
    with path.open("w", newline="", encoding=encoding) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(as_text, header))
        writer.writerows([as_text(c) if isinstance(c, str) else c for c in row] for row in rows)


def write_mat(path: Path, variables: Iterable[tuple[str, NDArray[Any] | float]]) -> None:
    """Names become valid and distinct MATLAB names."""
    named: dict[str, Any] = {}
    for name, values in variables:
        valid = re.sub(r"^(?![A-Za-z])", "x", re.sub(r"\W", "_", name, flags=re.ASCII))[:60]
        while valid in named:
            valid += "_"
        named[valid] = values
    savemat(path, named, appendmat=False, do_compression=True, oned_as="column")


def write_edf(path: Path, rate_hz: float, channels: dict[str, Floats]) -> int:
    """16 bits over each channel's range. Returns the samples added to fill the last record."""
    import edfio

    labels = [name.encode("ascii", "replace").decode()[:_EDF_LABEL].strip() for name in channels]
    if len(set(labels)) < len(labels):
        raise MyodriveError(
            f"EDF keeps {_EDF_LABEL} letters of a name, and two would match; use MAT"
        )
    if not all(np.isfinite(values).all() for values in channels.values()):
        raise MyodriveError("EDF cannot hold a gap, and this recording has one; use CSV or MAT")
    count = len(next(iter(channels.values())))
    # A record holds a whole number of samples; the longest that leaves none over is best.
    durations_s = [s for s in (1, 0.5, 0.1, 0.01) if (rate_hz * s).is_integer()]
    if not durations_s:
        raise MyodriveError(f"EDF cannot hold {rate_hz:g} Hz in whole records; use CSV or MAT")
    record_s = min(durations_s, key=lambda s: -count % round(rate_hz * s))
    padding = -count % round(rate_hz * record_s)
    try:
        signals = [
            edfio.EdfSignal(np.pad(values, (0, padding), "edge"), rate_hz, label=label)
            for label, values in zip(labels, channels.values(), strict=True)
        ]
        edfio.Edf(signals, data_record_duration=record_s).write(path)
    except ValueError as error:
        raise MyodriveError(f"EDF cannot hold this recording ({error}); use CSV or MAT") from error
    return padding
