"""Settings of the simulated person and rig."""

from itertools import pairwise
from typing import Annotated, Literal

from pydantic import Field, field_validator

from myodrive.setup.section import Section

Seconds = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]


class Mishap(Section):
    kind: Literal["spasm", "loose_electrode", "saturation", "jam", "stop_switch", "sync_lost"] = (
        Field(description="What goes wrong.")
    )
    start_s: float = Field(ge=0, description="When it begins.")
    duration_s: float = Field(2, gt=0, description="How long it lasts.")
    muscle: str | None = Field(None, description="The muscle it strikes; the first if not given.")


class SimulationSettings(Section):
    seed: int = Field(0, ge=0, lt=2**63, description="Picks the person and all their chance.")
    effort: tuple[tuple[Seconds, Share], ...] = Field(
        ((0, 0.6),),
        min_length=1,
        description="Points of `[time_s, effort]`, joined by lines; effort runs from 0 to 1.",
    )
    repeat: bool = Field(False, description="Start the effort again after its last point.")
    start_cadence_rpm: float = Field(35, ge=0, le=120, description="A helper's push at the start.")
    start_fatigue: float = Field(0, ge=0, le=1, description="Of every muscle; 1 is spent.")
    voluntary_rms_uv: float = Field(80, gt=0, le=2000, description="EMG at full effort.")
    motor_units: int = Field(24, ge=2, le=200, description="Units under voluntary control.")
    m_wave_mv: float = Field(5, ge=0, le=20, description="Peak of a fresh, full M-wave.")
    noise_rms_uv: float = Field(4, ge=0, le=100, description="Electrode and amplifier noise.")
    hum_rms_uv: float = Field(10, ge=0, le=5000, description="Mains hum.")
    encoder_freezes_per_min: float = Field(
        90, ge=0, le=300, description="How often the angle signal sticks, for 20 to 170 ms."
    )
    mishaps: tuple[Mishap, ...] = ()

    @field_validator("effort")
    @classmethod
    def _in_time_order(
        cls, points: tuple[tuple[float, float], ...]
    ) -> tuple[tuple[float, float], ...]:
        if any(later[0] <= earlier[0] for earlier, later in pairwise(points)):
            raise ValueError("times must rise from point to point")
        return points
