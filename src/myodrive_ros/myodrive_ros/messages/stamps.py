"""`header.stamp`: when a sample was taken, and the same for everything that is made from it."""

import math

from myodrive.bounds import MAX_TRIAL_S
from myodrive.records import STEP_S, Samples, StimDelivered

_SLEW = 0.8  # of a block or step, each second; any more, and stamps could go back
_JUMP_NS = 500_000_000  # the ROS clock has been set
_KEPT_SECONDS = 8


def sample_time_s(record: object) -> float | None:
    """The record's moment on the DAQ's clock, if it has a possible one."""
    timed = record.pulse if isinstance(record, StimDelivered) else getattr(record, "clock", None)
    return timed.time_s if timed is not None and 0 <= timed.time_s < MAX_TRIAL_S else None


class Stamps:
    """Maps the DAQ's clock to ROS time.

    The two drift apart, so their offset has to change. It does so only between whole seconds of the
    DAQ's clock. A node can then learn it from any input, and stamps to the same nanosecond.
    """

    def __init__(self) -> None:
        self._offsets_ns: dict[int, int] = {}
        self._latest_ns: int | None = None

    def knows(self, time_s: float) -> bool:
        return math.floor(time_s) in self._offsets_ns

    def follow(self, samples: Samples, measured_ns: int) -> None:
        """For the source of the samples: this is when the last was taken, as far as it can tell."""
        time_s, block_s = samples.clock.time_s, samples.values.shape[1] / samples.rate_hz
        slew_ns = round(_SLEW * min(block_s, STEP_S) * 1e9)
        wanted_ns, last_ns = measured_ns - round(time_s * 1e9), self._latest_ns
        if last_ns is not None and abs(wanted_ns - last_ns) < _JUMP_NS:
            wanted_ns = min(max(wanted_ns, last_ns - slew_ns), last_ns + slew_ns)
        self.learn(time_s, wanted_ns + round(time_s * 1e9))

    def learn(self, time_s: float, stamp_ns: int) -> None:
        """From an input and its stamp."""
        if not self.knows(time_s):
            self._latest_ns = self._offsets_ns[math.floor(time_s)] = stamp_ns - round(time_s * 1e9)
            if len(self._offsets_ns) > _KEPT_SECONDS:
                del self._offsets_ns[next(iter(self._offsets_ns))]

    def of(self, record: object) -> int | None:
        """None for a record that comes from no sample."""
        if (time_s := sample_time_s(record)) is None or self._latest_ns is None:
            return None
        offset_ns = self._offsets_ns.get(math.floor(time_s), self._latest_ns)
        return max(round(time_s * 1e9) + offset_ns, 0)
