"""A whole setup, and the rules between its sections. docs/settings.md comes from here."""

import math
from typing import Literal

from pydantic import Field, model_validator

from myodrive.errors import choices
from myodrive.setup.front_ends import SWITCHED
from myodrive.setup.loop import (
    CommutatorSettings,
    ControllerSettings,
    EstimatorSettings,
    SafetySettings,
)
from myodrive.setup.profile import MuscleProfile, Profile
from myodrive.setup.protocol import Protocol
from myodrive.setup.rig import (
    MAX_RATE_HZ,
    MIN_RATE_HZ,
    AmplifierSettings,
    CrankSensor,
    DaqSettings,
    EncoderSettings,
    ErgotrainerSettings,
    ExoskeletonSettings,
    GraphSettings,
    Muscle,
    PanelSettings,
    Sensor,
    Side,
    StimulatorSettings,
)
from myodrive.setup.section import Name, Section
from myodrive.setup.simulation import SimulationSettings

__all__ = [
    "MAX_INPUT_AGE_S",
    "MAX_RATE_HZ",
    "MIN_RATE_HZ",
    "AmplifierSettings",
    "EncoderSettings",
    "EstimatorSettings",
    "SafetySettings",
    "Setup",
    "rms_current_ma",
]

MAX_INPUT_AGE_S = 0.15
"""No pulse leaves later than this after its oldest input. It is no setting, on purpose."""

_SIMULATED_DAQS = ("simulated", "file")
_SIMULATED_TRAINERS = ("simulated", "manual", "none")


