"""Every setting of a setup, declared once. docs/settings.md is generated from here."""

import math
from typing import Annotated, Literal

from pydantic import Field, JsonValue, model_validator

from myodrive.errors import choices
from myodrive.records import Floats
from myodrive.setup.profile import MuscleProfile, Profile
from myodrive.setup.section import Section
from myodrive.setup.simulation import SimulationSettings

MAX_INPUT_AGE_S = 0.15
"""No pulse leaves later than this after its oldest input. It is no setting, on purpose."""

MIN_RATE_HZ = 500
MAX_RATE_HZ = 50_000

_SIMULATED_DAQS = ("simulated", "file")
_SIMULATED_TRAINERS = ("simulated", "none")

Name = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]*$", max_length=64)]


class Muscle(Section):
    emg_channel: str = Field(description="DAQ channel of its EMG.")
    stim_channel: int = Field(ge=1, le=8, description="Stimulator output.")


class DaqSettings(Section):
    driver: str = Field("simulated", description="`simulated`, `file` or a plug-in.")
    port: str | None = Field(None, description="The device, or the recording for `file`.")
    rate_hz: float = Field(
        2000, ge=MIN_RATE_HZ, le=MAX_RATE_HZ, description="Sample rate. A file's must match."
    )
    block_ms: float = Field(10, ge=2, le=50, description="Length of a block of samples.")

    @property
    def block_samples(self) -> int:
        return max(1, round(self.rate_hz * self.block_ms / 1000))


class EncoderSettings(Section):
    channel: str = Field("crank", description="DAQ channel of the angle ramp.")
    ramp_start: float = Field(5, description="Reading as a forward turn begins (V from a DAQ).")
    ramp_end: float = Field(0, description="Reading as that turn ends.")
    offset_deg: float = Field(
        0, ge=-360, le=360, description="Crank angle at `ramp_start`; 0 is left top dead centre."
    )

    def angle_deg(self, readings: Floats) -> Floats:
        turns = (readings - self.ramp_start) / (self.ramp_end - self.ramp_start)
        return 360 * turns + self.offset_deg

    @model_validator(mode="after")
    def _has_span(self) -> "EncoderSettings":
        if self.ramp_start == self.ramp_end:
            raise ValueError("ramp_start and ramp_end are equal; give the two ends of the ramp")
        return self


class AmplifierSettings(Section):
    gain: float = Field(1000, gt=0, description="Channel reading per volt at the skin.")
    rail: float | None = Field(
        None, gt=0, description="Reading at which the amplifier clips; learnt if not given."
    )
    highpass_hz: float = Field(10, ge=1, le=100, description="Corner of the offset filter.")
    mains_hz: Literal[50, 60] = Field(50, description="Mains frequency.")
    sync_channel: str | None = Field(
        None, description="Channel that rises at each pulse. Without it the artefact is used."
    )
    sync_threshold: float = Field(0.5, description="Reading above which the sync line is high.")


class EstimatorSettings(Section):
    method: str = Field("adaptive", description="See [estimators](estimators.md).")
    blanking_ms: float | None = Field(
        None, ge=1, le=50, description="Ignored after each pulse; the method's own if not given."
    )
    options: dict[str, JsonValue] = Field({}, description="The method's own settings.")


class ControllerSettings(Section):
    law: str = Field("proportional", description="`proportional` or a plug-in.")
    pooled: bool = Field(True, description="All muscles follow the strongest effort among them.")
    threshold: float = Field(0.2, ge=0.05, lt=1, description="Effort below which nothing is given.")
    gain: float = Field(1, gt=0, le=3, description="At 1, full effort gives full charge.")
    smoothing_s: float = Field(0.25, ge=0.01, le=0.3, description="Length of the mean over effort.")
    evoked_leak: float | None = Field(
        None,
        ge=0.01,
        le=2,
        description="Share of the evoked RMS to discount; else the estimator's.",
    )
    options: dict[str, JsonValue] = Field({}, description="The law's own settings.")


