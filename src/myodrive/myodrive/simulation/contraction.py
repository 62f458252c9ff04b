"""From voluntary excitation and recruiting pulses to force, which tires."""

import math
from collections import deque

import numpy as np

from myodrive.records import STEP_S, Floats

_DELAY_S = 0.05
_RISE_S = 0.05
_FUSION_HZ = 20.0
_SPENT_FORCE = 0.3
_SPASM_SHARE = 0.4


class Contraction:
    def __init__(self, count: int, voluntary_share: float, fatigue_s: float) -> None:
        """`voluntary_share` is what the person can do unaided, of what stimulation can."""
        self.fatigue = np.zeros(count)
        self.activation = np.zeros(count)
        self.recovery_s = 180.0
        self.spasms: list[int] = []
        self._voluntary_share = voluntary_share
        self._fatigue_s = fatigue_s
        self._calcium = np.zeros(count)
        self._delayed = deque([np.zeros(count)] * round(_DELAY_S / STEP_S))

    def contract(self, step_s: float, excitation: Floats, recruited: Floats) -> Floats:
        """`recruited` sums the pulses of this step. Returns force, as a share of the fresh most."""
        voluntary = self._voluntary_share * excitation
        if self.spasms:
            voluntary[self.spasms] = max(self._voluntary_share, _SPASM_SHARE)
        self._delayed.append(voluntary + recruited / (_FUSION_HZ * step_s))
        share = 1 - math.exp(-step_s / _RISE_S)
        self._calcium += share * (self._delayed.popleft() - self._calcium)
        self.activation += share * (np.minimum(self._calcium, 1) - self.activation)
        tiring = self.activation * (1 - self.fatigue) / self._fatigue_s
        self.fatigue += step_s * (tiring - (1 - self.activation) * self.fatigue / self.recovery_s)
        return self.activation * (1 - (1 - _SPENT_FORCE) * self.fatigue)