class Setup(Section):
    format_version: Literal[1] = Field(1, description="Version of the setup format.")
    name: Name = Field(description="Names the trial and its bag.")
    description: str = Field("", description="What the setup is for.")
    duration_s: float | None = Field(
        None, gt=0, le=86400, description="Length of a trial; without it, until stopped."
    )
    muscles: dict[Name, Muscle] = Field(min_length=1)
    daq: DaqSettings = DaqSettings()
    encoder: EncoderSettings | None = Field(
        EncoderSettings(), description="`null` for a rig without a crank."
    )
    sensors: dict[Name, Sensor] = Field({}, description="Of angle, force or torque.")
    crank_forces: dict[Side, CrankSensor] = Field({}, description="For `left` and `right`.")
    panel: PanelSettings = PanelSettings()
    emg_amplifier: AmplifierSettings = AmplifierSettings()
    estimator: EstimatorSettings = EstimatorSettings()
    controller: ControllerSettings = ControllerSettings()
    commutator: CommutatorSettings = CommutatorSettings()
    stimulator: StimulatorSettings = StimulatorSettings()
    ergotrainer: ErgotrainerSettings = ErgotrainerSettings()
    exoskeleton: ExoskeletonSettings | None = Field(
        None, description="See [devices](devices.md#exoskeletons)."
    )
    safety: SafetySettings = SafetySettings()
    graph: GraphSettings = GraphSettings()
    simulation: SimulationSettings = SimulationSettings()
    protocol: Protocol | None = Field(
        None, description="Its settings, or the names of [protocols](protocols.md) or their files."
    )
    profile: Profile = Field(description="Its settings, or the name of its file.")

    @property
    def simulated(self) -> bool:
        """Whether no real device takes part."""
        return (
            self.daq.driver in _SIMULATED_DAQS
            and self.stimulator.driver == "emulated"
            and self.stimulator.markers is None
            and self.ergotrainer.driver in (*_SIMULATED_TRAINERS, "motomed")
            and (self.encoder is None or self.encoder.port is None)
            # Nothing tells whether a real motor listens to it.
            and (self.exoskeleton is None or self.simulation.exoskeleton)
        )

    def is_emulated(self, node: str) -> bool:
        """Whether the device of this node is one that the simulator offers."""
        device = getattr(self, node)
        serial_encoder = node == "encoder" and device and device.driver.startswith("serial")
        return bool(
            device.port is None
            if serial_encoder
            else device and device.driver in ("simulated", "emulated")
        )

    @property
    def on_a_person(self) -> bool:
        """Whether both the EMG and the pulses are real."""
        return self.daq.driver not in _SIMULATED_DAQS and self.stimulator.driver != "emulated"

    @property
    def daq_feels_pulses(self) -> bool:
        """A recording does not, nor does the simulated rider feel a real stimulator's."""
        apart = self.daq.driver == "simulated" and self.stimulator.driver != "emulated"
        return not (apart or self.daq.driver == "file")

    @property
    def emg_channels(self) -> dict[str, str]:
        """The DAQ channel of each muscle."""
        return {
            name: str(self.muscles[muscle.follows or name].emg_channel)
            for name, muscle in self.muscles.items()
        }

    @property
    def recorded_muscles(self) -> list[str]:
        """Those with an EMG channel of their own."""
        return [name for name, muscle in self.muscles.items() if muscle.follows is None]

    @property
    def pulse_rate_hz(self) -> float:
        rate_hz, mains_hz = self.commutator.rate_hz, self.emg_amplifier.mains_hz
        # 16.66 is to mean a third of 50 Hz as well.
        return (
            mains_hz / math.ceil(mains_hz / rate_hz - 0.02)
            if self.commutator.mains_locked
            else rate_hz
        )

    @property
    def peak_rate_hz(self) -> float:
        """The highest that the commutator may reach, a doublet counting as two."""
        settings = self.commutator
        if settings.by_angle:
            volleys_hz = 6 * self.safety.max_cadence_rpm / settings.closest_deg
            return volleys_hz * (2 if settings.mode == "doublet" else 1)
        return self.pulse_rate_hz / (1 - settings.jitter * (settings.mode == "jittered"))

    @property
    def motor_used(self) -> bool:
        steps = self.protocol.steps if self.protocol else []
        by_setup = self.ergotrainer.mode == "cadence" and self.ergotrainer.driver != "none"
        return by_setup or any(step.motor_rpm is not None for step in steps)

    @property
    def needs_arming(self) -> bool:
        return bool(self.stimulation) or self.motor_used

    @property
    def stimulation(self) -> set[str]:
        """Of `law` and `preset`, those that this trial uses."""
        if self.protocol is None:
            return {"law"}
        return {step.stimulation for step in self.protocol.steps if step.stimulation != "none"}

    @property
    def channels(self) -> tuple[str, ...]:
        """Every DAQ channel in use."""
        wired = (
            *(muscle.emg_channel for muscle in self.muscles.values()),
            self.encoder.channel if self.encoder else None,
            self.emg_amplifier.sync_channel,
            self.safety.stop_channel,
            self.panel.button_channel,
            *(sensor.channel for sensor in self.sensors.values()),
            *(name for sensor in self.crank_forces.values() for name in sensor.channels),
        )
        return tuple(name for name in wired if name is not None)

    @property
    def daq_channels(self) -> tuple[str, ...]:
        """Those that the converter gives: an angle from elsewhere joins them afterwards."""
        elsewhere = (
            self.encoder.channel if self.encoder and self.encoder.driver != "analog" else None
        )
        return tuple(name for name in self.channels if name != elsewhere)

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
        for name, muscle in self.muscles.items():
            if name not in self.profile.muscles:
                raise ValueError(f"the profile has no limits for '{name}'; add that muscle to it")
            if self.encoder and self.profile.muscles[name].start_deg is None:
                raise ValueError(
                    f"the profile has no crank angles for '{name}'; add start_deg and stop_deg"
                )
            if muscle.follows and muscle.follows not in self.recorded_muscles:
                hint = choices(muscle.follows, self.recorded_muscles)
                raise ValueError(f"'{name}' follows no muscle with an emg_channel; {hint}")
        for mishap in self.simulation.mishaps:
            if mishap.muscle is not None and mishap.muscle not in self.muscles:
                hint = choices(mishap.muscle, self.muscles)
                raise ValueError(f"simulation.mishaps: no muscle '{mishap.muscle}'; {hint}")
        for node in ("daq", "stimulator", "ergotrainer"):
            device = getattr(self, node)
            if device.port is not None and device.driver in (*_SIMULATED_TRAINERS, "emulated"):
                raise ValueError(f"the {device.driver} {node} takes no port; set {node}.driver too")
        if self.emg_amplifier.sync_channel is not None and self.daq.rate_hz < 1000:
            raise ValueError("a sync pulse of 1 ms could fall between samples; raise daq.rate_hz")
        if self.ergotrainer.driver == "simulated" and not (
            self.daq.driver == "simulated" and self.encoder
        ):
            raise ValueError(
                "a simulated trainer needs a simulated DAQ and a crank; set ergotrainer.driver=none"
            )
        return self

    @model_validator(mode="after")
    def _devices_that_need_others(self) -> "Setup":
        encoder, simulated_daq = self.encoder, self.daq.driver == "simulated"
        if self.ergotrainer.driver == "motomed":
            if self.stimulator.model != "rehastim2" or self.ergotrainer.port:
                raise ValueError("a MOTOmed has no port but a RehaStim 2; make that the stimulator")
            if self.stimulator.driver == "emulated" and not (simulated_daq and encoder):
                raise ValueError("an emulated MOTOmed needs the simulated DAQ, and a crank")
        if encoder and encoder.driver != "analog":
            needs_port = encoder.driver == "joint_state" or (
                encoder.driver != "ergometer" and not simulated_daq
            )
            if needs_port and encoder.port is None:
                raise ValueError(f"the encoder {encoder.driver} needs its encoder.port")
            if encoder.driver == "ergometer" and self.ergotrainer.driver == "none":
                raise ValueError("there is no ergometer to give the angle; set ergotrainer.driver")
            if self.commutator.lead_ms + encoder.latency_ms > 70:
                raise ValueError("a slow angle leaves 70 ms for lead_ms and latency_ms; lower them")
        if encoder and encoder.port and encoder.driver in ("analog", "ergometer"):
            raise ValueError(f"the encoder {encoder.driver} takes no port; set encoder.driver too")
        for joint in self.exoskeleton.joints.values() if self.exoskeleton else ():
            for name in joint.keys() - self.muscles.keys():
                raise ValueError(f"exoskeleton: no muscle '{name}'; {choices(name, self.muscles)}")
        return self

    @model_validator(mode="after")
    def _parts_that_need_others(self) -> "Setup":
        commutator, amplifier = self.commutator, self.emg_amplifier
        steps = self.protocol.steps if self.protocol else []
        by_crank = {
            f"the mode {commutator.mode}": commutator.by_angle,
            "skipped_turns": commutator.skipped_turns,
            "crank_forces": self.crank_forces,
            "a step with a cadence": any(s.cadence_rpm or s.exhausted_rpm for s in steps),
        }
        if self.encoder is None and (
            part := next((k for k, used in by_crank.items() if used), None)
        ):
            raise ValueError(f"{part} needs a crank; give the setup an encoder")
        hidden = amplifier.dead_time_ms > 0 or amplifier.front_end in SWITCHED
        if (
            self.stimulation
            and amplifier.sync_channel is None
            and (hidden or commutator.mode == "doublet")
        ):
            raise ValueError(
                "these pulses cannot be told from their artefacts; give a sync_channel"
            )
        if amplifier.band_hz and self.daq.rate_hz < 2 * amplifier.band_hz[1]:
            raise ValueError(
                "the amplifier passes more than half the sample rate; raise daq.rate_hz"
            )
        if commutator.mode == "doublet" and commutator.doublet_ms < (
            self.profile.min_doublet_ms or math.inf
        ):
            raise ValueError("the profile allows no such doublets; see its min_doublet_ms")
        return self

    @model_validator(mode="after")
    def _protocol_fits(self) -> "Setup":
        for step in self.protocol.steps if self.protocol else ():
            if step.peak_share and not self.profile.peak_power_w:
                raise ValueError(
                    "the profile has no peak_power_w; measure it with the protocol incremental_ride"
                )
            if (step.cadence_rpm or 0) > 0.9 * self.safety.max_cadence_rpm:
                raise ValueError(f"step '{step.name}' is too near safety.max_cadence_rpm; slow it")
            wanted = [("muscle", name, list(self.muscles)) for name in step.muscles]
            wanted += [("sensor", step.sensor, list(self.sensors))] if step.sensor else []
            for kind, name, known in wanted:
                if name not in known:
                    hint = choices(name, known)
                    raise ValueError(f"step '{step.name}' needs the {kind} '{name}'; {hint}")
            if step.target and step.sensor not in self.profile.sensors:
                raise ValueError(
                    f"the profile has no range for the sensor '{step.sensor}'; "
                    "measure it with `myodrive calibrate`"
                )
        return self

    @model_validator(mode="after")
    def _real_stimulator(self) -> "Setup":
        real_motor = self.exoskeleton and not self.simulation.exoskeleton
        if real_motor and (self.daq.driver in _SIMULATED_DAQS or self.profile.simulated):
            raise ValueError(
                "a simulated effort or profile must never move a real exoskeleton; give a real "
                "daq.driver and --profile, or set simulation.exoskeleton=true"
            )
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
        rate_hz, profile, commutator = self.peak_rate_hz, self.profile, self.commutator
        slower = (
            "spread commutator.angles_deg" if commutator.by_angle else "lower commutator.rate_hz"
        )
        if rate_hz > profile.max_rate_hz:
            raise ValueError(
                f"pulses could come at {rate_hz:.3g} Hz, above profile.max_rate_hz; {slower}"
            )
        period_ms = (
            2000 / rate_hz - commutator.doublet_ms
            if commutator.mode == "doublet"
            else 1000 / rate_hz
        )
        lost_ms = max(self.estimator.blanking_ms or 15, self.emg_amplifier.dead_time_ms + 3)
        if self.stimulation and period_ms < lost_ms + 10:
            raise ValueError(
                f"less than 10 ms of EMG is left between pulses; {slower}, "
                "or shorten estimator.blanking_ms or the amplifier's dead time"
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
