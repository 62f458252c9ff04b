"""How close an estimate comes to a known truth."""

from dataclasses import dataclass

import numpy as np

from myodrive.records import Floats, Marks

_LONGEST_LAG_STEPS = 10
_WARM_UP_STEPS = 100
_RELAXED_STEPS = 50


@dataclass(frozen=True)
class Score:
    r: float
    """Correlation with the true 200 ms RMS, at the best delay up to 100 ms."""
    phantom: float
    """What a relaxed, stimulated muscle reads (p95), as a share of what it reads at work."""


def score(value: Floats, true_rms: Floats, effort: Floats, stimulated: Marks) -> Score:
    """Arrays of one muscle, by step. A score that the trial gives no ground for is NaN."""
    value = np.nan_to_num(value)
    r = phantom = np.nan
    tail = slice(_WARM_UP_STEPS, len(value) - _LONGEST_LAG_STEPS)
    if len(true_rms[tail]) > 1 and np.ptp(value[tail]) > 0 and np.ptp(true_rms[tail]) > 0:
        lags = range(_LONGEST_LAG_STEPS + 1)
        r = max(np.corrcoef(np.roll(value, -lag)[tail], true_rms[tail])[0, 1] for lag in lags)

    relaxed = np.convolve(effort, np.ones(_RELAXED_STEPS))[: len(effort)] == 0
    hardest = effort >= 0.95 * effort.max(initial=0)
    if (relaxed & stimulated).any() and effort.any():
        at_work = value[hardest & (true_rms >= np.median(true_rms[hardest]))].mean()
        rest = np.median(value[relaxed & ~stimulated]) if (relaxed & ~stimulated).any() else 0
        phantom = (np.percentile(value[relaxed & stimulated], 95) - rest) / (
            at_work - rest or np.nan
        )
    return Score(float(r), float(phantom))