class CommutatorSettings(Section):
    mode: Literal["continuous"] = Field("continuous", description="A fixed rate within each range.")
    rate_hz: float = Field(20, ge=10, le=100, description="Pulse rate.")
    advance_s: float = Field(0.2, ge=0, le=0.5, description="Ranges come earlier by this much.")
    ramp_deg: float = Field(30, ge=0, le=180, description="Ramp at each end of a range.")
    lead_ms: float = Field(50, ge=20, le=90, description="How far ahead pulses are sent.")


class StimulatorSettings(Section):
    driver: str = Field("emulated", description="`emulated`, `rehastim1` or a plug-in.")
    port: str | None = Field(None, description="Serial port of a real stimulator.")
    dummy_load: bool = Field(
        False, description="Only resistors are attached, so the simulated rider may drive it."
    )


class ErgotrainerSettings(Section):
    driver: str = Field("simulated", description="`simulated`, `none` or a plug-in.")
    port: str | None = Field(None, description="Where a real trainer is attached.")
    level: float = Field(3, ge=0, le=9, description="Resistance at the start.")


class SafetySettings(Section):
    stop_channel: str | None = Field(
        None, description="DAQ channel of a normally closed stop switch: below 2.5 V is stop."
    )
    min_cadence_rpm: float = Field(10, ge=5, le=60, description="Slower than this is a stall.")
    max_cadence_rpm: float = Field(90, gt=60, le=130, description="Faster than this is racing.")
    spasm_effort: float = Field(3, ge=1.5, le=5, description="Effort that counts as a spasm.")
    loose_hum_uv: float = Field(
        500, ge=20, le=2000, description="RMS hum that counts as a loose electrode."
    )


class GraphSettings(Section):
    reach: Literal["local", "network"] = Field(
        "local", description="`network` leaves DDS discovery to the ROS environment variables."
    )
    restart_s: float = Field(
        20,
        gt=0,
        le=50,
        description="`run` starts the nodes once more if they take this long to join.",
    )


