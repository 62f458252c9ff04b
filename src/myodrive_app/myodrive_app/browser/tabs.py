"""The open tabs, and which of them stimulation depends on."""

import math
from collections import deque
from dataclasses import dataclass, field

LOST_S = 1.0
"""A tab that shows nothing newer than this is lost."""

_ARMING_S = 2.0  # a request to arm may be under way for this long


@dataclass(eq=False)
class Tab:
    seen_s: float = -math.inf
    """When the frame that it shows was made."""
    closed: bool = False
    answers: deque[tuple[str, bool, str]] = field(default_factory=lambda: deque(maxlen=20))
    """To its requests: what was asked, whether it was done, and why not."""

    def is_lost(self, now_s: float) -> bool:
        return self.closed or now_s - self.seen_s > LOST_S


class ArmingTabs:
    """A tab that asked to arm is watched until that arming is over."""

    def __init__(self) -> None:
        self._asked_s: dict[Tab, float] = {}

    def add(self, tab: Tab, now_s: float) -> None:
        self._asked_s[tab] = now_s

    def any_lost(self, seen_unarmed: bool, now_s: float) -> bool:
        if seen_unarmed:
            self._asked_s = {tab: s for tab, s in self._asked_s.items() if now_s - s < _ARMING_S}
        return any(tab.is_lost(now_s) for tab in self._asked_s)
