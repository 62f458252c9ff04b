"""Signal quality over the drive's window, whatever the estimator."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myodrive.records import Floats, Marks, step_samples
from myodrive.signals.streams import SincePulse, WindowSum, samples_in

# The spike of a pulse, or of a volley on several channels, may clip without harm.
_SPIKE_MS = 4.0
_RESPONSE_MS = 25.0


@dataclass(frozen=True)
class Quality:
    """Arrays of shape (channels, steps)."""

    saturation: Floats
    hum_rms: Floats
    flat: Marks
    since_pulse: NDArray[np.int64]  # samples


class QualityMeter:
    def __init__(
        self,
        rate_hz: float,
        channels: int,
        mains_hz: float,
        window_steps: int,
        dead_time_ms: float = 0.0,
    ) -> None:
        self._step = step_samples(rate_hz)
        self._window = window_steps * self._step
        self._spike = samples_in(_SPIKE_MS + dead_time_ms, rate_hz)
        self._response = max(samples_in(_RESPONSE_MS, rate_hz), self._spike)
        self._mains_rad = 2 * np.pi * mains_hz / rate_hz
        self._sums = WindowSum(6 * channels, window_steps)
        self._since = SincePulse(channels)
        self._count = 0

    def update(self, emg: Floats, pulse: Marks, clipped: Marks) -> Quality:
        """Takes whole steps."""
        index = np.arange(self._count, self._count + emg.shape[1])
        self._count += emg.shape[1]
        since_pulse = self._since.update(pulse)

        # Hum is read between the responses, whose harmonics may fall on the mains frequency.
        quiet = since_pulse >= self._response
        between = emg * quiet
        phase = self._mains_rad * index
        terms = np.concatenate(
            [
                clipped & (since_pulse >= self._spike),
                quiet,
                between * np.cos(phase),
                between * np.sin(phase),
                between**2,
                np.abs(emg),
            ]
        )
        per_step = terms.reshape(len(terms), -1, self._step).sum(axis=2)
        at_rail, count, cosine, sine, energy, size = self._sums.update(per_step).reshape(
            6, len(emg), -1
        )
        count = np.maximum(count, 1)
        hum_rms = np.sqrt(2) * np.hypot(cosine, sine) / count
        # EMG, too, has power near the mains frequency; only hum has most of its power there.
        dominant = hum_rms**2 > 0.5 * energy / count
        return Quality(
            at_rail / self._window,
            np.where(dominant, hum_rms, 0.0),
            size < 1e-30,
            since_pulse[:, self._step - 1 :: self._step],
        )
