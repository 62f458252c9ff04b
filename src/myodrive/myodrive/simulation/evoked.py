"""What a pulse does to the signal: its artefact, and the muscle's electrical response."""

import math

import numpy as np
from scipy.special import expit

from myodrive.records import Floats, Pulse

RESPONSE_S = 0.12

_CHRONAXIE_US = 200.0
_FIBRE_GROUPS = 5
# From pulse to pulse, in each group of fibres.
_SIZE_CV = 0.08
_WIDTH_CV = 0.025
_LATENCY_SD_S = 0.15e-3
_REFLEX_RECOVERY_S = 4.0


class EvokedResponse:
    """The recruitment and M-wave of one muscle."""

    def __init__(
        self,
        peak_v: float,
        rng: np.random.Generator,
        threshold_scale: float = 1.0,
        reflex_depression: float = 0.0,
    ) -> None:
        self._rng = rng
        self._depression, self._last_pulse_s, self._reflex_share = reflex_depression, -math.inf, 1.0
        # In rheobase-equivalent mA. Deeper fibres need more, and answer later and broader.
        self._threshold_ma = threshold_scale * rng.uniform(10, 13)
        self._saturation_ma = threshold_scale * rng.uniform(44, 52)
        depth = (np.arange(_FIBRE_GROUPS) + 0.5) / _FIBRE_GROUPS
        self._depth = depth
        self._latency_s = 8e-3 + 5e-3 * depth + rng.normal(0, 0.7e-3, _FIBRE_GROUPS)
        self._width_s = (2e-3 + 1.6e-3 * depth) * rng.uniform(0.9, 1.15, _FIBRE_GROUPS)
        self._size_v = rng.uniform(0.7, 1.3, _FIBRE_GROUPS)
        self._reflex_latency_s = rng.uniform(0.031, 0.038)
        fresh = self._waves(np.arange(0, 0.05, 1e-4), self._latency_s, self._width_s)
        self._size_v *= peak_v / np.abs(self._size_v @ fresh).max()
        self._peak_v = peak_v

    def recruitment(self, pulse: Pulse) -> float:
        """Share of the muscle that the pulse reaches: none below a threshold, all at saturation."""
        strength_ma = pulse.current_ma * pulse.width_us / (pulse.width_us + _CHRONAXIE_US)
        x = (strength_ma - self._threshold_ma) / (self._saturation_ma - self._threshold_ma)
        x = min(max(x, 0.0), 1.0)
        return x * x * (3 - 2 * x)

    def depress_reflex(self, time_s: float) -> None:
        """Call before each wave. A pulse weakens the reflex to those of the next seconds."""
        recent = math.exp((self._last_pulse_s - time_s) / _REFLEX_RECOVERY_S)
        self._reflex_share, self._last_pulse_s = 1 - self._depression * recent, time_s

    def wave(self, time_s: Floats, recruited: float, fatigue: float, stretch: float) -> Floats:
        """Volts at times after the pulse. `stretch` is the muscle's length, from −1 to 1."""
        normal = self._rng.standard_normal((3, _FIBRE_GROUPS))
        reached = np.clip((recruited - self._depth) * _FIBRE_GROUPS + 0.5, 0, 1)
        # Tired fibres conduct more slowly, which makes the wave later, longer and smaller.
        slowing = (1 + 0.5 * fatigue) * (1 + 0.06 * stretch)
        size_v = self._size_v * reached * (1 - 0.4 * fatigue) * (1 - 0.15 * stretch)
        m_wave = (size_v * (1 + _SIZE_CV * normal[0])) @ self._waves(
            time_s,
            self._latency_s * (0.5 + 0.5 * slowing) + _LATENCY_SD_S * normal[1],
            self._width_s * slowing * (1 + _WIDTH_CV * normal[2]),
        )
        # The H-reflex is largest at middling intensity, and far less steady than the M-wave.
        reflex_v = 0.2 * self._peak_v * recruited * (1 - recruited) * self._rng.lognormal(0, 0.35)
        x = (time_s - self._reflex_latency_s - self._rng.normal(0, _LATENCY_SD_S)) / 2.8e-3
        total: Floats = m_wave + self._reflex_share * reflex_v * x * np.exp(-(x**2) / 2)
        return total

    @staticmethod
    def _waves(time_s: Floats, latency_s: Floats, width_s: Floats) -> Floats:
        x = (time_s - latency_s[:, None]) / width_s[:, None]
        slow_return = 0.9 * expit(1.5 * (x - 2.5)) * np.exp(-np.maximum(x, 0) / 5)
        waves: Floats = -x * np.exp(-(x**2) / 2) - slow_return
        return waves


class Artefacts:
    """How each output's pulses reach each EMG channel, before the amplifier clips."""

    def __init__(self, muscles: int, rng: np.random.Generator) -> None:
        self._rng = rng
        others = rng.uniform(0.005, 0.03, (muscles, muscles)) * rng.choice([-1, 1], (muscles,) * 2)
        own = np.eye(muscles, dtype=bool)
        self._volts_per_ma = np.where(own, 1.0, others) * rng.uniform(2e-3, 4e-3, (muscles, 1))
        self._discharge_s = rng.uniform(2.5e-3, 5e-3, (muscles, 1))

    def wave(self, time_s: Floats, muscle: int, pulse: Pulse) -> Floats:
        """Volts on every channel, at times after a pulse to one muscle."""
        # The biphasic pulse as the amplifier's 500 Hz low-pass leaves it.
        x = (time_s - 0.8e-3) / 0.3e-3
        spike = -1.65 * x * np.exp(-(x**2) / 2)
        # The electrodes' charge leaks away quickly, and the skin's slowly.
        quick, slow = 1 + 0.1 * self._rng.standard_normal(2)
        after_s = np.maximum(time_s, 0)
        tail = 0.015 * quick * np.exp(-after_s / self._discharge_s)
        tail += 0.002 * slow * np.exp(-after_s / 0.025)
        size_v = self._volts_per_ma[muscle][:, None] * pulse.current_ma * pulse.width_us / 400
        volts: Floats = size_v * (spike + tail * (time_s > 1e-3))
        return volts
