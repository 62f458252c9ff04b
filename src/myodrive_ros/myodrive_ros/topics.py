"""Every topic and service of the graph. Names are relative, but for /diagnostics."""

from dataclasses import dataclass, replace

from myodrive import records


@dataclass(frozen=True)
class Topic:
    """All are reliable: a lost block is a gap, and a lost command a fault."""

    name: str
    message: str
    publisher: str | None = None  # None: anyone
    subscribers: tuple[str, ...] = ()  # besides the recorder
    record: type | None = None
    latched: bool = False
    depth: int = 100  # one second of the loop: a longer stall ends stimulation anyway


def _own(
    name: str, record: type, publisher: str, readers: str = "", latched: bool = False
) -> Topic:
    message = f"myodrive_msgs/msg/{record.__name__}"
    return Topic(
        name, message, publisher, tuple(readers.split()), record, latched, 1 if latched else 100
    )


TRIAL = _own("trial", records.Trial, "daq", latched=True)
SAMPLES = _own("daq/samples", records.Samples, "daq", "emg_amplifier encoder sensors protocol")
EMG = _own("emg", records.Emg, "emg_amplifier", "estimator")
CRANK = _own("crank", records.Crank, "encoder", "commutator controller protocol")
FORCES = _own("crank/forces", records.CrankForces, "encoder", "controller")
DRIVE = _own("drive", records.Drive, "estimator", "controller")
INTENSITY = _own("intensity", records.Intensity, "controller", "commutator exoskeleton")
COMMAND = _own("stim/command", records.StimCommand, "commutator", "stimulator")
RANGES = _own("commutator/ranges", records.Ranges, "commutator", latched=True)
LINES = _own("commutator/lines", records.Lines, "commutator")
TRUST = _own("commutator/trust", records.Trust, "commutator")
DELIVERED = _own("stim/delivered", records.StimDelivered, "stimulator", "estimator")
STIM_STATE = _own(
    "stim/state",
    records.StimState,
    "stimulator",
    "commutator controller protocol tones daq ergotrainer exoskeleton",
    latched=True,
)
TRAINER_STATE = _own(
    "ergotrainer/state", records.ErgotrainerState, "ergotrainer", "stimulator daq commutator"
)
RECORDER_STATE = _own("recorder/state", records.RecorderState, "recorder", "stimulator")
SENSORS = _own("sensors", records.Readings, "sensors", "controller")
TORQUE = _own("torque", records.Torque, "estimator", "controller")
PROTOCOL_STATE = _own(
    "protocol/state", records.ProtocolState, "protocol", "controller simulator ergotrainer tones"
)
PROTOCOL_MARKS = _own("protocol/marks", records.ProtocolMark, "protocol")
TRUTH = _own("sim/truth", records.RiderTruth, "simulator")
RECEIVED = _own("sim/pulses", records.ReceivedPulse, "simulator")
STOP = Topic("stim/stop", "std_msgs/msg/String", depth=10)
JOINT_STATES = Topic("joint_states", "sensor_msgs/msg/JointState", depth=10)
EFFORT_COMMANDS = Topic(
    "effort_controller/commands", "std_msgs/msg/Float64MultiArray", "exoskeleton", depth=1
)
SIMULATED_EFFORT = replace(EFFORT_COMMANDS, name="sim/effort_commands")  # no real motor hears it
DIAGNOSTICS = Topic("/diagnostics", "diagnostic_msgs/msg/DiagnosticArray", depth=30)

TOPICS = (
    TRIAL,
    SAMPLES,
    EMG,
    CRANK,
    DRIVE,
    INTENSITY,
    COMMAND,
    FORCES,
    RANGES,
    LINES,
    TRUST,
    DELIVERED,
    STIM_STATE,
    TRAINER_STATE,
    RECORDER_STATE,
    SENSORS,
    TORQUE,
    PROTOCOL_STATE,
    PROTOCOL_MARKS,
    TRUTH,
    RECEIVED,
    JOINT_STATES,
    EFFORT_COMMANDS,
    SIMULATED_EFFORT,
    STOP,
    DIAGNOSTICS,
)
OPTIONAL = (JOINT_STATES, EFFORT_COMMANDS, SIMULATED_EFFORT)
"""Whether these have a publisher depends on more than the list of nodes."""

TOPIC_OF = {topic.record: topic for topic in TOPICS if topic.record}

ARM_SERVICE = "stim/arm"
STOP_SERVICE = "stim/stop"
RESET_SERVICE = "stim/reset"
MARK_SERVICE = "protocol/mark"
SET_LOAD_SERVICE = "ergotrainer/set_load"
SET_MODE_SERVICE = "ergotrainer/set_mode"
SHIFT_RANGE_SERVICE = "commutator/shift_range"
