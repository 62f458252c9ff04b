"""A participant's limits, ranges and calibration."""

from itertools import pairwise
from typing import Annotated, Literal

from pydantic import Field, field_validator, model_validator

from myodrive.setup.learnt import Learnt
from myodrive.setup.loop import UNTAUGHT_METHOD, EstimatorSettings
from myodrive.setup.rig import Side
from myodrive.setup.section import Section

MIN_SNR = 3.0
"""Below this, full effort reads less than twice the relaxed muscle: too poor to close a loop."""


PassiveTable = Annotated[tuple[tuple[float, float], ...], Field(min_length=8, max_length=360)]


class Limits(Section):
    """What the gate never lets a pulse exceed."""

    current_ma: float = Field(gt=0, le=130, description="Highest current.")
    width_us: float = Field(gt=0, le=1000, description="Widest phase.")
    charge_uc: float = Field(gt=0, le=65, description="Most charge in one phase.")
    electrode_area_cm2: float = Field(
        gt=0, le=500, description="Area of the smaller electrode, for the current density."
    )


class PulseRange(Section):
    """The pulses that normalised charges of 0 and 1 stand for."""

    min_current_ma: float = Field(0, ge=0, description="Current at the lowest intensity.")
    max_current_ma: float = Field(gt=0, description="Current at full intensity.")
    min_width_us: float = Field(100, gt=0, description="Phase width at the lowest intensity.")
    max_width_us: float = Field(gt=0, description="Phase width at full intensity.")

    @model_validator(mode="after")
    def _in_order(self) -> "PulseRange":
        if self.min_current_ma > self.max_current_ma or self.min_width_us > self.max_width_us:
            raise ValueError("a minimum is above its maximum; lower it")
        return self


class MuscleCalibration(Section):
    ceiling_ma: float = Field(gt=0, description="Where the ramp would have ended.")
    snr: float = Field(ge=0, description="Effort against rest, under the strongest pulses.")
    evoked_leak: float = Field(ge=0.003, le=2, description="Share of the evoked RMS to discount.")
    evoked_rms_uv: float = Field(gt=0, description="The response to the strongest pulses.")
    heard_share: float = Field(
        ge=0.25, le=1, description="Share of an effort that still shows beside that response."
    )


class TorqueModel(Section):
    ptp_weight: float = Field(description="N·m per V of the M-wave's peak-to-peak.")
    spa_weight: float = Field(description="N·m per V·ms of its second phase's area.")
    fresh: tuple[tuple[float, float], ...] = Field(
        min_length=3, description="Points of `[charge_uc, torque_nm]` for the rested muscle."
    )

    @model_validator(mode="after")
    def _rises(self) -> "TorqueModel":
        falls = any(b[0] <= a[0] or b[1] < a[1] for a, b in pairwise(self.fresh))
        if falls or self.fresh[-1][1] <= 0:
            raise ValueError("charge and torque must rise along `fresh`; fit the model again")
        return self


class MuscleProfile(Section):
    limits: Limits
    pulse: PulseRange
    start_deg: float | None = Field(
        None, ge=0, lt=360, description="Crank angle at which it starts."
    )
    stop_deg: float | None = Field(
        None, ge=0, lt=360, description="Where it stops; the range may cross 0°."
    )
    trim: float = Field(
        1, ge=0, le=1, description="Share of its intensity to begin with; 0 is off."
    )
    rest_rms_uv: float = Field(ge=0, description="Drive of the relaxed muscle.")
    max_rms_uv: float = Field(gt=0, description="Drive at full effort.")
    comfort_rate_hz: float | None = Field(
        None, gt=0, description="The pulse rate at which `pulse` was found comfortable."
    )
    calibration: MuscleCalibration | None = Field(None, description="From `calibrate`.")
    learnt: Learnt | None = Field(None, description="From `calibrate`, for the estimator.")
    torque: TorqueModel | None = Field(None, description="From `analyze torque`.")

    @property
    def closes_loop(self) -> bool:
        """False if its calibration found the signal too poor."""
        return self.calibration is None or self.calibration.snr >= MIN_SNR

    @model_validator(mode="after")
    def _consistent(self) -> "MuscleProfile":
        pulse, limits = self.pulse, self.limits
        strongest = {
            "current_ma": pulse.max_current_ma,
            "width_us": pulse.max_width_us,
            "charge_uc": pulse.max_current_ma * pulse.max_width_us / 1000,
        }
        for name, value in strongest.items():
            if value > getattr(limits, name):
                raise ValueError(
                    f"the strongest pulse ({value:g}) is above limits.{name} "
                    f"({getattr(limits, name):g}); lower pulse.max_current_ma or pulse.max_width_us"
                )
        if self.max_rms_uv <= self.rest_rms_uv:
            raise ValueError("max_rms_uv must be above rest_rms_uv; measure both again")
        if (self.start_deg is None) != (self.stop_deg is None):
            raise ValueError("give both start_deg and stop_deg, or neither")
        if self.start_deg is not None and self.start_deg == self.stop_deg:
            raise ValueError("start_deg and stop_deg are equal; give the muscle a range")
        return self


