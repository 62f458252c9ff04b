"""Settings of the simulated person and rig."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from myodrive.setup.section import Course, Name, Section

SWAPS = ("swapped_stim_leads", "swapped_emg_leads")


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
        "interference",
        "wrong_gain",
        "swapped_stim_leads",
        "swapped_emg_leads",
        "encoder_slip",
    ] = Field(description="What happens.")
    start_s: float = Field(ge=0, description="When it begins.")
    duration_s: float = Field(2, gt=0, description="How long it lasts.")
    peak_mv: float = Field(10, gt=0, le=100, description="Of a `motion` artefact.")
    muscle: str | None = Field(None, description="The muscle it strikes; the first if not given.")
    other: str | None = Field(None, description="The second muscle of a swap.")
    everywhere: bool = Field(False, description="The `interference` reaches every EMG channel.")
    size: float | None = Field(
        None,
        gt=0,
        le=1e6,
        description="A `spasm` in multiples of full effort (7 if not given), or the factor of a "
        "`wrong_gain` (0.001).",
    )
    rms_uv: float | None = Field(
        None,
        gt=0,
        le=1e5,
        description="RMS of `interference` (100 if not given), or of a `loose_electrode`'s hum "
        "(2000).",
    )
    waveform: Literal["sine", "square", "spikes", "sweep", "heartbeat", "noise"] = Field(
        "sine", description="The shape of `interference`. A `sweep` wanders 20 % around its pitch."
    )
    frequency_hz: float = Field(100, gt=0, le=25000, description="How often that shape repeats.")
    rise_s: float = Field(0, ge=0, description="How long `interference` takes to grow to its size.")
    angle_deg: float = Field(180, ge=-180, le=180, description="The size of an `encoder_slip`.")

    @model_validator(mode="after")
    def _swaps_two(self) -> "Mishap":
        if self.kind in SWAPS and (None in (self.muscle, self.other) or self.muscle == self.other):
            raise ValueError(f"{self.kind} needs two muscles; give muscle and other")
        return self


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
    recovery_s: float = Field(
        180, ge=1, le=86400, description="Time constant with which fatigue fades."
    )
    grade: int = Field(2, ge=0, le=5, description="Muscle strength of a limb; not of the rider.")
    able_bodied: bool = Field(False, description="The rider has full command of strong legs.")
    right_strength: float = Field(
        1, gt=0, le=2, description="Of the rider's right leg, to the left."
    )
    stroke_shift_deg: dict[Name, Annotated[float, Field(ge=-90, le=90)]] = Field(
        {}, description="For a muscle of the rider, how much later than usual it pushes best."
    )
    stroke_width: float = Field(
        1, ge=0.5, le=1.3, description="Scales the angle over which each muscle pushes."
    )
    voluntary_rms_uv: float | None = Field(
        None, gt=0, le=2000, description="EMG at full effort; else by grade, or 80 for the rider."
    )
    motor_units: int | None = Field(
        None, ge=2, le=200, description="Under voluntary control; else by grade, or 24."
    )
    coherence_follows: bool = Field(
        False,
        description="[Coherence](simulator.md#coherence) follows effort and fatigue.",
    )
    reflex_depression: float = Field(
        0,
        ge=0,
        le=1,
        description="The share of the H-reflex that a train suppresses: about 0.9 in a healthy "
        "person, and less with spasticity.",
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
    mains_hz: float | None = Field(
        None, ge=45, le=65, description="The room's mains; `emg_amplifier.mains_hz` if not given."
    )
    hum_harmonics: tuple[Annotated[float, Field(ge=0, le=100)], ...] = Field(
        (0, 0.2),
        max_length=20,
        description="Sizes of the hum's harmonics from the second up, as shares of the first.",
    )
    gain: float | None = Field(
        None, gt=0, description="The amplifier's true gain; `emg_amplifier.gain` if not given."
    )
    open_input_v: float = Field(
        0, ge=-10, le=10, description="What an open stop switch or a lost sync line reads."
    )
    open_input_hum_v: float = Field(0, ge=0, le=10, description="RMS hum on such an open input.")
    stim_leads: dict[Name, Name] = Field(
        {}, description="For a muscle's stimulator lead, the muscle that it is really on."
    )
    emg_leads: dict[Name, Name] = Field(
        {}, description="For a muscle's EMG lead, the muscle that it is really on."
    )
    encoder_error_deg: float = Field(
        0, ge=-180, le=180, description="How far an analog or serial encoder reads ahead."
    )
    crosstalk: float = Field(
        0, ge=0, le=0.5, description="Share of each channel, inverted, in unisolated others."
    )
    encoder_freezes_per_min: float = Field(
        90, ge=0, le=300, description="How often the angle signal sticks, for 20 to 170 ms."
    )
    mishaps: tuple[Mishap, ...] = Field(
        (), description="What goes wrong during the trial, and when."
    )
