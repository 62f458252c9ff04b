"""A recorded trial, made ready for analysis."""

from collections.abc import Callable, Iterable
from functools import cached_property
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np

from myodrive.errors import MyodriveError
from myodrive.estimators.offline import Chain
from myodrive.protocols.timeline import Span, spans
from myodrive.records import (
    MIN_CONFIDENCE,
    Drive,
    Floats,
    Marks,
    ProtocolMark,
    Readings,
    Samples,
    StimDelivered,
)
from myodrive.setup import Setup

R = TypeVar("R")

_RESPONSE_S = 0.2  # for this long after a pulse, its response can pass for hum


class RecordedTrial:
    def __init__(self, setup: Setup, read: Callable[[Any], Iterable[Any]]) -> None:
        """`read` gives the records of a type, in order."""
        self.setup = setup
        self.read = read
        self._fields: dict[tuple[type, str], Floats] = {}
        self._kept: dict[type, list[Any]] = {}

    def all(self, kind: type[R]) -> list[R]:
        if kind not in self._kept:
            self._kept[kind] = list(self.read(kind))
        return self._kept[kind]

    def estimated(self, chain: Chain) -> "RecordedTrial":
        """The same trial, with the drive that another chain makes of its samples."""
        drives = [drive for _, found in chain.run(self.read(Samples)) for drive in found]
        setup = self.setup.model_copy(update={"estimator": chain.estimator})
        return RecordedTrial(setup, lambda kind: drives if kind is Drive else self.read(kind))

    def times_s(self, kind: type[Any]) -> Floats:
        return self.field(kind, "clock.time_s")

    def field(self, kind: type[Any], name: str) -> Floats:
        """By record, and then by muscle if it has a value for each."""
        if (kind, name) not in self._fields:
            self._fields[kind, name] = np.array([*map(attrgetter(name), self.all(kind))], float)
        return self._fields[kind, name]

    @cached_property
    def spans(self) -> list[Span]:
        return spans(
            self.all(ProtocolMark), max((d.clock.time_s for d in self.read(Drive)), default=0)
        )

    def drive_v(self, muscle: str) -> Floats:
        """NaN where it is not to be trusted."""
        k = list(self.setup.muscles).index(muscle)
        trusted = self.field(Drive, "confidence")[:, k] >= MIN_CONFIDENCE
        return np.where(trusted, self.field(Drive, "rms_v")[:, k], np.nan)

    @cached_property
    def loose(self) -> Marks:
        """By drive and muscle, whether a loose electrode hums. Some of that reads as EMG."""
        since_pulse_s = self.times_s(Drive)[:, None] - self.field(Drive, "pulse_seen_s")
        humming = self.field(Drive, "hum_rms_v") * 1e6 > self.setup.safety.loose_hum_uv
        return humming & (since_pulse_s > _RESPONSE_S)

    @cached_property
    def values(self) -> Floats:
        """The estimator's own, by drive and muscle. NaN where they are not to be trusted."""
        return np.where(self.loose, np.nan, self.field(Drive, "value"))

    def sensor(self, name: str) -> tuple[Floats, Floats]:
        """Times and values."""
        if (Readings, name) not in self._fields:
            pairs = ((each.clock.time_s, each.value(name)) for each in self.read(Readings))
            self._fields[Readings, name] = np.fromiter(pairs, (float, 2))
        if not len(table := self._fields[Readings, name]):
            raise MyodriveError("the trial has no sensor readings; give its setup `sensors`")
        return table[:, 0], table[:, 1]

    def pulses(self, muscle: str) -> tuple[Floats, Floats, Floats]:
        """Time, current in mA and charge in µC of each pulse that was delivered."""
        output = self.setup.muscles[muscle].stim_channel
        own = [each.pulse for each in self.all(StimDelivered) if each.pulse.channel == output]
        columns = np.array([(p.time_s, p.current_ma, p.charge_uc) for p in own]).reshape(-1, 3).T
        return columns[0], columns[1], columns[2]
