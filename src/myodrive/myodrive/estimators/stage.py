"""The estimator stage: any estimator, with the signal checks that hold for all of them."""

import numpy as np

from myodrive.estimators.base import ESTIMATORS, WINDOW_STEPS, Estimator
from myodrive.records import MAX_SATURATION, Drive, Emg, step_samples
from myodrive.setup.schema import EstimatorSettings, Setup
from myodrive.signals.quality import QualityMeter
from myodrive.signals.streams import Steps


class DriveEstimator:
    def __init__(
        self, settings: EstimatorSettings, rate_hz: float, channels: int, mains_hz: float
    ) -> None:
        self._method: type[Estimator] = ESTIMATORS.load(settings.method)
        self._settings = settings
        self._signal = (rate_hz, channels, mains_hz)
        self._step = step_samples(rate_hz)
        self._steps = Steps(self._step)
        self._gaps = 0
        self._restart()

    @classmethod
    def for_setup(cls, setup: Setup) -> "DriveEstimator":
        mains_hz = setup.emg_amplifier.mains_hz
        return cls(setup.estimator, setup.daq.rate_hz, len(setup.muscles), mains_hz)

    def process(self, emg: Emg) -> list[Drive]:
        if not self._steps.follows(emg.first_index):
            self._gaps += 1
            self._restart()
        index, (values, pulse, clipped) = self._steps.push(
            emg.first_index, emg.emg_v, emg.pulse, emg.clipped
        )
        if not values.size:
            return []
        values = values.astype(np.float64)
        estimate = self._estimator.update(values, pulse, clipped)
        quality = self._quality.update(values, pulse, clipped)
        unusable = (quality.saturation > MAX_SATURATION) | quality.flat
        confidence = np.where(unusable, 0.0, estimate.confidence)
        return [
            Drive(
                clock=emg.clock.at((index + (k + 1) * self._step) / emg.rate_hz),
                muscles=emg.muscles,
                rms_v=estimate.rms[:, k],
                confidence=confidence[:, k],
                evoked_rms_v=estimate.evoked_rms[:, k],
                hum_rms_v=quality.hum_rms[:, k],
                saturation=quality.saturation[:, k],
                gaps=self._gaps,
            )
            for k in range(confidence.shape[1])
        ]

    def _restart(self) -> None:
        self._estimator = self._method(self._settings, *self._signal)
        self._quality = QualityMeter(*self._signal, WINDOW_STEPS)
