"""The emg_amplifier stage: volts at the skin, with pulses and clipping marked."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, lfilter

from myodrive.records import Emg, Floats, Samples
from myodrive.setup.schema import AmplifierSettings
from myodrive.signals.clipping import KnownRail, LearntRail
from myodrive.signals.commanded import Commanded
from myodrive.signals.pulses import ArtefactPulses, SyncPulses

if TYPE_CHECKING:
    from myodrive.signals.rhythm import RhythmicPulses


class EmgAmplifier:
    def __init__(
        self,
        settings: AmplifierSettings,
        rate_hz: float,
        channels: Mapping[str, str],
        follows_rhythm: bool = False,
        outputs: Mapping[str, int] | None = None,
    ) -> None:
        """`channels` gives the DAQ channel of each muscle. `follows_rhythm` is the estimator's.

        `outputs` gives the stimulator's channel for each DAQ channel that has one.
        """
        self._settings = settings
        self._rate_hz = rate_hz
        self._muscles = tuple(channels)
        self._channels = tuple(channels.values())
        # First order only: a steeper filter would ring after each artefact.
        self._b, self._a = butter(1, settings.highpass_hz, "highpass", fs=rate_hz)
        self._rail = (
            KnownRail(settings.rail) if settings.rail else LearntRail(rate_hz, len(channels))
        )
        self._filter_state = np.zeros((len(channels), 1))
        self._held: list[NDArray[Any]] = []
        self._next_index: int | None = None
        self._commanded = Commanded(rate_hz, [(outputs or {}).get(name) for name in self._channels])
        self._follows_rhythm = follows_rhythm and settings.sync_channel is None
        self._restart(np.zeros((len(channels), 1)))  # any compiling is done now

    def process(self, samples: Samples) -> Emg:
        rows = [samples.channels.index(name) for name in self._channels]
        raw = samples.values[rows].astype(np.float64)
        # A sample that is no number is as useless as a clipped one, and must not reach a filter.
        missing = ~np.isfinite(raw)
        raw[missing] = 0.0
        if samples.first_index != self._next_index:
            self._restart(raw[:, :1].copy())
        self._next_index = samples.first_index + raw.shape[1]

        emg, self._filter_state = lfilter(
            self._b, self._a, raw - self._offset, zi=self._filter_state
        )
        clipped = self._rail.find(raw) | missing
        first_index, clock, delay = samples.first_index, samples.clock, 0
        due = self._commanded.due(samples)
        if (sync := self._settings.sync_channel) is not None:
            pulse = np.tile(self._sync.find(samples.channel(sync)), (len(raw), 1))
        else:
            # An artefact is known only a moment later, so the samples wait for their marks.
            pulse, delay = self._artefacts.find(emg, due), self._artefacts.delay
            first_index -= self._held[0].shape[1]
            both = [np.hstack(pair) for pair in zip(self._held, (emg, clipped), strict=True)]
            emg, clipped = (values[:, :-delay] for values in both)
            self._held = [values[:, -delay:] for values in both]
            pulse = pulse[:, pulse.shape[1] - emg.shape[1] :]
            clock = clock.at((first_index + emg.shape[1]) / self._rate_hz)
        emg_v = (emg * self._settings.volts_per_reading).astype(np.float32)
        charges_uc = self._commanded.charges_uc(first_index, pulse, delay)
        about = clock, first_index, self._rate_hz, self._muscles
        return Emg(*about, emg_v, pulse, clipped, charges_uc)

    def _restart(self, first_sample: Floats) -> None:
        # Without this, an electrode's offset would enter the filter as one huge step.
        self._offset = first_sample
        self._filter_state = np.zeros_like(first_sample)
        self._sync: SyncPulses = SyncPulses(self._rate_hz, self._settings.sync_threshold)
        self._artefacts: ArtefactPulses | RhythmicPulses = self._finder(len(first_sample))
        self._held = [first_sample[:, :0], first_sample[:, :0].astype(bool)]

    def _finder(self, channels: int) -> "ArtefactPulses | RhythmicPulses":
        if not self._follows_rhythm:
            return ArtefactPulses(self._rate_hz, channels)
        # Only now, since Numba takes a second to load.
        from myodrive.signals.rhythm import RhythmicPulses

        return RhythmicPulses(self._rate_hz, channels)
