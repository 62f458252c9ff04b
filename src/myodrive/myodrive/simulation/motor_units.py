"""Voluntary EMG of one muscle, from motor units that share a beta-band drive."""

import numpy as np
from scipy.signal import butter, lfilter

from myodrive.records import STEP_S, Floats

_FIRST_RATE_HZ = 8.0
_RATE_GAIN_HZ = 16.0
_LAST_THRESHOLD = 0.7
_MOST_EXCITATION = 2.0  # a stroke may overshoot what can be held
_INTERVAL_CV = 0.2
BETA_DEPTH = 0.7
_POTENTIAL_S = 0.03
# An evoked volley runs up the axon and cancels what comes down, then leaves it refractory.
_COLLISION_S = 0.02

_DEPTH_AT_REST, _GAINED_AT_FULL_EFFORT = 0.58, 0.8
_LOST_TO_FATIGUE, _LEAST_KEPT = 2.35, 0.2
_ALIKE_SPREAD = 0.2  # of all phases


def following_depth(effort: float, fatigue: float) -> float:
    """The common drive's share of the firing rates, for `simulation.coherence_follows`."""
    kept = max(1 - _LOST_TO_FATIGUE * fatigue**2, _LEAST_KEPT)
    return _DEPTH_AT_REST * (1 + _GAINED_AT_FULL_EFFORT * effort) * kept


class BetaDrive:
    """Noise of unit variance in 15–35 Hz, common to the motor neurons of one leg."""

    def __init__(self, rate_hz: float, rng: np.random.Generator) -> None:
        self._rng = rng
        self._filter = butter(2, (15, 35), "bandpass", fs=rate_hz)
        self._state = np.zeros(4)
        impulse = np.zeros(round(rate_hz))
        impulse[0] = 1
        self._scale = 1 / np.linalg.norm(lfilter(*self._filter, impulse))

    def step(self, count: int, depth: float = BETA_DEPTH) -> Floats:
        """The factor on every firing rate, sample by sample."""
        noise = self._rng.standard_normal(count) * self._scale
        beta, self._state = lfilter(*self._filter, noise, zi=self._state)
        factor: Floats = np.maximum(1 + depth * beta, 0)
        return factor


class MotorUnitPool:
    def __init__(
        self,
        units: int,
        full_rms_v: float,
        rate_hz: float,
        rng: np.random.Generator,
        alike: bool = False,
    ) -> None:
        """Potentials that are `alike` in phase let the common drive show in unrectified EMG."""
        self._rng = rng
        self._rate_hz = rate_hz
        # The size principle: many small units come in early, a few large ones late.
        order = np.linspace(0, 1, units)
        self._thresholds = _LAST_THRESHOLD * 20.0 ** (order - 1)
        self._potentials = _potentials(
            4.0**order * rng.lognormal(0, 0.35, units), rate_hz, rng, alike
        )
        energies = (self._potentials**2).sum(axis=1) / rate_hz
        full_rms = np.sqrt(self._rates_hz(1.0) @ energies)
        self._potentials *= full_rms_v / full_rms
        # Effort is a share of the maximal EMG, as it is measured in people.
        self._excitations = np.linspace(self._thresholds[0], _MOST_EXCITATION, 200)
        self._efforts = (
            np.sqrt([self._rates_hz(x) @ energies for x in self._excitations]) / full_rms
        )
        self._until_spike = rng.uniform(0, 1, units)  # in mean intervals
        # Current reaches axons by their place in the nerve, not by their size.
        self._reached_at = rng.uniform(0, 1, units)
        self._blocked_until_s = np.full(units, -1.0)
        self._ahead = np.zeros(round(rate_hz * (_POTENTIAL_S + 2 * STEP_S)))

    def collide(self, time_s: float, recruited: float) -> None:
        self._blocked_until_s[self._reached_at < recruited] = time_s + _COLLISION_S

    def step(self, time_s: float, effort: float, beta: Floats) -> Floats:
        count = len(beta)
        if effort > 0:
            excitation = float(np.interp(effort, self._efforts, self._excitations))
            self._fire(time_s, self._rates_hz(excitation), np.cumsum(beta) / self._rate_hz)
        emg = self._ahead[:count]
        self._ahead = np.concatenate([self._ahead[count:], np.zeros(count)])
        return emg

    def _rates_hz(self, excitation: float) -> Floats:
        above = excitation - self._thresholds
        return np.where(above > 0, _FIRST_RATE_HZ + _RATE_GAIN_HZ * above, 0.0)

    def _fire(self, time_s: float, rates_hz: Floats, driven_s: Floats) -> None:
        progress = rates_hz * driven_s[-1]
        for unit in np.flatnonzero(progress > self._until_spike):
            at = int(driven_s.searchsorted(self._until_spike[unit] / rates_hz[unit]))
            if time_s + at / self._rate_hz >= self._blocked_until_s[unit]:
                potential = self._potentials[unit]
                self._ahead[at : at + len(potential)] += potential
            self._until_spike[unit] += max(0.4, self._rng.normal(1, _INTERVAL_CV))
        self._until_spike -= progress


def _potentials(sizes: Floats, rate_hz: float, rng: np.random.Generator, alike: bool) -> Floats:
    """Action potentials with two or three phases, as mixed Hermite functions."""
    time_s = np.arange(round(_POTENTIAL_S * rate_hz)) / rate_hz - _POTENTIAL_S / 2
    x = time_s / rng.uniform(1.3e-3, 3.6e-3, (len(sizes), 1))
    mix = rng.uniform(0, 2 * np.pi * (_ALIKE_SPREAD if alike else 1), (len(sizes), 1))
    shapes: Floats = (np.cos(mix) * x + 0.7 * np.sin(mix) * (1 - x**2)) * np.exp(-(x**2) / 2)
    return sizes[:, None] * shapes