class Setup(Section):
    format_version: Literal[1] = Field(1, description="Version of the setup format.")
    name: Name = Field(description="Names the trial and its bag.")
    description: str = Field("", description="What the setup is for.")
    duration_s: float | None = Field(
        None, gt=0, le=86400, description="Length of a trial; without it, until stopped."
    )
    muscles: dict[Name, Muscle] = Field(min_length=1)
    daq: DaqSettings = DaqSettings()
    encoder: EncoderSettings = EncoderSettings()
    emg_amplifier: AmplifierSettings = AmplifierSettings()
    estimator: EstimatorSettings = EstimatorSettings()
    controller: ControllerSettings = ControllerSettings()
    commutator: CommutatorSettings = CommutatorSettings()
    stimulator: StimulatorSettings = StimulatorSettings()
    ergotrainer: ErgotrainerSettings = ErgotrainerSettings()
    safety: SafetySettings = SafetySettings()
    graph: GraphSettings = GraphSettings()
    simulation: SimulationSettings = SimulationSettings()
    profile: Profile

    @property
    def simulated(self) -> bool:
        """Whether no real device takes part."""
        return (
            self.daq.driver in _SIMULATED_DAQS
            and self.stimulator.driver == "emulated"
            and self.ergotrainer.driver in _SIMULATED_TRAINERS
        )

    @property
    def daq_feels_pulses(self) -> bool:
        """A recording does not, nor does the simulated rider feel a real stimulator's."""
        apart = self.daq.driver == "simulated" and self.stimulator.driver != "emulated"
        return not (apart or self.daq.driver == "file")

    @property
    def emg_channels(self) -> dict[str, str]:
        """The DAQ channel of each muscle."""
        return {name: muscle.emg_channel for name, muscle in self.muscles.items()}

    @property
    def channels(self) -> tuple[str, ...]:
        """Every DAQ channel in use."""
        optional = (self.emg_amplifier.sync_channel, self.safety.stop_channel)
        lines = [name for name in optional if name is not None]
        return (*self.emg_channels.values(), self.encoder.channel, *lines)

    @property
    def muscle_profiles(self) -> list[MuscleProfile]:
        """The profile of each muscle, in the setup's order."""
        return [self.profile.muscles[name] for name in self.muscles]

    @model_validator(mode="after")
    def _wiring(self) -> "Setup":
        outputs = [muscle.stim_channel for muscle in self.muscles.values()]
        for kind, used in (("DAQ channel", list(self.channels)), ("stim_channel", outputs)):
            if twice := [name for name in used if used.count(name) > 1]:  # type: ignore[arg-type]
                raise ValueError(f"{kind} {twice[0]!r} is used twice; give each its own")
        for name in self.muscles:
            if name not in self.profile.muscles:
                raise ValueError(f"the profile has no limits for '{name}'; add that muscle to it")
        for mishap in self.simulation.mishaps:
            if mishap.muscle is not None and mishap.muscle not in self.muscles:
                hint = choices(mishap.muscle, self.muscles)
                raise ValueError(f"simulation.mishaps: no muscle '{mishap.muscle}'; {hint}")
        for node in ("daq", "stimulator", "ergotrainer"):
            device = getattr(self, node)
            if device.port is not None and device.driver in ("simulated", "emulated", "none"):
                raise ValueError(f"the {device.driver} {node} takes no port; set {node}.driver too")
        if self.emg_amplifier.sync_channel is not None and self.daq.rate_hz < 1000:
            raise ValueError("a sync pulse of 1 ms could fall between samples; raise daq.rate_hz")
        if self.ergotrainer.driver == "simulated" and self.daq.driver != "simulated":
            raise ValueError(
                "a simulated trainer needs a simulated DAQ; set ergotrainer.driver=none"
            )
        return self

    @model_validator(mode="after")
    def _real_stimulator(self) -> "Setup":
        if self.stimulator.driver == "emulated":
            return self
        if self.daq.driver == "file":
            raise ValueError("a recording may never stimulate; set stimulator.driver=emulated")
        if self.profile.simulated:
            raise ValueError(
                f"stimulator '{self.stimulator.driver}' is not the emulated one, so it needs a "
                "participant's own limits; give them with --profile FILE"
            )
        if self.daq.driver == "simulated" and not self.stimulator.dummy_load:
            raise ValueError(
                "a simulated rider's effort must never stimulate a person; choose a real "
                "daq.driver, or attach resistors and set stimulator.dummy_load=true"
            )
        return self

    @model_validator(mode="after")
    def _timing_and_dose(self) -> "Setup":
        rate_hz, profile = self.commutator.rate_hz, self.profile
        if rate_hz > profile.max_rate_hz:
            raise ValueError("commutator.rate_hz is above profile.max_rate_hz; lower it")
        if 1000 / rate_hz < (self.estimator.blanking_ms or 15) + 10:
            raise ValueError(
                "less than 10 ms of EMG is left between pulses; "
                "lower commutator.rate_hz or estimator.blanking_ms"
            )
        if self.commutator.lead_ms < self.daq.block_ms + 15:
            raise ValueError("commutator.lead_ms must be 15 ms above daq.block_ms; raise it")
        for name, muscle in zip(self.muscles, self.muscle_profiles, strict=True):
            rms_ma = rms_current_ma(muscle.pulse.max_current_ma, muscle.pulse.max_width_us, rate_hz)
            density = rms_ma / muscle.limits.electrode_area_cm2
            if density > profile.max_density_ma_per_cm2:
                raise ValueError(
                    f"'{name}' would get {density:.2f} mA/cm², above the profile's "
                    f"{profile.max_density_ma_per_cm2:g}; use larger electrodes or weaker pulses"
                )
        return self


def rms_current_ma(current_ma: float, width_us: float, rate_hz: float) -> float:
    """RMS current of a train of biphasic pulses."""
    return current_ma * math.sqrt(2 * width_us * 1e-6 * rate_hz)
