"""From drive in volts to effort, by the profile."""

import math

import numpy as np

from myodrive.estimators.base import driving_method
from myodrive.records import Drive, Floats
from myodrive.setup import Setup


def discounted(rms_v: Floats, leak_v: Floats) -> Floats:
    # No estimator removes the whole response. Believing the rest would let pulses sustain
    # themselves in a relaxed muscle.
    with np.errstate(invalid="ignore", over="ignore"):  # the guard reports such values
        return np.sqrt(np.fmax(rms_v**2 - leak_v**2, 0))


def calibration_holds(setup: Setup) -> bool:
    """Whether the profile was calibrated with this estimator and pulse rate."""
    made = setup.profile.calibration
    return (
        made is not None
        and dict(made.estimator) == dict(setup.estimator)
        and math.isclose(made.pulse_rate_hz, setup.pulse_rate_hz, rel_tol=1e-3)
    )


class EffortScale:
    def __init__(self, setup: Setup) -> None:
        # A muscle that follows another has that one's EMG, and so its calibration.
        leaders = [muscle.follows or name for name, muscle in setup.muscles.items()]
        muscles = [setup.profile.muscles[name] for name in leaders]
        self._rows = [list(setup.muscles).index(name) for name in leaders]
        self.closes_loop = np.array([muscle.closes_loop for muscle in muscles])
        self._rest_v = np.array([muscle.rest_rms_uv for muscle in muscles]) * 1e-6
        self._span_v = np.array([muscle.max_rms_uv for muscle in muscles]) * 1e-6 - self._rest_v

        found = [muscle.calibration if calibration_holds(setup) else None for muscle in muscles]
        forced = setup.controller.evoked_leak
        own = forced or (0.0 if all(found) else driving_method(setup.estimator).leak)
        self._leaks = np.array([each.evoked_leak if each and not forced else own for each in found])
        self._unheard = np.array([1 - each.heard_share if each else 0.0 for each in found])
        self._full_evoked_v = np.array(
            [each.evoked_rms_uv * 1e-6 if each else 1.0 for each in found]
        )

    def effort(self, drive: Drive) -> Floats:
        """0 at rest, and 1 at the unstimulated maximum."""
        evoked_v = drive.evoked_rms_v[self._rows]
        voluntary_v = discounted(drive.rms_v[self._rows], self._leaks * evoked_v)
        effort: Floats = np.fmax((voluntary_v - self._rest_v) / self._span_v, 0)
        return effort

    def restored(self, effort: Floats, drive: Drive) -> Floats:
        """With what the pulses hide of it put back. Uncorrected, the loop hunts."""
        evoked = np.fmin(np.abs(drive.evoked_rms_v[self._rows]) / self._full_evoked_v, 1)
        restored: Floats = effort / (1 - self._unheard * evoked)
        return restored
