"""Settings of the rig: what is wired where."""

from typing import Literal

from pydantic import Field, model_validator

from myodrive.records import Floats
from myodrive.setup.section import Name, Section

MIN_RATE_HZ = 500
MAX_RATE_HZ = 50_000


class Muscle(Section):
    emg_channel: str | None = Field(None, description="DAQ channel of its EMG.")
    follows: Name | None = Field(None, description="Or the muscle whose EMG drives this one too.")
    stim_channel: int = Field(ge=1, le=8, description="Stimulator output.")

    @model_validator(mode="after")
    def _one_source(self) -> "Muscle":
        if (self.emg_channel is None) == (self.follows is None):
            raise ValueError("give either emg_channel, or the muscle that it follows")
        return self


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


class Sensor(Section):
    channel: str = Field(description="Its DAQ channel.")
    unit: Literal["deg", "N", "N·m"] = Field(description="Of an angle, a force or a torque.")
    scale: float = Field(1, description="Units per reading (per V from a DAQ).")
    zero: float = Field(0, description="The reading that stands for 0.")

    def value(self, readings: Floats) -> Floats:
        return (readings - self.zero) * self.scale

    @model_validator(mode="after")
    def _has_scale(self) -> "Sensor":
        if self.scale == 0:
            raise ValueError("a scale of 0 reads nothing; give the units per volt")
        return self


class PanelSettings(Section):
    button_channel: str | None = Field(
        None, description="DAQ channel of the participant's button: above 2.5 V is pressed."
    )
    tones: bool = Field(False, description="Sound a tone for start, ready, stop and error.")
