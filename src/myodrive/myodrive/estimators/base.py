"""What an estimator takes and gives."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from myodrive.plugins import Registry
from myodrive.records import MAX_SATURATION, Floats, Marks, step_samples
from myodrive.setup.learnt import Learnt
from myodrive.setup.loading import checked
from myodrive.setup.loop import UNTAUGHT_METHOD, EstimatorSettings
from myodrive.setup.parts import Parts
from myodrive.setup.section import Section
from myodrive.signals.streams import samples_in

WINDOW_STEPS = 20
"""The drive is an RMS over this many steps: 200 ms."""

_BUILT_IN = {
    "learning": "learning.estimator:Learning",
    "adaptive": "adaptive:Adaptive",
    "prediction": "prediction:Prediction",
    "gram_schmidt": "prediction:GramSchmidt",
    "window_rms": "window:WindowRms",
    "comb_rms": "comb:CombRms",
    "comb_mean": "comb:CombMean",
    "comb_count": "comb:CombCount",
    "highpass_mute": "highpass_mute:HighpassMute",
    "mains_removal": "spectral:MainsRemoval",
    "median_frequency": "spectral:MedianFrequency",
    "wavelet_bursts": "spectral:WaveletBursts",
    "coherence_beta": "coherence:BetaCoherence",
    "coherence_sub": "coherence:SignificantBetaCoherence",
    "coherence_interest": "coherence:CoherenceOfInterest",
    "mwave_ptp": "mwave:PeakToPeak",
    "mwave_spa": "mwave:SecondPhaseArea",
    "mwave_rms": "mwave:MWaveRms",
    "mwave_latency": "mwave:Latency",
    "mwave_torque": "mwave:Torque",
}
ESTIMATORS = Registry(
    "estimator",
    "myodrive.estimators",
    {name: f"myodrive.estimators.{path}" for name, path in _BUILT_IN.items()},
)


@dataclass(frozen=True)
class Estimate:
    """Arrays of shape (channels, steps), each value as of the end of its step."""

    value: Floats  # in the estimator's unit
    confidence: Floats
    evoked_rms: Floats
    cleaned: Floats | None = None
    """If asked for: the samples that were read as EMG, a few steps late, and NaN elsewhere."""


class Estimator(ABC):
    """Streaming and causal. After a gap in the samples, a new one is made."""

    unit = "V"
    """Of the value, when the input is in volts."""

    gives_drive = True
    """False for a measure such as coherence: the loop then runs on `adaptive`."""

    leak = 1.0
    """Share of the evoked RMS that this method may take for drive. Controllers discount it."""

    blanking_ms = 10.0
    """Unless the setup gives another."""

    restored_share = 1.0
    """How much of the effort, once corrected for what pulses mask, the spasm guard believes."""

    max_saturation = MAX_SATURATION
    """The share of its window that may be at the amplifier's rail."""

    follows_rhythm = False
    """Without a sync line, it wants its pulses found with the help of their train's rhythm."""

    reads_under_m_wave = False
    """It needs no quiet part of the period, and so can work at 50 Hz."""

    learns = False
    """It has `learnt` and `teach`."""

    wants_cleaned = False
    """Set when `Estimate.cleaned` would be used."""

    cleaned_delay_steps = 0
    """How late that comes."""

    Options: type[Section] = Section
    """The settings that the method takes under `estimator.options`."""

    def __init__(
        self, settings: EstimatorSettings, rate_hz: float, channels: int, mains_hz: float
    ) -> None:
        self.options: Any = checked(self.Options, settings.options, f"{settings.method} options")
        self.rate_hz = rate_hz
        self.channels = channels
        self.mains_hz = mains_hz
        self.step = step_samples(rate_hz)
        self.blanking = samples_in(settings.blanking_ms or self.blanking_ms, rate_hz)
        vars(self).setdefault("gives_drive", self.gives_drive_with(settings))
        self.prepare()

    @classmethod
    def gives_drive_with(cls, _settings: EstimatorSettings) -> bool:
        """For a method whose options decide that."""
        return cls.gives_drive

    def prepare(self) -> None:  # noqa: B027 - a method without state needs none
        """Make the method's own state."""

    @abstractmethod
    def update(self, emg: Floats, pulse: Marks, clipped: Marks) -> Estimate:
        """Takes arrays of shape (channels, samples) that hold one or more whole steps."""

    def note_charges(self, charges_uc: Floats) -> None:  # noqa: B027 - few methods use them
        """Comes before `update` if the method learns, in the shape of its arrays.

        At each pulse it has the charge that was commanded for that muscle, and else NaN.
        """

    def learnt(self) -> list[Learnt | None]:
        """What it now knows of each channel. Ask every few seconds, or early responses are lost."""
        return [None] * self.channels

    def teach(self, learnt: Sequence[Learnt | None]) -> None:  # noqa: B027 - few methods learn
        """Start from what `learnt` once gave."""

    def rms(self, value: Floats) -> Floats:
        """The voluntary RMS that values stand for."""
        return value


def driving_method(setup: Parts) -> Estimator | type[Estimator]:
    """The method that closes the loop: the chosen one, if that gives a drive.

    Our own are slow to make, and their class says all. A plug-in may set its traits as it is made.
    """
    settings = setup.estimator
    method: type[Estimator] = ESTIMATORS.load(settings.method)
    chosen: Estimator | type[Estimator] = method
    gives_drive = method.gives_drive_with(settings)
    if settings.method not in _BUILT_IN:
        signal = setup.daq.rate_hz, len(setup.muscles), setup.emg_amplifier.mains_hz
        gives_drive = (chosen := method(settings, *signal)).gives_drive
    return chosen if gives_drive else ESTIMATORS.load(UNTAUGHT_METHOD)
