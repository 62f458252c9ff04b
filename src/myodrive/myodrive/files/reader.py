"""One reader in front of every format."""

import math
import re
from pathlib import Path

import numpy as np

from myodrive.bounds import MAX_WHOLE_BYTES
from myodrive.errors import MyodriveError
from myodrive.files.delimited import SUFFIXES, read_delimited
from myodrive.files.libraries import read_c3d, read_edf, read_spike2, read_tdms
from myodrive.files.matlab import read_matlab
from myodrive.files.recording import Columns, Recording, check_channels, spelling
from myodrive.files.spool import Series, pieces
from myodrive.setup.schema import MAX_RATE_HZ, MIN_RATE_HZ
from myodrive.text import check_size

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
    if reader is not read_delimited:
        check_size(path, MAX_WHOLE_BYTES, "split it, or save it as CSV")
    with np.errstate(over="ignore", invalid="ignore"):  # such numbers are refused, or flagged
        return settle(reader(path), path, rate_hz, fallback_rate_hz, wanted)


def settle(
    columns: Columns,
    path: Path,
    rate_hz: float | None = None,
    fallback_rate_hz: float | None = None,
    wanted: str | None = None,
) -> Recording:
    """Give columns their time base."""
    check_channels(len(columns.series), path)
    signals = [name for name in columns.series if not _TIME.fullmatch(name)]
    stated_hz, others = _one_rate(columns, wanted and spelling(wanted, signals, path))

    channels, start_s = dict(columns.series), 0.0
    if time := next(filter(None, map(_TIME.fullmatch, channels)), None):
        times, unit_s = channels.pop(time[0]), _SECONDS_PER.get((time[1] or "").lower(), 1.0)
        if rate_hz is None and len(times) > 1:
            if time[0] in columns.faults:
                raise MyodriveError(f"{path}, {columns.faults[time[0]]}, or give --rate")
            rate_hz, start_s = _even_rate_hz(times, unit_s, path), float(times[:1][0]) * unit_s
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


def _is_no_signal(series: Series) -> bool:
    """Text, or a count of the rows."""
    missing, count, shortest, longest = 0, 0, math.inf, 0.0
    for _, values in pieces(series):
        missing += int(np.isnan(values).sum())
        steps = np.diff(values[np.isfinite(values)])
        count += len(steps)
        shortest, longest = steps.min(initial=shortest), steps.max(initial=longest)
    return (count > 10 and shortest > 0 and longest < 2 * shortest) or missing > 0.9 * len(series)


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


def _even_rate_hz(times: Series, unit_s: float, path: Path) -> float:
    first, last, steps = times[:1][0], times[-1:][0], len(times) - 1
    typical = float(np.median(np.diff(next(pieces(times, 1))[1])))
    uneven = 0 if typical <= 0 else None
    furthest, shortest, longest = (0.0, 0), math.inf, 0.0
    for start, piece in pieces(times, 1):
        lengths = np.diff(piece)
        # Loose enough for times that were rounded when written, too tight for one lost sample.
        for k in np.flatnonzero(np.abs(lengths - typical) > 0.6 * typical)[:1]:
            uneven = start + int(k) if uneven is None else uneven
        off = np.abs(piece - first - (start + np.arange(len(piece))) * ((last - first) / steps))
        furthest = max(furthest, (off.max(), start + int(off.argmax())))
        shortest, longest = min(shortest, lengths.min()), max(longest, lengths.max())
    if uneven is None and furthest[0] > 2 * typical:  # a change of rate shows only in the long run
        uneven = furthest[1]
    if uneven is not None:
        raise MyodriveError(
            f"{path}: time does not advance evenly after sample {uneven + 1} "
            f"({times[uneven : uneven + 1][0] * unit_s:g} s); "
            "split the file there, or ignore its times with --rate"
        )
    rate_hz = steps / float(last - first) / unit_s
    rounding = max(float(longest - shortest) / float(last - first), 1e-9)
    whole_hz = float(np.round(rate_hz))
    return whole_hz if math.isclose(rate_hz, whole_hz, rel_tol=rounding) else rate_hz
