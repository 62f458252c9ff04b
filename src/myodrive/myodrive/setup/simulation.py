"""Settings of the simulated person and rig."""

from typing import Literal

from pydantic import Field

from myodrive.setup.section import Course, Section


class Mishap(Section):
    kind: Literal[
        "spasm",
        "loose_electrode",
        "motion",
        "saturation",
        "jam",
        "stop_switch",
        "sync_lost",
        "button",
        "frozen_encoder",
        "lost_samples",
    ] = Field(description="What happens.")
    start_s: float = Field(ge=0, description="When it begins.")
    duration_s: float = Field(2, gt=0, description="How long it lasts.")
    peak_mv: float = Field(10, gt=0, le=100, description="Of a `motion` artefact.")
    muscle: str | None = Field(None, description="The muscle it strikes; the first if not given.")


class SimulationSettings(Section):
    seed: int = Field(0, ge=0, lt=2**63, description="Picks the person and all their chance.")
    effort: Course = Field(
        ((0, 0.6),),
        min_length=1,
        description="Points of `[time_s, effort]`, from 0 to 1. A protocol overrules it.",
    )
    repeat: bool = Field(False, description="Start the effort again after its last point.")
    start_cadence_rpm: float = Field(35, ge=0, le=120, description="A helper's push at the start.")
    flywheel_kg_m2: float = Field(3, ge=1, le=50, description="Inertia, as felt at the crank.")
    start_fatigue: float = Field(0, ge=0, le=1, description="Of every muscle; 1 is spent.")
    grade: int = Field(2, ge=0, le=5, description="Muscle strength of a limb; not of the rider.")
    able_bodied: bool = Field(False, description="The rider has full command of strong legs.")
    right_strength: float = Field(
        1, gt=0, le=2, description="Of the rider's right leg, to the left."
    )
    voluntary_rms_uv: float | None = Field(
        None, gt=0, le=2000, description="EMG at full effort; else by grade, or 80 for the rider."
    )
    motor_units: int | None = Field(
        None, ge=2, le=200, description="Under voluntary control; else by grade, or 24."
    )
    tracking_gain: float = Field(
        0.8, gt=0, le=3, description="Effort added per second for a whole range below a target."
    )
    exoskeleton: bool = Field(
        False, description="The exoskeleton is only a simulated limb's motor."
    )
    makes_marks: bool = Field(False, description="The person marks threshold and comfort limit.")
    m_wave_mv: float = Field(5, ge=0, le=20, description="Peak of a fresh, full M-wave.")
    noise_rms_uv: float = Field(4, ge=0, le=100, description="Electrode and amplifier noise.")
    hum_rms_uv: float = Field(10, ge=0, le=5000, description="Mains hum.")
    crosstalk: float = Field(
        0, ge=0, le=0.5, description="Share of each channel, inverted, in unisolated others."
    )
    encoder_freezes_per_min: float = Field(
        90, ge=0, le=300, description="How often the angle signal sticks, for 20 to 170 ms."
    )
    mishaps: tuple[Mishap, ...] = ()
