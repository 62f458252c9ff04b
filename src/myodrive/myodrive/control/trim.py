"""The operator's trim of each muscle, and of all together."""

import numpy as np

from myodrive.errors import MyodriveError, choices
from myodrive.records import STEP_S, Trim
from myodrive.setup import Setup

TRIM_STEP = 0.05
RISE_S = 10.0
"""From off to full intensity takes this much stimulation."""

_MOST_STEPS_UP = 4


class TrimTable:
    """Begins as the profile has it. A trim is at most 1, so it can only take away."""

    def __init__(self, setup: Setup) -> None:
        trims = (muscle.trim for muscle in setup.muscle_profiles)
        self._shares = dict(zip(setup.muscles, trims, strict=True))
        self._overall = setup.profile.trim
        self._in_force = self._wished()

    def record(self, trial_id: int, time_s: float) -> Trim:
        shares = np.array(list(self._shares.values()), float)
        return Trim(trial_id, time_s, tuple(self._shares), shares, float(self._overall))

    def set(self, muscle: str, share: float) -> float:
        """An empty name means the overall trim."""
        self._share_of(muscle)
        if not 0 <= share <= 1:
            raise MyodriveError(f"a trim is from 0 to 1, not {share:g}")
        if muscle:
            self._shares[muscle] = share
        else:
            self._overall = share
        self._in_force = list(map(min, self._in_force, self._wished()))
        return share

    def step(self, muscle: str, steps: int) -> float:
        if steps > _MOST_STEPS_UP:
            raise MyodriveError(f"turn it up by at most {_MOST_STEPS_UP} steps at a time")
        share = self._share_of(muscle)
        if steps > 0 and share == 1:
            raise MyodriveError(f"{muscle or 'the overall trim'} is at its calibrated maximum")
        return self.set(muscle, min(max(round(share + steps * TRIM_STEP, 6), 0.0), 1.0))

    def applied(self, charges: list[float], armed: bool) -> list[float]:
        """Call once a step. A trim rises only under stimulation, so that the rise is felt."""
        for k, wished in enumerate(self._wished()):
            if armed and charges[k] > 0:
                self._in_force[k] = min(self._in_force[k] + STEP_S / RISE_S, wished)
        # Current grows with the root of the charge.
        return [q * share**2 for q, share in zip(charges, self._in_force, strict=True)]

    def _wished(self) -> list[float]:
        return [share * self._overall for share in self._shares.values()]

    def _share_of(self, muscle: str) -> float:
        if muscle and muscle not in self._shares:
            raise MyodriveError(f"no muscle '{muscle}'; {choices(muscle, self._shares)}")
        return self._shares[muscle] if muscle else self._overall
