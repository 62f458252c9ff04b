"""What the stages hand to each other.

Each record has the fields of the message of the same name in myodrive_msgs, where they are
explained. Blocks of samples are arrays of shape (channels, samples). A field that is added later
needs a default, which older bags are then read with.
"""

import math
import secrets
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Marks = NDArray[np.bool_]

STEP_S = 0.01
"""The loop's step. Results fall on this grid, however the samples were cut into blocks."""

MIN_CONFIDENCE = 0.5
"""A drive with less confidence than this must not be used."""

MAX_SATURATION = 0.02
"""With more of its window than this at the amplifier's rail, a drive gets no confidence."""

MAX_NOTE_CHARACTERS = 2000

ID_LIMIT = 2**53
"""Ids stay below this, since PlotJuggler refuses a number that a float cannot hold."""


def new_id() -> int:
    """For a trial or an arming. It is never 0."""
    return 1 + secrets.randbelow(ID_LIMIT - 1)


def step_samples(rate_hz: float) -> int:
    return max(1, round(rate_hz * STEP_S))


def _unmeasured() -> Floats:
    return np.empty(0)


@dataclass(frozen=True)
class DaqTime:
    trial_id: int
    time_s: float
    host_s: float

    def at(self, time_s: float) -> "DaqTime":
        """Another moment on the same clock."""
        if time_s == self.time_s:
            return self
        return DaqTime(self.trial_id, time_s, self.host_s + (time_s - self.time_s))


@dataclass(frozen=True)
class Alarm:
    cause: str
    detail: str


@dataclass(frozen=True)
class Pulse:
    channel: int
    time_s: float
    current_ma: float
    width_us: float

    @property
    def charge_uc(self) -> float:
        return self.current_ma * self.width_us / 1000


@dataclass(frozen=True)
class Samples:
    clock: DaqTime
    first_index: int
    rate_hz: float
    channels: tuple[str, ...]
    values: Singles
    commanded: tuple[Pulse, ...] = ()

    def channel(self, name: str) -> Singles:
        row: Singles = self.values[self.channels.index(name)]
        return row


@dataclass(frozen=True)
class Emg:
    clock: DaqTime
    first_index: int
    rate_hz: float
    muscles: tuple[str, ...]
    emg_v: Singles
    pulse: Marks
    clipped: Marks
    charges_uc: Floats = field(default_factory=_unmeasured)


@dataclass(frozen=True)
class Drive:
    clock: DaqTime
    muscles: tuple[str, ...]
    rms_v: Floats
    confidence: Floats
    evoked_rms_v: Floats
    hum_rms_v: Floats
    saturation: Floats
    pulse_seen_s: Floats
    gaps: int
    value: Floats
    unit: str
    mains_hz: float = math.nan
    emg_like: Floats = field(default_factory=_unmeasured)
    interference_rms_v: Floats = field(default_factory=_unmeasured)
    interference_hz: Floats = field(default_factory=_unmeasured)
    noise_rms_v: Floats = field(default_factory=_unmeasured)
    level_v: Floats = field(default_factory=_unmeasured)
    cleaned_v: Singles = field(default_factory=lambda: np.empty(0, np.float32))


@dataclass(frozen=True)
class Crank:
    clock: DaqTime
    angle_deg: float
    cadence_rpm: float
    valid: bool
    reading_deg: float = math.nan


@dataclass(frozen=True)
class CrankForces:
    clock: DaqTime
    angle_deg: float
    left_tangential_n: float
    left_radial_n: float
    right_tangential_n: float
    right_radial_n: float
    left_power_w: float
    right_power_w: float
    symmetry: float


@dataclass(frozen=True)
class Ranges:
    trial_id: int
    muscles: tuple[str, ...]
    start_deg: Floats
    stop_deg: Floats


@dataclass(frozen=True)
class Trim:
    trial_id: int
    time_s: float
    muscles: tuple[str, ...]
    shares: Floats
    overall: float


