"""Lays out the small charts of the progress page. Its template draws them, as SVG."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from myodrive_app.study.columns import Column
from myodrive_app.study.sessions import Session

WIDTH, HEIGHT = 320, 150
LEFT, RIGHT, TOP, BOTTOM = 38, 312, 8, 128

_MOST_LABELS = 13
_MARGIN = 8  # inside the frame, so that no dot sits on its edge


@dataclass(frozen=True)
class Dot:
    x: float
    y: float
    joined: bool
    tip: str


@dataclass(frozen=True)
class Line:
    name: str
    dots: list[Dot]


@dataclass(frozen=True)
class Chart:
    title: str
    unit: str
    lines: list[Line]
    levels: list[tuple[float, str]]


@dataclass(frozen=True)
class Scale:
    """What a chart always shows, so that noise cannot pass for a trend."""

    reaches: tuple[float, ...] = (0.0,)
    least_span: float = 1.0


class Timeline:
    """Where one person's sessions lie: by their time, or by their number if one has no date."""

    def __init__(self, sessions: Sequence[Session]) -> None:
        self.sessions = sessions
        self.unit, places = _places(sessions)
        self._count = math.floor(places[-1]) + 1
        self.xs = [self._x(place) for place in places]
        tasks = [_task(session) for session in sessions]
        self.usual = max(tasks, key=tasks.count)
        self.joined = [self.is_usual(s) and not s.outcomes["cut_short"] for s in sessions]
        """Only whole sessions of one setup and protocol can be compared."""

    def is_usual(self, session: Session) -> bool:
        return _task(session) == self.usual

    @property
    def labels(self) -> list[tuple[float, int]]:
        every = math.ceil(self._count / _MOST_LABELS)
        return [(self._x(k + 0.5), k + 1) for k in range(0, self._count, every)]

    @property
    def recalibrations(self) -> list[float]:
        """Halfway between the sessions before and after."""
        return [
            round((before + after) / 2, 1)
            for before, after, session in zip(self.xs, self.xs[1:], self.sessions[1:], strict=False)
            if session.outcomes.get("recalibrated")
        ]

    def chart(
        self,
        title: str,
        column: Column,
        unit: str,
        series: dict[str, list[float | None]],
        scale: Scale,
    ) -> Chart | None:
        """Each series has a value for every session. None if none of them is known."""
        known = [value for values in series.values() for value in values if value is not None]
        if not known:
            return None
        ticks = _ticks([*known, *scale.reaches], scale.least_span)

        def y(value: float) -> float:
            return round(BOTTOM - (BOTTOM - TOP) * (value - ticks[0]) / (ticks[-1] - ticks[0]), 1)

        lines = []
        for name, values in series.items():
            dots = [
                Dot(x, y(value), joined, f"{_name(session)}: {column.text(value)} {unit}".strip())
                for x, value, joined, session in zip(
                    self.xs, values, self.joined, self.sessions, strict=True
                )
                if value is not None
            ]
            lines.append(Line(name, dots))
        return Chart(title, unit, lines, [(y(t), f"{t:g}".replace("-", "−")) for t in ticks])

    def _x(self, place: float) -> float:
        return round(LEFT + _MARGIN + (RIGHT - LEFT - 2 * _MARGIN) * place / self._count, 1)


def _places(sessions: Sequence[Session]) -> tuple[str, list[float]]:
    """The axis's unit, and how many of those lie before each session."""
    dates = [session.began for session in sessions if session.began]
    if len(dates) < len(sessions) or dates[0].date() == dates[-1].date():
        return "session", [k + 0.5 for k in range(len(sessions))]
    midnight = dates[0].replace(hour=0, minute=0, second=0, tzinfo=None)
    days = [(date.replace(tzinfo=None) - midnight).total_seconds() / 86400 for date in dates]
    return ("week", [day / 7 for day in days]) if days[-1] >= 14 else ("day", days)


def _task(session: Session) -> str:
    names = session.outcomes["setup"], session.outcomes.get("protocol")
    return ", ".join(filter(None, names))


def _name(session: Session) -> str:
    date = f", {session.began:%Y-%m-%d}" if session.began else ""
    return f"Session {session.outcomes.get('session', '')}{date}"


def _ticks(values: list[float], least_span: float) -> list[float]:
    """Three to six round numbers that enclose the values."""
    low = min(values)
    high = max(*values, low + least_span)
    decade = 10.0 ** math.floor(math.log10((high - low) / 4))
    step = next(decade * k for k in (1, 2, 5, 10) if (high - low) / (decade * k) <= 5)
    first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
    return [k * step for k in range(first, last + 1)]
