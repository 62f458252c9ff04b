"""Keeps interference from counting as effort, and names it if it lasts."""

import math
from collections import deque

import numpy as np

from myodrive.records import STEP_S, Alarm, Drive, Floats, Marks
from myodrive.setup import Setup

# The drive outlasts each burst of real EMG by less than this.
_SUSPECT_S = 0.3
_FAULT_S = 1.0
_FORGETTING = 0.25  # how fast suspicion fades, against how fast it grows
# It takes 120 ms of signal to know a tone, and the drive shows it sooner than that.
_CONFIRMING_STEPS, _OUT_OF_STEPS = 12, 30
_UNTESTED_S, _CLEAR_EFFORT = 0.2, 0.4


def describe_interference(muscle: str, rms_v: float, hz: float, unit: str) -> str:
    if hz == 0:
        return f"{muscle} picks up {rms_v * 1e6:.0f} {unit} of slow swings; tape its cable down"
    what = f"at {hz:.0f} Hz" if math.isfinite(hz) else "of noise"
    return (
        f"{muscle} picks up {rms_v * 1e6:.0f} {unit} {what}, which is not its EMG; find the "
        "source, and check the reference electrode and the gain"
    )


class InterferenceGuard:
    def __init__(self, setup: Setup) -> None:
        self.alarms: tuple[Alarm, ...] = ()
        self.confirmed = False
        """Effort has looked like EMG for long enough to start stimulation."""
        self._threshold = setup.controller.threshold
        self._unit = setup.emg_amplifier.micro_unit
        self._sources = setup.emg_sources
        self._foreign_s = np.zeros(len(setup.muscles))
        self._suspect = np.zeros(len(setup.muscles), bool)
        self._found = [(0.0, math.nan)] * len(setup.muscles)
        self._genuine: deque[bool] = deque(maxlen=_OUT_OF_STEPS)

    def believed(self, drive: Drive, effort: Floats, trusted: Marks | bool = True) -> Marks:
        """For each muscle, whether its effort is its own, and no interference."""
        count = len(effort)
        judged = len(drive.emg_like) == len(drive.interference_rms_v) == count
        emg_like = drive.emg_like > 0 if judged else np.ones(count, bool)
        foreign = drive.interference_rms_v > 0 if judged else ~emg_like
        counts = effort > self._threshold
        self._weigh(drive, foreign & counts)
        own: Marks = ~(foreign | self._suspect)
        if (foreign & counts).any() and not self.confirmed:
            self._genuine.clear()
        # Just after a pulse nothing can be tested, and what is left of a tone reads as weak effort.
        tested = drive.clock.time_s - drive.pulse_seen_s > _UNTESTED_S
        clear = tested | (effort > _CLEAR_EFFORT)
        self._genuine.append(bool((counts & own & emg_like & trusted & clear).any()))
        self.confirmed = sum(self._genuine) >= _CONFIRMING_STEPS
        return own

    def _weigh(self, drive: Drive, misleading: Marks) -> None:
        # Each stroke may shake a cable, so movement is a fault only if it is mostly there.
        growth = np.where(drive.interference_hz == 0, _FORGETTING, 1.0) if misleading.any() else 0.0
        change_s = STEP_S * np.where(misleading, growth, -_FORGETTING)
        self._foreign_s = np.clip(self._foreign_s + change_s, 0, 1.1 * _FAULT_S)
        self._suspect = self._foreign_s > _SUSPECT_S
        for k in np.flatnonzero(misleading):
            self._found[k] = drive.interference_rms_v[k], drive.interference_hz[k]
        self.alarms = tuple(
            Alarm(
                "interference", describe_interference(self._sources[k], *self._found[k], self._unit)
            )
            for k in np.flatnonzero(self._foreign_s >= _FAULT_S)
        )