@dataclass(frozen=True)
class Fatigue:
    clock: DaqTime
    muscles: tuple[str, ...]
    loss: Floats


@dataclass(frozen=True)
class Lines:
    clock: DaqTime
    trigger_on_s: float
    trigger_off_s: float
    blanking_on_s: float
    blanking_off_s: float


@dataclass(frozen=True)
class Trust:
    clock: DaqTime
    turns: int
    agreement: float
    muscles: tuple[str, ...]
    ratio: Floats
    error: Floats
    wander: Floats


@dataclass(frozen=True)
class Intensity:
    clock: DaqTime
    muscles: tuple[str, ...]
    effort: Floats
    charge: Floats
    alarms: tuple[Alarm, ...]
    pulse_seen_s: Floats
    input_age_s: float = 0.0
    assist: Floats = field(default_factory=_unmeasured)
    whole_turn: bool = False


@dataclass(frozen=True)
class Readings:
    clock: DaqTime
    sensors: tuple[str, ...]
    values: Floats

    def value(self, sensor: str) -> float:
        return float(self.values[self.sensors.index(sensor)])


@dataclass(frozen=True)
class Torque:
    clock: DaqTime
    muscle: str
    torque_nm: float
    fatigue: float
    ptp_v: float
    spa_v_ms: float


@dataclass(frozen=True)
class ProtocolState:
    clock: DaqTime
    status: str
    index: int
    count: int
    name: str
    instruction: str
    elapsed_s: float
    duration_s: float
    stimulation: str
    muscles: tuple[str, ...]
    chosen: tuple[str, ...]
    charge: Floats
    effort: float
    isometric: bool
    sensor: str
    target: float
    margin: float
    awaited: str
    load_mode: str
    load: float
    cadence_rpm: float
    metronome_hz: float
    feedback: bool
    weight_kg: float
    law_share: Floats = field(default_factory=_unmeasured)
    whole_turn: bool = False


@dataclass(frozen=True)
class ProtocolMark:
    clock: DaqTime
    event: str
    index: int
    name: str
    step_json: str


@dataclass(frozen=True)
class StimCommand:
    clock: DaqTime
    arming_id: int
    sequence: int
    pulses: tuple[Pulse, ...]
    alarms: tuple[Alarm, ...]
    pulse_seen_s: Floats


@dataclass(frozen=True)
class StimDelivered:
    trial_id: int
    pulse: Pulse
    due_s: float
    input_age_s: float


@dataclass(frozen=True)
class StimState:
    trial_id: int
    state: str
    arming_id: int
    cause: str
    detail: str
    released: int
    dropped: int
    stops: int = 0
    spasms: int = 0


@dataclass(frozen=True)
class ErgotrainerState:
    trial_id: int
    level: float
    power_w: float
    cadence_rpm: float
    mode: str = "level"
    target: float = math.nan
    prompt: str = ""
    angle_deg: float = math.nan
    angle_host_s: float = math.nan
    read_host_s: float = math.nan


@dataclass(frozen=True)
class RecorderState:
    trial_id: int
    messages: int
    stops: int = 0
    stopped_by: str = ""


@dataclass(frozen=True)
class OperatorState:
    trial_id: int


@dataclass(frozen=True)
class Note:
    clock: DaqTime
    text: str


@dataclass(frozen=True)
class Trial:
    trial_id: int
    format_version: int
    simulated: bool
    setup_yaml: str
    versions: tuple[str, ...]
    imported_from: str = ""
    imported_sync: str = ""


@dataclass(frozen=True)
class RiderTruth:
    time_s: float
    effort: float
    angle_deg: float
    cadence_rpm: float
    power_w: float
    muscles: tuple[str, ...]
    voluntary_rms_v: Floats
    fatigue: Floats
    torque_nm: float = math.nan


@dataclass(frozen=True)
class ReceivedPulse:
    pulse: Pulse
    host_s: float


def trial_of(record: object) -> int | None:
    """The trial that a record belongs to, if it says."""
    return getattr(getattr(record, "clock", record), "trial_id", None)
