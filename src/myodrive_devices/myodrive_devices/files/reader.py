"""One reader in front of every format."""

import math
import re
from pathlib import Path

import numpy as np

from myodrive.errors import MyodriveError
from myodrive.records import Floats
from myodrive.setup.schema import MAX_RATE_HZ, MIN_RATE_HZ
from myodrive_devices.files.delimited import SUFFIXES, read_delimited
from myodrive_devices.files.libraries import read_c3d, read_edf, read_spike2, read_tdms
from myodrive_devices.files.matlab import read_matlab
from myodrive_devices.files.recording import Columns, Recording, spelling

_READERS = {
    **dict.fromkeys(SUFFIXES, read_delimited),
    ".mat": read_matlab,
    ".tdms": read_tdms,
    ".edf": read_edf,
    ".c3d": read_c3d,
    ".smr": read_spike2,
}
_TIME = re.compile(
    r"(?:.*\.)?(?:t|time|timestamps?|x(?= ?[(\[]))(?:[\s_]*[(\[]?([mµu]?)s(?:ec|econds?)?[)\]]?)?",
    re.I,
)
_SECONDS_PER = {"m": 1e-3, "u": 1e-6, "µ": 1e-6}


def read_recording(
    path: Path,
    rate_hz: float | None = None,
    fallback_rate_hz: float | None = None,
    wanted: str | None = None,
) -> Recording:
    """`rate_hz` overrules the file; `fallback_rate_hz` serves if the file does not say.

    Of a file with several rates, this gives the `wanted` channel's, or else the highest.
    """
    if not path.exists():
        raise MyodriveError(f"no such file: {path}; check the path")
    reader = _READERS.get(path.suffix.lower())
    if reader is None:
        raise MyodriveError(f"{path} is of no known kind; give a bag, or {', '.join(_READERS)}")
    return settle(reader(path), path, rate_hz, fallback_rate_hz, wanted)


def settle(
    columns: Columns,
    path: Path,
    rate_hz: float | None = None,
    fallback_rate_hz: float | None = None,
    wanted: str | None = None,
) -> Recording:
    """Give columns their time base."""
    signals = [name for name in columns.series if not _TIME.fullmatch(name)]
    stated_hz, others = _one_rate(columns, wanted and spelling(wanted, signals, path))

    channels, start_s = dict(columns.series), 0.0
    if time := next(filter(None, map(_TIME.fullmatch, channels)), None):
        times_s = channels.pop(time[0]) * _SECONDS_PER.get((time[1] or "").lower(), 1.0)
        if rate_hz is None and len(times_s) > 1:
            if time[0] in columns.faults:
                raise MyodriveError(f"{path}, {columns.faults[time[0]]}, or give --rate")
            rate_hz, start_s = _even_rate_hz(times_s, path), float(times_s[0])
            if stated_hz and not math.isclose(rate_hz, stated_hz, rel_tol=1e-3):
                raise MyodriveError(
                    f"{path} states {stated_hz:g} Hz, but '{time[0]}' runs at {rate_hz:g} Hz; "
                    "give the true rate with --rate"
                )
    elif columns.hole:
        raise MyodriveError(
            f"{path}, line {columns.hole}: samples may be missing; fill or delete the empty lines"
        )
    rate_hz = next((hz for hz in (rate_hz, stated_hz, fallback_rate_hz) if hz is not None), None)

    idle = [name for name, values in channels.items() if _is_no_signal(values)]
    if len(channels) == len(idle):
        raise MyodriveError(f"{path} holds no signal; give a file with EMG samples")
    if rate_hz is None:
        raise MyodriveError(f"{path} does not state its sample rate; give it with --rate")
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise MyodriveError(
            f"{path}: {rate_hz:g} Hz is outside the {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz that EMG "
            "needs; give the true rate with --rate"
        )
    return Recording(str(path), rate_hz, start_s, channels, columns.faults, (*others, *idle))


def _is_no_signal(values: Floats) -> bool:
    """Text, or a count of the rows."""
    steps = np.diff(values[np.isfinite(values)])
    counts = len(steps) > 10 and steps.min() > 0 and steps.max() < 2 * steps.min()
    return bool(counts or np.isnan(values).mean() > 0.9)


def _one_rate(columns: Columns, wanted: str | None) -> tuple[float | None, list[str]]:
    """The rate to read at, and the channels that are not at it."""
    rate_hz = columns.rates_hz.get(wanted or "", max(columns.rates_hz.values(), default=None))
    others = [name for name, own_hz in columns.rates_hz.items() if own_hz != rate_hz]
    for name in others:
        columns.faults[name] = (
            f"'{name}' is sampled at {columns.rates_hz[name]:g} Hz and not {rate_hz:g} Hz; "
            "choose channels of one rate with --channel"
        )
    return rate_hz, others


def _even_rate_hz(times_s: Floats, path: Path) -> float:
    steps_s = np.diff(times_s)
    typical_s = float(np.median(steps_s)) if len(steps_s) else 0.0
    # Loose enough for times that were rounded when written, too tight for one lost sample.
    uneven = np.flatnonzero(np.abs(steps_s - typical_s) > 0.6 * typical_s)
    if not len(uneven):  # a change of rate shows only in the long run
        off_s = np.abs(times_s - np.linspace(times_s[0], times_s[-1], len(times_s)))
        uneven = np.flatnonzero((off_s == off_s.max()) & (off_s > 2 * typical_s))
    if typical_s <= 0 or len(uneven):
        k = int(uneven[0]) if len(uneven) else 0
        raise MyodriveError(
            f"{path}: time does not advance evenly after sample {k + 1} ({times_s[k]:g} s); "
            "split the file there, or ignore its times with --rate"
        )
    rate_hz = len(steps_s) / float(times_s[-1] - times_s[0])
    rounding = max(float(np.ptp(steps_s)) / float(times_s[-1] - times_s[0]), 1e-9)
    return (
        float(round(rate_hz))
        if math.isclose(rate_hz, round(rate_hz), rel_tol=rounding)
        else rate_hz
    )
