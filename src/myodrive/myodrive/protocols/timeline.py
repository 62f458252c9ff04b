"""The steps of a recorded trial, from its marks."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from myodrive.protocols.runner import BEGIN, END, MARK
from myodrive.records import Floats, Marks, ProtocolMark
from myodrive.setup.protocol import Step


@dataclass
class Span:
    """One attempt at a step."""

    step: Step
    start_s: float
    stop_s: float
    complete: bool = False
    marks_s: dict[str, float] = field(default_factory=dict)

    def holds(self, time_s: Floats, after_s: float = 0.0) -> Marks:
        """Which moments lie in it, once `after_s` of it has passed."""
        return (time_s > self.start_s + after_s) & (time_s <= self.stop_s)


def spans(marks: Iterable[ProtocolMark], end_s: float) -> list[Span]:
    """A step that was under way when the recording ended lasts until `end_s`."""
    found: list[Span] = []
    for mark in marks:
        time_s = mark.clock.time_s
        if mark.event == BEGIN:
            step = Step.model_validate_json(mark.step_json)
            found.append(Span(step, time_s, min(end_s, time_s + step.duration_s)))
        elif found and mark.event == MARK:
            found[-1].marks_s[mark.name] = time_s
        elif found:
            found[-1].stop_s, found[-1].complete = time_s, mark.event == END
    return found
