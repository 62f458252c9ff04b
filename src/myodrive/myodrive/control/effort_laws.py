"""The laws of MeCFES (Thorsen). Each works in intensity, the share of the current's range.

Current grows with the root of the normalised charge, so they return intensity squared.
"""

import math

import numpy as np
from pydantic import Field, model_validator

from myodrive.control.laws import EffortLaw, MovingMean, Observation
from myodrive.errors import MyodriveError
from myodrive.estimators.base import WINDOW_STEPS
from myodrive.records import STEP_S, Floats
from myodrive.setup import Setup
from myodrive.setup.section import Section


class _LowPass:
    def __init__(self, rows: int, time_constant_s: float) -> None:
        self.value = np.zeros(rows)
        self._pull = -math.expm1(-STEP_S / time_constant_s)

    def update(self, values: Floats) -> Floats:
        self.value = self.value + self._pull * (values - self.value)
        return self.value


class _SteadiedOptions(Section):
    lowpass_s: float = Field(0.5, ge=0.001, le=2, description="Steadies the effort.")


class _Steadied(EffortLaw):
    """A few motor units give so uneven an effort that a short mean would chatter."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._low_pass = _LowPass(len(self.muscles), self.options.lowpass_s)

    def smoothed(self, observation: Observation) -> Floats:
        return self._low_pass.update(self.pooled(observation.effort))


class PiecewiseLinear(EffortLaw):
    """I = I_offset + (Z − Z_offset)·gain above Z_offset, else 0, and never above I_max."""

    class Options(Section):
        mean_periods: int | None = Field(
            None, ge=4, le=40, description="Average over so many pulse periods, not `smoothing_s`."
        )
        lowpass_s: float | None = Field(
            None, ge=0.02, le=2, description="Or a first-order low-pass with this time constant."
        )

        @model_validator(mode="after")
        def _one_filter(self) -> "PiecewiseLinear.Options":
            if self.mean_periods and self.lowpass_s:
                raise ValueError("give mean_periods or lowpass_s, not both")
            return self

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._filter: _LowPass | MovingMean = self._mean
        if self.options.mean_periods:  # the estimator's window has averaged the first of them
            length_s = self.options.mean_periods / setup.pulse_rate_hz - WINDOW_STEPS * STEP_S
            self._filter = MovingMean(len(self.muscles), length_s)
        elif self.options.lowpass_s:
            self._filter = _LowPass(len(self.muscles), self.options.lowpass_s)

    def charge(self, observation: Observation) -> Floats:
        if observation.relaxed and isinstance(self._filter, MovingMean):
            self._filter.clear()  # or one stray count would bring back the whole last second
        return self.above_threshold(self._filter.update(self.pooled(observation.effort))) ** 2


class _Switched(_Steadied):
    """On above `options.on_effort`, and off again only below `controller.threshold`."""

    class Options(_SteadiedOptions):
        on_effort: float = Field(0.4, gt=0, lt=1, description="Effort that switches it on.")
        intensity: float = Field(1, gt=0, le=1, description="What is then given.")

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        if self.options.on_effort <= self.settings.threshold:
            raise MyodriveError(
                "controller.options.on_effort must be above controller.threshold, "
                "which switches off; raise it"
            )
        self.on = np.zeros(len(self.muscles), bool)

    def switch(self, observation: Observation) -> None:
        level = np.where(self.on, self.settings.threshold, self.options.on_effort)
        self.on = self.smoothed(observation) > level


class OnOff(_Switched):
    def charge(self, observation: Observation) -> Floats:
        self.switch(observation)
        return self.on * float(self.options.intensity) ** 2


class Triggered(_Switched):
    """Each new effort starts one train. As under any law, it is silent while the person relaxes."""

    class Options(_Switched.Options):
        train_s: float = Field(4, ge=0.5, le=60, description="Length of a train.")
        ramp_s: float = Field(0.5, ge=0.01, le=5, description="Its rise, and its fall.")
        pause_s: float = Field(2, ge=0.3, le=60, description="No new train starts this soon after.")

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        if self.options.train_s > setup.profile.max_train_s:
            raise MyodriveError("controller.options.train_s is above profile.max_train_s; lower it")
        self._began_s = np.full(len(self.muscles), -np.inf)
        self._ended_s = self._began_s.copy()

    def charge(self, observation: Observation) -> Floats:
        options, now_s, was_on = self.options, observation.time_s, self.on
        self.switch(observation)
        starts = self.on & ~was_on & (now_s >= self._ended_s + options.pause_s)
        starts &= observation.in_control
        self._began_s[starts], self._ended_s[starts] = now_s, now_s + options.train_s
        if not observation.in_control:
            self._ended_s = np.minimum(self._ended_s, now_s)
        inside_s = np.minimum(now_s - self._began_s, self._ended_s - now_s)
        intensity: Floats = options.intensity * np.clip(inside_s / options.ramp_s, 0, 1)
        return intensity**2


class Stepped(_Steadied):
    class Options(_SteadiedOptions):
        levels: int = Field(3, ge=1, le=10, description="Even steps of intensity, besides off.")
        hysteresis: float = Field(
            0.3, ge=0, lt=1, description="A level holds until effort is this many steps below it."
        )

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._level = np.zeros(len(self.muscles))

    def charge(self, observation: Observation) -> Floats:
        levels = self.options.levels
        asked = self.above_threshold(self.smoothed(observation)) * levels
        held = np.clip(self._level, np.ceil(asked), np.ceil(asked + self.options.hysteresis))
        self._level = np.where(asked > 0, held, 0)
        intensity: Floats = self._level / levels
        return intensity**2
