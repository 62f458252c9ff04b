"""Is the drive this muscle's EMG? See docs/lab.md.

EMG is random, lasts, falls off towards 500 Hz, and differs between the legs. Without pulses the
signal itself is tested for that. Under pulses the tests use what no response can explain.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from myodrive.measures import periodicity
from myodrive.records import Floats, Marks, step_samples
from myodrive.signals.repeating import EXPLAINS, Found, RepetitionTests, Window
from myodrive.signals.streams import History, SincePulse, samples_in

_RATE_HZ = 2000  # faster signals are averaged down to about this
# The length of each window, and how often it is judged, in steps.
_BRIEF, _BRIEF_EVERY = 12, 2
_SPARSE = 36
_NOISE, _NOISE_EVERY = 24, 4
# With the correlation at which a cleaned signal repeats; an estimator blurs what does.
_LONG = ((60, 8, 0.55), (160, 24, 0.45))

_SETTLED_MS = 70.0  # a response has died away

_REPEATS = 0.8  # the correlation of a signal with its own past
_ONE_PITCH = 0.95  # of the power
_SHARED, _ALIKE_IN_SIZE = 0.9, 0.6
_SLOW_SHARE, _SLOW_HZ = 0.6, 40.0
_SHRILL_SHARE, _SHRILL_HZ = 0.85, 300.0
_WHOLE_NOISE = 1.4  # a drive may hold as much white noise above 500 Hz as below
_YOUNG = 0.1
_UNSUPPORTED = 2.0  # drive over the EMG that is there now
_WORTH_A_LOOK = 0.5  # of the drive that counts as effort


@dataclass
class Verdicts:
    """The first axis of each array is the channel."""

    emg_like: Floats  # 1 or 0
    rms: Floats  # of the interference that explains the drive, else 0
    hz: Floats  # its pitch; NaN for noise, and 0 for movement
    noise_rms: Floats  # NaN where pulses leave no time to measure it

    @classmethod
    def clear(cls, *shape: int) -> "Verdicts":
        return cls(np.ones(shape), np.zeros(shape), *np.full((2, *shape), np.nan))

    def blame(self, rows: Marks, rms: Floats, hz: Floats | float) -> None:
        if rows.any():
            self.emg_like[rows] = 0
            self.rms = np.where(rows, rms, self.rms)
            self.hz = np.where(rows, hz, self.hz)


class InterferenceWatch:
    def __init__(
        self,
        rate_hz: float,
        sides: Sequence[str | None],
        effort_rms: Floats,
        mains_hz: float,
        dead_time_ms: float = 0.0,
    ) -> None:
        """For each channel: its leg, if it has one, and the least drive that counts as effort."""
        channels, step = len(sides), step_samples(rate_hz)
        most = max(int(rate_hz // _RATE_HZ), 1)
        self._bin = max(k for k in range(1, most + 1) if not step % k)
        self._rate_hz, self._step = rate_hz / self._bin, step // self._bin
        self._effort_rms = effort_rms
        self._mains_hz = mains_hz
        self._opposite = np.array([[None not in (a, b) and a != b for b in sides] for a in sides])
        self._settled = samples_in(_SETTLED_MS, self._rate_hz)
        self._tests = RepetitionTests(self._rate_hz, mains_hz, dead_time_ms)
        self._since = SincePulse(channels)
        # Three bands of rows: the signal, the samples since a pulse, and the cleaned signal.
        before_start = np.repeat([0, np.inf, np.nan], channels)[:, None]
        self._history = History(3 * channels, _LONG[-1][0] * self._step, before_start)
        self._steps = 0
        self._plain = Verdicts.clear(channels)
        self._long = [Verdicts.clear(channels) for _ in _LONG]
        self._white = Verdicts.clear(channels)

    def update(self, emg: Floats, pulse: Marks, cleaned: Floats | None, drive: Floats) -> Verdicts:
        """Takes whole steps, and the drive at each. `cleaned` is as in `Estimate`."""
        since = self._since.update(self._binned(pulse.astype(float)) > 0)
        left = np.full(since.shape, np.nan) if cleaned is None else self._binned(cleaned)
        rows = self._history.extend(np.vstack([self._binned(emg), since, left]))
        bands = rows.reshape(3, len(emg), -1)
        found = Verdicts.clear(*drive.shape)
        for k in range(drive.shape[1]):
            self._steps += 1
            end = rows.shape[1] - (drive.shape[1] - 1 - k) * self._step
            for name, values in vars(self._judge(bands[:, :, :end], drive[:, k])).items():
                getattr(found, name)[:, k] = values
        return found

    def _binned(self, values: Floats) -> Floats:
        return values if self._bin == 1 else values.reshape(len(values), -1, self._bin).mean(axis=2)

    def _last(self, bands: Floats, steps: int) -> Floats:
        return bands[..., -min(steps, max(self._steps, _BRIEF)) * self._step :]

    def _judge(self, bands: Floats, drive: Floats) -> Verdicts:
        if not self._steps % _BRIEF_EVERY:
            self._plain = self._without_pulses(bands, drive)
        if self._steps % _NOISE_EVERY == 1:
            x, since, _ = self._last(bands, _NOISE)
            between = self._tests.after_m_wave(since)
            self._white.noise_rms, white_rms = periodicity.noise_rms(x, self._rate_hz, between)
            self._white.rms = white_rms * (_WHOLE_NOISE * white_rms > self._effort_rms)
        for found, (steps, every, least_alike) in zip(self._long, _LONG, strict=True):
            # The channels take turns, so that no step is held up for long.
            for k in range(self._steps % every, len(drive), every):
                found.rms[k], found.hz[k] = Found()
                if self._steps >= _SPARSE and drive[k] > _WORTH_A_LOOK * self._effort_rms[k]:
                    found.rms[k], found.hz[k] = self._tests.judge(
                        Window(*self._last(bands[:, k], steps)),
                        drive[k],
                        self._effort_rms[k],
                        least_alike,
                    )

        now = Verdicts(*(values.copy() for values in vars(self._plain).values()))
        now.noise_rms = np.where(np.isnan(now.noise_rms), self._white.noise_rms, now.noise_rms)
        for each in (self._white, *self._long):
            whole_rms = each.rms * (_WHOLE_NOISE if each is self._white else 1)
            explains = (whole_rms > EXPLAINS * drive) & (now.rms == 0)
            now.blame(explains, each.rms, each.hz)
        return now

    def _without_pulses(self, bands: Floats, drive: Floats) -> Verdicts:
        found, rate_hz = Verdicts.clear(len(drive)), self._rate_hz
        window, since, _ = self._last(bands, _BRIEF)
        free = since.min(axis=1) >= self._settled
        if not free.any():
            return found
        x, slow_rms, hum_rms = periodicity.without_drift_and_hum(window, rate_hz, self._mains_hz)
        rms = periodicity.rms(x)
        hz, power = periodicity.spectrum(x, rate_hz)
        found.noise_rms = np.where(free, periodicity.floor_rms(hz, power), np.nan)
        if not (free := free & (drive > _WORTH_A_LOOK * self._effort_rms)).any():
            return found

        # A burst that has ended, or a click; or hum, of which every estimator lets some through.
        unsupported = free & (drive > _UNSUPPORTED * rms)
        found.emg_like[unsupported] = 0
        found.blame(unsupported & (hum_rms > drive), hum_rms, self._mains_hz)

        share, pitch_hz = periodicity.strongest_line(hz, power)
        explains = free & (rms > EXPLAINS * drive)
        found.blame(free & (rms < _SLOW_SHARE * slow_rms) & (pitch_hz < _SLOW_HZ), slow_rms, 0.0)
        found.blame(explains & self._is_shared(x, rms), rms, np.nan)
        self._judge_spikes(found, bands, free & periodicity.is_sparse(x, rate_hz), drive)

        # Taking the hum out can spoil the period of another signal, so that is tried both ways.
        whole = window - window.mean(axis=1, keepdims=True)
        alike, alike_whole = np.split(self._repetition(np.vstack([x, whole]))[0], 2)
        whole_rms = periodicity.rms(whole)
        leaves_little = drive > _UNSUPPORTED * whole_rms * np.sqrt(1 - alike_whole)
        repeats = free & (alike_whole > _REPEATS) & leaves_little & (whole_rms > EXPLAINS * drive)
        if repeats.any():
            _, whole_hz = periodicity.strongest_line(*periodicity.spectrum(whole, rate_hz))
            found.blame(repeats, whole_rms, whole_hz)
        shrill = power[:, hz > _SHRILL_HZ].sum(axis=1) > _SHRILL_SHARE * power.sum(axis=1)
        found.blame(explains & ((share > _ONE_PITCH) | (alike > _REPEATS) | shrill), rms, pitch_hz)
        return found

    def _judge_spikes(self, found: Verdicts, bands: Floats, sparse: Marks, drive: Floats) -> None:
        """A few spikes may be a motor unit, or another apparatus. Only time tells them apart."""
        window, since, _ = bands[..., -_SPARSE * self._step :]
        if self._steps < _SPARSE:
            found.emg_like[sparse] = 0
        if not (sparse := sparse & (since.min(axis=1) >= self._settled)).any():
            return
        x = periodicity.without_drift_and_hum(window, self._rate_hz, self._mains_hz)[0]
        thirds = periodicity.rms(x.reshape(len(x), 3, -1)) ** 2
        found.emg_like[sparse & (thirds[:, 0] < _YOUNG * thirds.max(axis=1))] = 0
        (alike, hz), rms = self._repetition(x), periodicity.rms(x)
        found.blame(sparse & (alike > _REPEATS) & (rms > EXPLAINS * drive), rms, hz)

    def _repetition(self, x: Floats) -> tuple[Floats, Floats]:
        similarity = periodicity.self_similarity(x, self._rate_hz)
        return periodicity.repetition(similarity, self._rate_hz, 2)

    def _is_shared(self, x: Floats, rms: Floats) -> Marks:
        """Whether the other leg shows the same waveform, at about the same size."""
        sizes = np.outer(rms, rms) * x.shape[1]
        near = np.minimum.outer(rms, rms) > _ALIKE_IN_SIZE * np.maximum.outer(rms, rms)
        shared: Marks = ((np.abs(x @ x.T) > _SHARED * sizes) & near & self._opposite).any(axis=1)
        return shared
