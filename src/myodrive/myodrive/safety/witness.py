"""Checks that the pulses which were sent also show in the recording.

An estimator that does not know of a pulse takes its M-wave for effort, and stimulation would then
keep itself going.
"""

from collections import deque

from myodrive.records import Alarm

# A pulse is measured this close to when it was sent. A volley's mark is that of its first pulse.
_EARLY_S = 0.015
_LATE_S = 0.04
_MOST_MISSED = 2
_OUT_OF = 10


class PulseWitness:
    """For one muscle. All times are on the DAQ's clock."""

    def __init__(self, muscle: str) -> None:
        self._muscle = muscle
        self._awaited_s: deque[float] = deque()
        self._missed: deque[bool] = deque(maxlen=_OUT_OF)

    def sent(self, time_s: float) -> None:
        self._awaited_s.append(time_s)

    def check(self, now_s: float, seen_s: float) -> Alarm | None:
        while self._awaited_s:
            seen = -_EARLY_S <= seen_s - self._awaited_s[0] <= _LATE_S
            if not seen and now_s - self._awaited_s[0] <= _LATE_S:
                break
            self._awaited_s.popleft()
            self._missed.append(not seen)
        if sum(self._missed) <= _MOST_MISSED:
            return None
        detail = f"pulses to {self._muscle} go unmeasured; check the sync line and the electrodes"
        return Alarm("pulses_unseen", detail)
