"""How far each muscle's M-waves have shrunk: a sign of fatigue that needs no torque model."""

import math
from collections import defaultdict, deque
from statistics import fmean

from myodrive.estimators.torque import EARLY_S, LATE_S, RELIABLE_SHARE, MWaveReader
from myodrive.records import Emg, Pulse, StimDelivered
from myodrive.setup import Setup

_CHARGE_STEP = 1.05  # pulses within this ratio of each other count as alike
_FRESH_PULSES = 3
_RECENT_PULSES = 40


class MWaveDecline:
    def __init__(self, setup: Setup) -> None:
        self._muscles = {
            muscle.stim_channel: _Muscle(MWaveReader(k, setup.daq.rate_hz))
            for k, muscle in enumerate(setup.muscles.values())
        }

    @property
    def shares(self) -> list[float]:
        """M-wave loss since the first pulses of similar charge; NaN until known."""
        return [muscle.lost for muscle in self._muscles.values()]

    def track(self, delivered: StimDelivered) -> None:
        if muscle := self._muscles.get(delivered.pulse.channel):
            muscle.pulses.append(delivered.pulse)

    def process(self, emg: Emg) -> None:
        for muscle in self._muscles.values():
            for began_s, _, wave in muscle.reader.cut(emg):
                if wave is not None:
                    muscle.compare(began_s, float(wave.max() - wave.min()))


class _Muscle:
    def __init__(self, reader: MWaveReader) -> None:
        self.reader = reader
        self.pulses: deque[Pulse] = deque(maxlen=32)
        self.lost = math.nan
        self._fresh_v: dict[int, list[float]] = defaultdict(list)
        self._largest_v = 0.0
        self._compared_v: deque[tuple[float, list[float]]] = deque(maxlen=_RECENT_PULSES)

    def compare(self, began_s: float, ptp_v: float) -> None:
        pulse = next((p for p in self.pulses if -EARLY_S < began_s - p.time_s < LATE_S), None)
        if pulse is None or not pulse.charge_uc > 0:
            return
        first_v = self._fresh_v[round(math.log(pulse.charge_uc, _CHARGE_STEP))]
        known = len(first_v) >= _FRESH_PULSES
        if known and fmean(first_v) > RELIABLE_SHARE * self._largest_v:
            self._compared_v.append((ptp_v, first_v))
        # An M-wave changes with the crank's angle, so all of the first bursts count as fresh.
        if not known or math.isnan(self.lost):
            # A charge that is first given late meets a muscle that has tired already.
            first_v.append(ptp_v / max(1 - self.lost, 0.1) if self.lost > 0 else ptp_v)
            self._largest_v = max(self._largest_v, ptp_v)
        if len(self._compared_v) == _RECENT_PULSES:
            now_v = sum(ptp_v for ptp_v, _ in self._compared_v)
            then_v = sum(sum(fresh_v) / len(fresh_v) for _, fresh_v in self._compared_v)
            self.lost = max(1 - now_v / then_v, 0.0)
