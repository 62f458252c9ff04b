"""A recording, whatever file it came from."""

import itertools
import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

import numpy as np

from myodrive.bounds import MAX_FILE_CHANNELS, MAX_WHOLE_BYTES
from myodrive.errors import MyodriveError, choices
from myodrive.files.spool import Series, Spooled, pieces
from myodrive.records import Floats


@dataclass
class Columns:
    """What a file holds, before its time base is settled."""

    series: dict[str, Series] = field(default_factory=dict)
    rates_hz: dict[str, float] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)
    """Why a series cannot be used. That is an error only if it is asked for."""
    hole: int | None = None
    """An empty line that may stand for lost samples. Only a column of times can tell."""

    def add(self, name: str, values: object, rate_hz: float | None = None) -> str:
        """A name that comes again must be asked for by number from then on."""
        name = name.strip() or f"ch{len(self.series) + 1}"
        if name in self.series:
            if f"{name}#1" not in self.series:
                self.add(f"{name}#1", self.series[name], self.rates_hz.get(name))
            self.faults[name] = f"'{name}' names several channels; choose with --channel '{name}#1'"
            name = next(
                f"{name}#{k}" for k in itertools.count(2) if f"{name}#{k}" not in self.series
            )
        series = values if isinstance(values, Spooled) else np.asarray(values, np.float64)
        self.series[name] = series
        if rate_hz is not None:
            self.rates_hz[name] = float(rate_hz)
        for start, piece in pieces(series):
            if not (finite := np.isfinite(piece)).all():
                self.faults[name] = (
                    f"sample {start + np.argmin(finite) + 1} of '{name}' is no number; "
                    "mend it, or choose others with --channel"
                )
                break
        return name


def check_channels(count: int, source: object) -> None:
    if count > MAX_FILE_CHANNELS:
        raise MyodriveError(f"{source} has over {MAX_FILE_CHANNELS} channels; split it")


def check_fits(samples: int, source: object) -> None:
    """Of all channels together."""
    if 8 * samples > MAX_WHOLE_BYTES:
        raise MyodriveError(
            f"{source} is too long to hold in {MAX_WHOLE_BYTES >> 30} GiB, as this needs; "
            "take fewer channels, or split it"
        )


def spelling(asked: str, known: Collection[str], source: object) -> str:
    """A file's own spelling of a channel."""
    alike = [asked] if asked in known else [n for n in known if n.lower() == asked.strip().lower()]
    if len(alike) != 1:
        raise MyodriveError(f"{source} has no channel '{asked}'; {choices(asked, known)}")
    return alike[0]


@dataclass(frozen=True)
class Recording:
    source: str
    rate_hz: float
    start_s: float
    series: dict[str, Series]
    faults: dict[str, str] = field(default_factory=dict)
    set_aside: tuple[str, ...] = ()
    """Channels that are text, a count, or at another rate. They are not among "all channels"."""

    @property
    def channels(self) -> dict[str, Floats]:
        """All of them, in memory."""
        return {name: series[:] for name, series in self.series.items()}

    def select(self, asked: Iterable[str], start: int = 0, count: int | None = None) -> Floats:
        """These channels, by samples."""
        names = [spelling(name, self.series, self.source) for name in asked]
        stop = min(self.length(names), math.inf if count is None else start + count)
        check_fits(len(names) * int(stop - start), self.source)
        return np.array([self.series[name][start : int(stop)] for name in names])

    def length(self, names: Collection[str]) -> int:
        """Refuses channels that cannot be used, or not together."""
        for name in names:
            if name in self.faults:
                raise MyodriveError(f"{self.source}, {self.faults[name]}")
        lengths = [len(self.series[name]) for name in names]
        # A converter that was stopped in mid-scan leaves some channels one sample short.
        if max(lengths) - min(lengths) > 1:
            raise MyodriveError(
                f"{self.source}: {', '.join(names)} differ in length; choose with --channel"
            )
        return min(lengths)
