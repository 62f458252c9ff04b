"""The controller stage."""

import math

import numpy as np

from myodrive.control.laws import LAWS, Law, Observation
from myodrive.estimators.stage import DriveEstimator
from myodrive.records import MIN_CONFIDENCE, Drive, Floats, Intensity
from myodrive.safety.guards import EmgGuard
from myodrive.setup import Setup

# With the estimator's window and the commutator's lead, this keeps relaxing to silence under 1 s.
_LONGEST_AFTER_EFFORT_S = 0.3


class Controller:
    def __init__(self, setup: Setup) -> None:
        self._settings = setup.controller
        self._law: Law = LAWS.load(setup.controller.law)(setup)
        self._leak = setup.controller.evoked_leak or DriveEstimator.for_setup(setup).leak
        self._guard = EmgGuard(setup)
        self._rest_v = np.array([m.rest_rms_uv for m in setup.muscle_profiles]) * 1e-6
        self._max_v = np.array([m.max_rms_uv for m in setup.muscle_profiles]) * 1e-6
        self._last_effort_s = -math.inf

    def process(self, drive: Drive) -> Intensity:
        time_s = drive.clock.time_s
        trusted = (drive.confidence >= MIN_CONFIDENCE) & np.isfinite(drive.rms_v)
        effort = np.where(trusted, self._effort(drive), 0.0)
        alarms = self._guard.check(drive, effort)
        if effort.max() > self._settings.threshold:
            self._last_effort_s = time_s
        relaxed = time_s - self._last_effort_s > _LONGEST_AFTER_EFFORT_S

        charge = np.where(trusted, self._law.charge(Observation(time_s, effort)), 0.0)
        if self._guard.in_doubt or (relaxed and self._law.effort_driven):
            charge = np.zeros_like(charge)
        return Intensity(drive.clock, drive.muscles, effort, charge, alarms, drive.pulse_seen_s)

    def _effort(self, drive: Drive) -> Floats:
        # No estimator removes the whole response. Believing the rest would let pulses sustain
        # themselves in a relaxed muscle.
        leak_v = self._leak * drive.evoked_rms_v
        with np.errstate(invalid="ignore", over="ignore"):  # the guard reports such values
            voluntary_v = np.sqrt(np.fmax(drive.rms_v**2 - leak_v**2, 0))
        effort: Floats = np.fmax((voluntary_v - self._rest_v) / (self._max_v - self._rest_v), 0)
        return effort
