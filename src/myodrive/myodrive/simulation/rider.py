"""A person on an ergometer: pulses in, voltages on the skin and crank angle out."""

import numpy as np

from myodrive.records import STEP_S, Floats, Pulse, RiderTruth, step_samples
from myodrive.setup import Setup
from myodrive.signals.encoder import DEG_PER_S_PER_RPM
from myodrive.signals.streams import WindowSum
from myodrive.simulation.evoked import RESPONSE_S, Artefacts, EvokedResponse
from myodrive.simulation.mechanics import Ergometer, Muscles
from myodrive.simulation.motor_units import BetaDrive, MotorUnitPool

# People fire a muscle this long before they need its force.
_ANTICIPATION_S = 0.15
_M_WAVE_CROSSTALK = 0.04
# A spasm also wakes the many units that the will cannot reach.
_SPASM_EMG_FACTOR = 7.0
_MOTION_ARTEFACT_V = 3e-4
# No two strokes are alike: each muscle's excitation wanders by 22 %, over about 0.5 s.
_WAVER_PULL = STEP_S / 0.5
_WAVER_KICK = 0.22 * (2 / _WAVER_PULL) ** 0.5
_TRUTH_STEPS = 20


class Rider:
    def __init__(self, setup: Setup, rng: np.random.Generator) -> None:
        settings = self._settings = setup.simulation
        self._names = tuple(setup.muscles)
        self._rate_hz = rate_hz = setup.daq.rate_hz
        self._step = step_samples(rate_hz)
        self._index = 0
        self._muscle_of = {m.stim_channel: k for k, m in enumerate(setup.muscles.values())}
        self._effort_points = np.array(settings.effort).T
        self.muscles = Muscles(self._names)
        self.muscles.fatigue[:] = settings.start_fatigue
        self.ergometer = Ergometer(setup.ergotrainer.level, settings.start_cadence_rpm)

        count = len(self._names)
        self._sides = [name.rpartition("_")[2] for name in self._names]
        self._beta = {side: BetaDrive(rate_hz, *rng.spawn(1)) for side in ("left", "right")}
        self._pools = [
            MotorUnitPool(settings.motor_units, settings.voluntary_rms_uv * 1e-6, rate_hz, child)
            for child in rng.spawn(count)
        ]
        self._responses = [EvokedResponse(settings.m_wave_mv * 1e-3, r) for r in rng.spawn(count)]
        self._artefacts = Artefacts(count, *rng.spawn(1))
        same_leg = np.equal.outer(self._sides, self._sides)
        self._crosstalk = np.where(np.eye(count), 1.0, _M_WAVE_CROSSTALK * same_leg)
        self._evoked_ahead = np.zeros((count, round(RESPONSE_S * rate_hz)))
        self._voluntary_energy = WindowSum(count, _TRUTH_STEPS)
        self._voluntary_rms_v = np.zeros(count)
        self._waver = np.zeros(count)
        self._rng = rng

    @property
    def time_s(self) -> float:
        return self._index / self._rate_hz

    @property
    def effort(self) -> float:
        times_s, efforts = self._effort_points
        repeats = self._settings.repeat and times_s[-1] > 0
        return float(
            np.interp(self.time_s % times_s[-1] if repeats else self.time_s, times_s, efforts)
        )

    def truth(self) -> RiderTruth:
        return RiderTruth(
            time_s=self.time_s,
            effort=self.effort,
            angle_deg=self.ergometer.angle_deg % 360,
            cadence_rpm=self.ergometer.cadence_rpm,
            power_w=self.ergometer.power_w,
            muscles=self._names,
            voluntary_rms_v=self._voluntary_rms_v,
            fatigue=self.muscles.fatigue.copy(),
        )

    def step(self, pulses: list[Pulse], spasms: list[int], jammed: bool) -> tuple[Floats, Floats]:
        """One step, with the pulses that fall in it. Returns EMG in V and angles in degrees."""
        recruited = np.zeros(len(self._names))
        for pulse in pulses:
            if (muscle := self._muscle_of.get(pulse.channel)) is not None:
                recruited[muscle] += self._evoke(muscle, pulse)

        crank, step = self.ergometer, self._step
        ahead_deg = crank.angle_deg + crank.cadence_rpm * DEG_PER_S_PER_RPM * _ANTICIPATION_S
        excitation = self.effort * np.clip(2 * self.muscles.leverage(ahead_deg), 0, 1)
        self._waver += _WAVER_PULL * (
            _WAVER_KICK * self._rng.standard_normal(len(excitation)) - self._waver
        )
        excitation *= np.exp(self._waver)
        excitation[spasms] = 1
        voluntary = self._voluntary(excitation)
        voluntary[spasms] *= _SPASM_EMG_FACTOR

        angle_before_deg, activation_before = crank.angle_deg, self.muscles.activation.copy()
        step_s = step / self._rate_hz
        crank.step(
            step_s, self.muscles.step(step_s, excitation, recruited, crank.angle_deg), jammed
        )
        progress = np.arange(step) / step
        # A contracting muscle moves the electrodes on the skin.
        moved = activation_before[:, None] + np.outer(
            self.muscles.activation - activation_before, progress
        )

        evoked = self._evoked_ahead[:, :step]
        self._evoked_ahead = np.concatenate(
            [self._evoked_ahead[:, step:], np.zeros_like(evoked)], axis=1
        )
        self._index += step
        angles_deg = angle_before_deg + (crank.angle_deg - angle_before_deg) * progress
        return voluntary + evoked + _MOTION_ARTEFACT_V * moved, angles_deg

    def _voluntary(self, excitation: Floats) -> Floats:
        beta = {side: drive.step(self._step) for side, drive in self._beta.items()}
        emg = np.array(
            [
                pool.step(self.time_s, level, beta[side])
                for pool, level, side in zip(self._pools, excitation, self._sides, strict=True)
            ]
        )
        energy = self._voluntary_energy.update((emg**2).sum(axis=1, keepdims=True))
        self._voluntary_rms_v = np.sqrt(energy[:, 0] / (_TRUTH_STEPS * self._step))
        return emg

    def _evoke(self, muscle: int, pulse: Pulse) -> float:
        response = self._responses[muscle]
        after_s = (
            self.time_s - pulse.time_s + np.arange(self._evoked_ahead.shape[1]) / self._rate_hz
        )
        self._evoked_ahead += self._artefacts.wave(after_s, muscle, pulse)
        recruited = response.recruitment(pulse)
        if recruited > 0:
            stretch = np.sin(np.radians(self.muscles.centre_deg[muscle] - self.ergometer.angle_deg))
            wave = response.wave(after_s, recruited, self.muscles.fatigue[muscle], stretch)
            self._evoked_ahead += np.outer(self._crosstalk[muscle], wave)
            self._pools[muscle].collide(pulse.time_s, recruited)
        return recruited
