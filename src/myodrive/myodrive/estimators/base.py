"""What an estimator takes and gives."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from myodrive.plugins import Registry
from myodrive.records import Floats, Marks, step_samples
from myodrive.setup.schema import EstimatorSettings

WINDOW_STEPS = 20
"""The drive is an RMS over this many steps: 200 ms."""

ESTIMATORS = Registry(
    "estimator",
    "myodrive.estimators",
    {
        "adaptive": "myodrive.estimators.adaptive:Adaptive",
        "prediction": "myodrive.estimators.prediction:Prediction",
    },
)


@dataclass(frozen=True)
class Estimate:
    """Arrays of shape (channels, steps), each value as of the end of its step."""

    rms: Floats
    confidence: Floats
    evoked_rms: Floats


class Estimator(ABC):
    """Streaming and causal. After a gap in the samples, a new one is made."""

    leak = 0.5
    """Share of the evoked RMS that this method may take for drive. Controllers discount it."""

    def __init__(
        self, settings: EstimatorSettings, rate_hz: float, channels: int, mains_hz: float
    ) -> None:
        self.settings = settings
        self.rate_hz = rate_hz
        self.channels = channels
        self.mains_hz = mains_hz
        self.step = step_samples(rate_hz)

    @abstractmethod
    def update(self, emg: Floats, pulse: Marks, clipped: Marks) -> Estimate:
        """Takes arrays of shape (channels, samples) that hold one or more whole steps."""
