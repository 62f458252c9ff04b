"""The crank angles between which each muscle is stimulated."""

import numpy as np

from myodrive.errors import MyodriveError, choices
from myodrive.records import Ranges
from myodrive.setup import Setup

SHIFT_DEG = 5.0

_MOST_STEPS = 6
_LENGTHS_DEG = (10.0, 270.0)


def trapezoid(angle_deg: float, start_deg: float, stop_deg: float, ramp_deg: float) -> float:
    """0 outside a range, 1 inside it, with a ramp inside each end."""
    length_deg = (stop_deg - start_deg) % 360
    into_deg = (angle_deg - start_deg) % 360
    if into_deg >= length_deg:
        return 0.0
    return min(1.0, min(into_deg, length_deg - into_deg) / ramp_deg) if ramp_deg else 1.0


class RangeTable:
    """Begins as the profile has it. The operator may shift it during a trial."""

    def __init__(self, setup: Setup) -> None:
        self._ramp_deg = setup.commutator.ramp_deg
        self._ranges_deg = {
            name: (muscle.start_deg or 0.0, muscle.stop_deg or 0.0)
            for name, muscle in zip(setup.muscles, setup.muscle_profiles, strict=True)
        }

    def shares(self, angle_deg: float) -> list[float]:
        return [trapezoid(angle_deg, *ends, self._ramp_deg) for ends in self._ranges_deg.values()]

    def record(self, trial_id: int) -> Ranges:
        start_deg, stop_deg = np.array(list(self._ranges_deg.values())).T
        return Ranges(trial_id, tuple(self._ranges_deg), start_deg, stop_deg)

    def shift(self, muscle: str, start_steps: int, stop_steps: int) -> tuple[float, float]:
        if muscle not in self._ranges_deg:
            raise MyodriveError(f"no muscle '{muscle}'; {choices(muscle, self._ranges_deg)}")
        if max(abs(start_steps), abs(stop_steps)) > _MOST_STEPS:
            raise MyodriveError(f"shift by at most {_MOST_STEPS} steps at a time")
        start_deg, stop_deg = self._ranges_deg[muscle]
        before_deg = (stop_deg - start_deg) % 360
        after_deg = before_deg + SHIFT_DEG * (stop_steps - start_steps)
        shortest_deg, longest_deg = _LENGTHS_DEG
        if not min(shortest_deg, before_deg) <= after_deg <= max(longest_deg, before_deg):
            raise MyodriveError(f"a range is {shortest_deg:g}° to {longest_deg:g}° long")
        ends = (
            (start_deg + SHIFT_DEG * start_steps) % 360,
            (stop_deg + SHIFT_DEG * stop_steps) % 360,
        )
        self._ranges_deg[muscle] = ends
        return ends
