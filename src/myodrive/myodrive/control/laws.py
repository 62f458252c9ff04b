"""What a control law takes and gives: observations in, normalised charge out."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from myodrive.plugins import Registry
from myodrive.records import STEP_S, Alarm, Crank, CrankForces, Floats, Torque
from myodrive.setup import Setup
from myodrive.setup.loading import checked
from myodrive.setup.section import Section
from myodrive.signals.streams import StepMean

_BUILT_IN = {
    "proportional": "laws:Proportional",
    "piecewise_linear": "effort_laws:PiecewiseLinear",
    "on_off": "effort_laws:OnOff",
    "stepped": "effort_laws:Stepped",
    "triggered": "effort_laws:Triggered",
    "fixed": "cycling_laws:Fixed",
    "coherence_levels": "cycling_laws:CoherenceLevels",
    "cadence": "cycling_laws:Cadence",
    "assist_as_needed": "cycling_laws:AssistAsNeeded",
    "symmetry": "cycling_laws:Symmetry",
    "hold_torque": "torque_law:HoldTorque",
}
LAWS = Registry(
    "control law",
    "myodrive.laws",
    {name: f"myodrive.control.{path}" for name, path in _BUILT_IN.items()},
)


@dataclass(frozen=True)
class Observation:
    time_s: float
    effort: Floats  # per muscle: 0 at rest or in doubt, 1 at the calibrated maximum
    in_control: bool = True  # false while what the law asks for is not given
    torques: Mapping[str, Torque] = field(default_factory=dict)  # the latest, by muscle
    value: Floats = field(default_factory=lambda: np.empty(0))  # the estimator's own, per muscle
    crank: Crank | None = None
    forces: CrankForces | None = None
    cadence_rpm: float = 0.0  # that the protocol asks for; 0 if it does not
    relaxed: bool = False  # for so long that an effort-driven law is overruled
    ceiling: float = 1.0  # the most charge that is given, which rises after arming
    trimmed: tuple[str, ...] = ()  # the muscles that get less than is asked for, or nothing


class Law(ABC):
    effort_driven = True
    """While this holds, the controller gives a relaxed person nothing, whatever the law asks."""

    regulates = False
    """It raises its charge until a goal is met, so it is held back when a muscle is turned down."""

    Options: type[Section] = Section
    """The settings that the law takes under `controller.options`."""

    alarms: tuple[Alarm, ...] = ()
    """Set by a law that has to end stimulation with a fault."""

    def __init__(self, setup: Setup) -> None:
        self.settings = setup.controller
        self.options: Any = checked(
            self.Options, self.settings.options, f"{self.settings.law} options"
        )
        self.muscles = tuple(setup.muscles)

    @abstractmethod
    def charge(self, observation: Observation) -> Floats:
        """Normalised charge per muscle, from 0 to 1. Called once a step."""


class MovingMean:
    """It forgets entirely, where a low-pass filter would leave a tail."""

    def __init__(self, rows: int, length_s: float) -> None:
        self._steps = max(round(length_s / STEP_S), 1)
        self._rows = rows
        self.clear()

    def clear(self) -> None:
        self._mean = StepMean(self._rows, self._steps)

    def update(self, values: Floats) -> Floats:
        return self._mean.update(values)


class EffortLaw(Law):
    """A law on the pooled and smoothed effort."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._mean = MovingMean(len(self.muscles), self.settings.smoothing_s)

    def pooled(self, effort: Floats) -> Floats:
        # A muscle's pulses must begin before its own EMG does; the others bridge that time.
        return effort.max(keepdims=True).repeat(len(effort)) if self.settings.pooled else effort

    def smoothed(self, observation: Observation) -> Floats:
        return self._mean.update(np.minimum(self.pooled(observation.effort), 1))

    def above_threshold(self, effort: Floats) -> Floats:
        """0 up to the threshold, and 1 at full effort over the gain."""
        threshold, gain = self.settings.threshold, self.settings.gain
        return np.minimum(np.maximum(gain * (effort - threshold) / (1 - threshold), 0), 1)


class Proportional(EffortLaw):
    def charge(self, observation: Observation) -> Floats:
        return self.above_threshold(self.smoothed(observation))
