"""A participant's limits, ranges and calibration."""

from typing import Literal

from pydantic import Field, model_validator

from myodrive.setup.section import Section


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


class MuscleProfile(Section):
    limits: Limits
    pulse: PulseRange
    start_deg: float = Field(ge=0, lt=360, description="Crank angle at which the muscle starts.")
    stop_deg: float = Field(ge=0, lt=360, description="Where it stops; the range may cross 0°.")
    rest_rms_uv: float = Field(ge=0, description="Drive of the relaxed muscle.")
    max_rms_uv: float = Field(gt=0, description="Drive at full effort.")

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
        if self.start_deg == self.stop_deg:
            raise ValueError("start_deg and stop_deg are equal; give the muscle a range")
        return self


class Profile(Section):
    format_version: Literal[1] = Field(1, description="Version of the profile format.")
    participant: str = Field(min_length=1, description="A pseudonym. It goes into every bag.")
    simulated: bool = Field(False, description="Made for the simulator: real devices refuse it.")
    max_rate_hz: float = Field(50, gt=0, le=200, description="Highest pulse rate of a channel.")
    max_density_ma_per_cm2: float = Field(2, gt=0, le=2, description="Highest RMS current density.")
    max_rise_uc_per_s: float = Field(
        40, gt=0, le=200, description="How fast charge may rise above its peak of the last 2 s."
    )
    max_train_s: float = Field(
        5, gt=0, le=600, description="Longest train on a channel with no pause of 0.2 s."
    )
    max_armed_s: float = Field(3600, gt=0, le=86400, description="Longest time armed at a stretch.")
    muscles: dict[str, MuscleProfile] = Field(min_length=1)
