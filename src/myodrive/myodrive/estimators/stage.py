"""The estimator stage: any estimator, with the signal checks that hold for all of them."""

import numpy as np

from myodrive.estimators.base import ESTIMATORS, WINDOW_STEPS, Estimator
from myodrive.records import MAX_SATURATION, MIN_CONFIDENCE, Drive, Emg, step_samples
from myodrive.setup.schema import EstimatorSettings, Setup
from myodrive.signals.quality import QualityMeter
from myodrive.signals.streams import Steps

_MARK_MS = 1.0  # how far a pulse may be from its mark


class DriveEstimator:
    def __init__(
        self,
        settings: EstimatorSettings,
        rate_hz: float,
        channels: int,
        mains_hz: float,
        dead_time_ms: float = 0.0,
    ) -> None:
        """No method reads within the amplifier's dead time, whatever its own blanking."""
        self._settings = settings
        self._dead_time_ms = dead_time_ms
        self._signal = (rate_hz, channels, mains_hz)
        self._step = step_samples(rate_hz)
        self._steps = Steps(self._step)
        self._gaps = 0
        self._restart()

    @classmethod
    def for_setup(cls, setup: Setup) -> "DriveEstimator":
        amplifier, count = setup.emg_amplifier, len(setup.muscles)
        return cls(
            setup.estimator, setup.daq.rate_hz, count, amplifier.mains_hz, amplifier.dead_time_ms
        )

    @property
    def gives_drive(self) -> bool:
        """Whether the chosen method is the one that closes the loop."""
        return self._chosen.gives_drive

    @property
    def leak(self) -> float:
        """That of the method which closes the loop."""
        return self._driving.leak

    def process(self, emg: Emg) -> list[Drive]:
        if not self._steps.follows(emg.first_index):
            self._gaps += 1
            self._restart()
        index, (values, pulse, clipped) = self._steps.push(
            emg.first_index, emg.emg_v, emg.pulse, emg.clipped
        )
        if not values.size:
            return []
        signal = values.astype(np.float64), pulse, clipped
        chosen = self._chosen.update(*signal)
        drive = chosen if self._driving is self._chosen else self._driving.update(*signal)
        quality = self._quality.update(*signal)
        usable = (quality.saturation <= MAX_SATURATION) & ~quality.flat
        trusted = usable & (chosen.confidence >= MIN_CONFIDENCE)
        last_samples = index + np.arange(self._step - 1, values.shape[1], self._step)
        by_step = zip(
            self._driving.rms(drive.value).T,
            (drive.confidence * usable).T,
            drive.evoked_rms.T,
            quality.hum_rms.T,
            quality.saturation.T,
            np.maximum((last_samples - quality.since_pulse) / emg.rate_hz, -1).T,
            np.where(trusted, chosen.value, np.nan).T,
            strict=True,
        )
        drives = []
        for rms, confidence, evoked, hum, saturation, seen_s, value in by_step:
            index += self._step
            clock = emg.clock.at(index / emg.rate_hz)
            signals = rms, confidence, evoked, hum, saturation, seen_s
            drives.append(Drive(clock, emg.muscles, *signals, self._gaps, value, self._chosen.unit))
        return drives

    def _restart(self) -> None:
        self._chosen = self._driving = self._made(self._settings)
        if not self._chosen.gives_drive:
            self._driving = self._made(EstimatorSettings())
        self._quality = QualityMeter(*self._signal, WINDOW_STEPS, self._dead_time_ms)

    def _made(self, settings: EstimatorSettings) -> Estimator:
        method: type[Estimator] = ESTIMATORS.load(settings.method)
        deaf_ms = self._dead_time_ms + _MARK_MS
        if self._dead_time_ms and deaf_ms > (settings.blanking_ms or method.blanking_ms):
            settings = settings.model_copy(update={"blanking_ms": deaf_ms})
        return method(settings, *self._signal)