class SensorRange(Section):
    rest: float = Field(description="Relaxed and unstimulated, in the sensor's unit.")
    max: float = Field(description="At full effort with the strongest pulses.")

    def share(self, value: float) -> float:
        return (value - self.rest) / (self.max - self.rest)

    @model_validator(mode="after")
    def _has_span(self) -> "SensorRange":
        if self.rest == self.max:
            raise ValueError("rest and max are equal; measure both again")
        return self


class Calibration(Section):
    date: str = Field(description="When it was made.")
    pulse_rate_hz: float = Field(gt=0, description="The muscles' leaks hold only at this rate.")
    estimator: EstimatorSettings = Field(description="And only with this estimator.")

    @field_validator("estimator")
    @classmethod
    def _first_default(cls, estimator: EstimatorSettings) -> EstimatorSettings:
        return estimator.falling_back_on(UNTAUGHT_METHOD)


class Profile(Section):
    format_version: Literal[1] = Field(1, description="Version of the profile format.")
    participant: str = Field(min_length=1, description="A pseudonym. It goes into every bag.")
    revision: int = Field(0, ge=0, description="Counts the times that myodrive has saved it.")
    simulated: bool = Field(False, description="Made for the simulator: real devices refuse it.")
    max_rate_hz: float = Field(50, gt=0, le=200, description="Highest pulse rate of a channel.")
    min_doublet_ms: float | None = Field(
        None, ge=5, le=20, description="Allows doublets this close, within that rate on average."
    )
    max_density_ma_per_cm2: float = Field(2, gt=0, le=2, description="Highest RMS current density.")
    max_rise_uc_per_s: float = Field(
        40, gt=0, le=200, description="How fast charge may rise above its peak of the last 2 s."
    )
    max_train_s: float = Field(
        5, gt=0, le=600, description="Longest train on a channel with no pause of 0.2 s."
    )
    max_armed_s: float = Field(3600, gt=0, le=86400, description="Longest time armed at a stretch.")
    trim: float = Field(1, ge=0, le=1, description="Multiplies the trim of every muscle.")
    muscles: dict[str, MuscleProfile] = Field(min_length=1)
    sensors: dict[str, SensorRange] = Field({}, description="The range that targets are shares of.")
    passive: dict[Side, PassiveTable] = Field(
        {}, description="Per side, `[tangential_n, radial_n]` by sector; from `analyze passive`."
    )
    thresholds: dict[str, tuple[float, float, float, float]] = Field(
        {}, description="Per estimator, the values between five levels; from `analyze levels`."
    )
    peak_power_w: float | None = Field(None, gt=0, description="From `analyze incremental`.")
    calibration: Calibration | None = Field(None, description="From `calibrate`.")

    def comfort_rate_hz(self, muscle: str) -> float | None:
        """The pulse rate at which a muscle's currents were tried, if they ever were."""
        own, made = self.muscles[muscle], self.calibration
        return own.comfort_rate_hz or (made.pulse_rate_hz if made and own.calibration else None)
