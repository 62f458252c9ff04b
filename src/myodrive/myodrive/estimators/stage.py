"""The estimator stage: any estimator, with the signal checks that hold for all of them."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from myodrive.estimators.base import ESTIMATORS, WINDOW_STEPS, Estimator
from myodrive.records import (
    MIN_CONFIDENCE,
    Drive,
    Emg,
    Floats,
    Marks,
    step_samples,
)
from myodrive.setup.learnt import Learnt
from myodrive.setup.loop import UNTAUGHT_METHOD
from myodrive.setup.rig import side_of
from myodrive.setup.schema import EstimatorSettings, Setup
from myodrive.signals.hum import MainsMeter
from myodrive.signals.interference import InterferenceWatch
from myodrive.signals.quality import QualityMeter
from myodrive.signals.streams import Steps
from myodrive.signals.sudden_hum import SuddenHum

_MARK_MS = 1.0  # how far a pulse may be from its mark


class DriveEstimator:
    def __init__(
        self,
        settings: EstimatorSettings,
        rate_hz: float,
        channels: int,
        mains_hz: float,
        dead_time_ms: float = 0.0,
        measures_mains: bool = False,
        loop: Setup | None = None,
        learnt: Sequence[Learnt | None] = (),
        gives_cleaned: bool = False,
    ) -> None:
        """No method reads within the amplifier's dead time, whatever its own blanking.

        With `measures_mains`, `mains_hz` holds only until the signal shows the other mains.
        `loop` is the setup of a closed loop, and adds the checks for interference that it needs.
        `learnt` is what a calibration has taught, by channel. `gives_cleaned` fills `cleaned_v`.
        """
        self._settings = settings
        self._dead_time_ms = dead_time_ms
        self._rate_hz, self._channels, self._mains_hz = rate_hz, channels, mains_hz
        self._mains = MainsMeter(rate_hz, channels, mains_hz) if measures_mains else None
        self._loop, self._learnt, self._gives_cleaned = loop, learnt, gives_cleaned
        self._step = step_samples(rate_hz)
        self._steps = Steps(self._step)
        self._gaps = 0
        self._restart()

    @classmethod
    def for_setup(cls, setup: Setup) -> "DriveEstimator":
        """The stage as it runs in a trial's loop."""
        amplifier, count = setup.emg_amplifier, len(setup.muscles)
        return cls(
            setup.estimator,
            setup.daq.rate_hz,
            count,
            amplifier.mains_hz,
            amplifier.dead_time_ms,
            measures_mains=True,
            loop=setup,
            learnt=setup.learnt,
            gives_cleaned=True,
        )

    @property
    def gives_drive(self) -> bool:
        """Whether the chosen method is the one that closes the loop."""
        return self._chosen.gives_drive

    @property
    def leak(self) -> float:
        """That of the method which closes the loop."""
        return self._driving.leak

    @property
    def restored_share(self) -> float:
        """That of the method which closes the loop."""
        return self._driving.restored_share

    @property
    def max_saturation(self) -> float:
        """That of the method which closes the loop."""
        return self._driving.max_saturation

    def learnt(self) -> list[Learnt | None]:
        """What the method now knows of each channel. A restart goes on from there."""
        self._learnt = self._driving.learnt()
        return self._learnt

    def process(self, emg: Emg) -> list[Drive]:
        if not self._steps.follows(emg.first_index):
            self._gaps += 1
            self._restart()
        charges_uc = np.full(emg.pulse.shape, np.nan)
        if 0 < len(emg.charges_uc) == np.count_nonzero(emg.pulse):
            charges_uc[emg.pulse] = emg.charges_uc
        index, (values, *others) = self._steps.push(
            emg.first_index, emg.emg_v, emg.pulse, emg.clipped, charges_uc
        )
        if not values.size:
            return []
        signal = values.astype(np.float64), *others
        if self._mains is None:
            return self._drives(emg, index, *signal)
        drives: list[Drive] = []
        for mains_hz, steps in groupby(self._mains.update(*signal[:2])):
            if mains_hz != self._mains_hz:
                self._mains_hz = mains_hz
                self._restart()
            start = len(drives) * self._step
            part = np.s_[:, start : start + len(list(steps)) * self._step]
            drives += self._drives(emg, index + start, *(each[part] for each in signal))
        return drives

    def _drives(
        self, emg: Emg, index: int, values: Floats, pulse: Marks, clipped: Marks, charges_uc: Floats
    ) -> list[Drive]:
        signal = values, pulse, clipped
        if self._driving.learns:
            self._driving.note_charges(charges_uc)
        chosen = self._chosen.update(*signal)
        drive = chosen if self._driving is self._chosen else self._driving.update(*signal)
        quality = self._quality.update(*signal)
        usable = (quality.saturation <= self.max_saturation) & ~quality.flat
        trusted = usable & (chosen.confidence >= MIN_CONFIDENCE)
        last_samples = index + np.arange(self._step - 1, values.shape[1], self._step)
        # The step is the last axis of each.
        fields: dict[str, Any] = {
            "rms_v": self._driving.rms(drive.value),
            "confidence": drive.confidence * usable,
            "evoked_rms_v": drive.evoked_rms,
            "hum_rms_v": quality.hum_rms,
            "saturation": quality.saturation,
            "pulse_seen_s": np.maximum((last_samples - quality.since_pulse) / emg.rate_hz, -1),
            "value": np.where(trusted, chosen.value, np.nan),
        }
        if self._gives_cleaned and drive.cleaned is not None:
            by_step = drive.cleaned.astype(np.float32).reshape(len(values), -1, self._step)
            fields["cleaned_v"] = by_step.transpose(2, 0, 1)
        if self._loop:
            found = self._interference.update(values, pulse, drive.cleaned, fields["rms_v"])
            sizes = np.sort(np.abs(values).reshape(len(values), -1, self._step), axis=2)
            fields |= {
                "hum_rms_v": np.maximum(quality.hum_rms, self._sudden_hum.update(values, pulse)),
                "emg_like": found.emg_like,
                "interference_rms_v": found.rms,
                "interference_hz": found.hz,
                "noise_rms_v": found.noise_rms,
                "level_v": sizes[:, :, self._step // 2],
            }
        return [
            Drive(
                clock=emg.clock.at((last + 1) / emg.rate_hz),
                muscles=emg.muscles,
                gaps=self._gaps,
                unit=self._chosen.unit,
                mains_hz=self._mains_hz,
                **dict(zip(fields, columns, strict=True)),
            )
            for last, *columns in zip(
                last_samples.tolist(), *(each.T for each in fields.values()), strict=True
            )
        ]

    def _restart(self) -> None:
        rate_hz, mains_hz, dead_time_ms = self._rate_hz, self._mains_hz, self._dead_time_ms
        self._chosen = self._driving = self._made(self._settings)
        if not self._chosen.gives_drive:
            self._driving = self._made(EstimatorSettings(method=UNTAUGHT_METHOD))
        self._quality = QualityMeter(rate_hz, self._channels, mains_hz, WINDOW_STEPS, dead_time_ms)
        if self._learnt:
            self._driving.teach(self._learnt)
        self._driving.wants_cleaned = self._gives_cleaned or self._loop is not None
        if self._loop:
            sides = [side_of(name) for name in self._loop.emg_sources]
            effort_v = 1e-6 * np.array(self._loop.threshold_rms_uv)
            self._interference = InterferenceWatch(rate_hz, sides, effort_v, mains_hz, dead_time_ms)
            self._sudden_hum = SuddenHum(rate_hz, self._channels, dead_time_ms)

    def _made(self, settings: EstimatorSettings) -> Estimator:
        method: type[Estimator] = ESTIMATORS.load(settings.method)
        deaf_ms = self._dead_time_ms + _MARK_MS
        if self._dead_time_ms and deaf_ms > (settings.blanking_ms or method.blanking_ms):
            settings = settings.model_copy(update={"blanking_ms": deaf_ms})
        return method(settings, self._rate_hz, self._channels, self._mains_hz)
