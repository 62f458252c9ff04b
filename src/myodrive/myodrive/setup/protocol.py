"""A protocol as data: blocks of timed steps."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from myodrive.setup.rig import MAX_LEVEL, MAX_POWER_W
from myodrive.setup.section import Course, Name, Section

_MOST_STEPS = 10_000

_Span = Annotated[float, Field(ge=0.2)]


class Step(Section):
    name: Name = Field(description="Names it in the bag.")
    duration_s: float = Field(ge=0.1, le=86400, description="Its length.")
    instruction: str = Field("", max_length=200, description="Shown while it runs.")
    stimulation: Literal["none", "law", "preset"] = Field(
        "none", description="None, by the setup's law, or along `intensity`."
    )
    muscles: tuple[Name, ...] = Field((), description="Those that it is about; all if none.")
    intensity: Course = Field(
        (), description="Points of `[time_s, share]` of the profile's pulse range; 0 is no pulse."
    )
    peak_ma: float | None = Field(
        None, gt=0, description="Intensity 1 is then only this far above the lowest current."
    )
    rise_ma: float | None = Field(
        None, ge=0.5, description="Repeat it, `peak_ma` rising by this, up to the highest current."
    )
    bursts_s: tuple[_Span, _Span] | None = Field(
        None, description="`[on, off]`: stimulate in bursts of this rhythm."
    )
    envelope: Course = Field(
        (), description="Points of `[time_s, share]` that scale the law's intensity."
    )
    fatigue_ease: float | None = Field(
        None, gt=0, lt=1, description="M-wave loss from which the law's intensity is eased off."
    )
    fatigue_end: float | None = Field(
        None, gt=0, le=1, description="M-wave loss that ends all steps with this setting."
    )
    resumes: bool = Field(
        False, description="After a stop it goes on where it was. Otherwise it begins anew."
    )
    each_muscle: bool = Field(False, description="Repeat it for each of its muscles, one by one.")
    whole_turn: bool = Field(
        False, description="Preset pulses ignore the muscle's range, in order to measure it."
    )
    effort: float | None = Field(None, ge=0, le=1, description="What the person is asked for.")
    isometric: bool = Field(False, description="The lever or crank is to be locked.")
    sensor: Name | None = Field(None, description="The sensor to follow `target` with.")
    target: Course = Field(
        (), description="Points of `[time_s, share]` of that sensor's range in the profile."
    )
    margin: float = Field(0.1, gt=0, le=1, description="Either side of the target, as a share.")
    level: float | None = Field(
        None, ge=0, le=MAX_LEVEL, description="Sets the trainer's resistance."
    )
    power_w: float | None = Field(None, ge=0, le=MAX_POWER_W, description="Or its constant power.")
    peak_share: float | None = Field(None, gt=0, le=1.5, description="Or that, of `peak_power_w`.")
    motor_rpm: float | None = Field(None, ge=0, le=100, description="Or its motor's cadence.")
    cadence_rpm: float | None = Field(
        None, ge=15, le=120, description="To be held: by the rider, to a metronome, or by the law."
    )
    exhausted_rpm: float | None = Field(
        None, gt=0, description="The protocol ends once the cadence stays below this for 5 s."
    )
    metronome_hz: float | None = Field(
        None, ge=0.2, le=4, description="Else once a turn, if paced."
    )
    feedback: bool = Field(False, description="Show the participant the estimator's value.")
    weight_kg: float | None = Field(None, ge=0, le=50, description="On each pedal, with no rider.")
    marks: tuple[Name, ...] = Field(
        (), description="The operator marks these in turn; the last one ends the step."
    )

    @model_validator(mode="after")
    def _whole(self) -> "Step":
        if (self.stimulation == "preset") != bool(self.intensity):
            raise ValueError("`stimulation: preset` and `intensity` go together; give both")
        if (self.peak_ma or self.rise_ma) and not self.intensity:
            raise ValueError("peak_ma and rise_ma scale an `intensity`; give one")
        loads = (self.level, self.power_w, self.peak_share, self.motor_rpm)
        if sum(load is not None for load in loads) > 1:
            raise ValueError("give only one of level, power_w, peak_share and motor_rpm")
        if self.weight_kg is not None and self.stimulation != "none":
            raise ValueError("with weight_kg there is no rider to stimulate; drop one of them")
        if (self.envelope or self.fatigue_ease) and self.stimulation != "law":
            raise ValueError("envelope and fatigue_ease scale a law; set `stimulation: law`")
        if self.fatigue_ease and self.fatigue_ease >= (self.fatigue_end or 0):
            raise ValueError("fatigue_ease needs a higher fatigue_end; give one")
        if self.resumes and self.marks:
            raise ValueError("a step with marks cannot resume; drop one of them")
        alone = self.each_muscle or len(self.muscles) == 1
        if self.whole_turn and not (self.intensity and self.motor_rpm and alone):
            raise ValueError("whole_turn needs an intensity, a motor_rpm, and one muscle at a time")
        if bool(self.sensor) != bool(self.target):
            raise ValueError("`sensor` and `target` go together; give both")
        return self


class Block(Section):
    steps: tuple[Step, ...] = Field(min_length=1)
    repeat: int = Field(1, ge=1, le=1000, description="How often its steps are run.")
    shuffle: bool = Field(False, description="Run all of those in random order.")
    rest_s: float = Field(
        0, ge=0, le=3600, description="A rest of this length follows each of its steps."
    )


class Protocol(Section):
    name: str = Field(min_length=1, description="Names it in the summary.")
    description: str = Field("", description="What it is for.")
    seed: int | None = Field(None, ge=0, description="Fixes the shuffling; else new each trial.")
    patience_s: float = Field(
        300, ge=1, le=3600, description="After waiting this long to be armed, the trial ends."
    )
    blocks: tuple[Block, ...] = Field(min_length=1, description="Groups of steps, in their order.")

    @property
    def steps(self) -> list[Step]:
        """As written: neither repeated nor shuffled."""
        return [step for block in self.blocks for step in block.steps]

    @model_validator(mode="after")
    def _bounded(self) -> "Protocol":
        if sum(len(block.steps) * block.repeat for block in self.blocks) > _MOST_STEPS:
            raise ValueError(f"it has over {_MOST_STEPS} steps; split it into several trials")
        return self
