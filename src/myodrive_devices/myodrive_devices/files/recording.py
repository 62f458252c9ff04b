"""A recording, whatever file it came from."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from myodrive.errors import MyodriveError, choices
from myodrive.records import Floats


@dataclass(frozen=True)
class Columns:
    """What a file holds, before its time base is settled."""

    series: dict[str, Floats]
    rate_hz: float | None = None
    faults: dict[str, str] = field(default_factory=dict)
    """Why a series cannot be used. That is an error only if it is asked for."""


@dataclass(frozen=True)
class Recording:
    source: str
    rate_hz: float
    start_s: float
    channels: dict[str, Floats]
    faults: dict[str, str] = field(default_factory=dict)

    def name(self, asked: str) -> str:
        """The file's own spelling of a channel."""
        if asked in self.channels:
            return asked
        alike = [name for name in self.channels if name.lower() == asked.lower()]
        if len(alike) != 1:
            hint = choices(asked, self.channels)
            raise MyodriveError(f"{self.source} has no channel '{asked}'; {hint}")
        return alike[0]

    def select(self, asked: Iterable[str]) -> Floats:
        """These channels, by samples."""
        names = [self.name(name) for name in asked]
        for name in names:
            if name in self.faults:
                raise MyodriveError(f"{self.source}, {self.faults[name]}")
        if len({len(self.channels[name]) for name in names}) > 1:
            raise MyodriveError(
                f"{self.source}: {', '.join(names)} differ in length; choose with --channel"
            )
        return np.array([self.channels[name] for name in names])
