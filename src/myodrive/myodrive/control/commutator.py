"""The commutator stage: decides which muscle gets a pulse, and when."""

import math
from collections import deque
from collections.abc import Iterator

from myodrive.control.charge import current_and_width
from myodrive.records import Alarm, Crank, Intensity, Pulse, StimCommand
from myodrive.safety.guards import CrankGuard
from myodrive.setup import Setup
from myodrive.setup.profile import MuscleProfile
from myodrive.signals.encoder import DEG_PER_S_PER_RPM

_KEPT_CRANKS = 16


def trapezoid(angle_deg: float, start_deg: float, stop_deg: float, ramp_deg: float) -> float:
    """0 outside a range, 1 inside it, with a ramp inside each end."""
    length_deg = (stop_deg - start_deg) % 360
    into_deg = (angle_deg - start_deg) % 360
    if into_deg >= length_deg:
        return 0.0
    return min(1.0, min(into_deg, length_deg - into_deg) / ramp_deg) if ramp_deg else 1.0


class Commutator:
    """Continuous mode. All muscles share one beat, so each EMG channel sees regular periods."""

    def __init__(self, setup: Setup) -> None:
        self.arming_id = 0
        """The gate's present arming, or 0. No pulse is commanded without one."""
        self._settings = setup.commutator
        self._rate_hz = setup.pulse_rate_hz
        self._has_crank = setup.encoder is not None
        self._min_cadence_rpm = setup.safety.min_cadence_rpm
        self._outputs = [muscle.stim_channel for muscle in setup.muscles.values()]
        self._profiles = setup.muscle_profiles
        self._guard = CrankGuard(setup.safety)
        self._cranks: deque[Crank] = deque(maxlen=_KEPT_CRANKS)
        self._next_beat = 0
        self._sequence = 0

    def track(self, crank: Crank) -> None:
        self._cranks.append(crank)

    def process(self, intensity: Intensity) -> StimCommand | None:
        """One command per step, as soon as the crank is known. Without one, time alone counts."""
        if self._has_crank and not self._cranks:
            return None
        now_s, charges = intensity.clock.time_s, intensity.charge.tolist()
        oldest = intensity.clock.at(now_s - intensity.input_age_s)
        alarms, crank, turning = intensity.alarms, None, True
        if self._has_crank:
            crank = next(
                (c for c in reversed(self._cranks) if c.clock.time_s <= now_s), self._cranks[0]
            )
            alarms += self._guard.check(crank, demand=any(charges))
            turning = crank.valid and crank.cadence_rpm >= self._min_cadence_rpm
            oldest = min(crank.clock, oldest, key=lambda clock: clock.time_s)
        if len(charges) != len(self._outputs) or not all(0 <= q <= 1 for q in charges):
            alarms += (Alarm("invalid_value", f"the controller asked for charges {charges}"),)

        beats_s = self._beats_s(now_s)
        pulses: tuple[Pulse, ...] = ()
        if self.arming_id and turning and not alarms:
            pulses = tuple(p for due_s in beats_s for p in self._volley(due_s, crank, charges))
        if pulses:
            self._guard.note_pulse(now_s)
        self._sequence += 1
        return StimCommand(
            oldest, self.arming_id, self._sequence, pulses, alarms, intensity.pulse_seen_s
        )

    def _beats_s(self, now_s: float) -> list[float]:
        """The beats that have come within the lead. Any that were missed stay missed."""
        rate_hz = self._rate_hz
        first = max(self._next_beat, math.floor(now_s * rate_hz) + 1)
        last = math.floor((now_s + self._settings.lead_ms / 1000) * rate_hz + 1e-9)
        self._next_beat = max(first, last + 1)
        return [beat / rate_hz for beat in range(first, last + 1)]

    def _volley(self, due_s: float, crank: Crank | None, charges: list[float]) -> Iterator[Pulse]:
        for output, muscle, charge in zip(self._outputs, self._profiles, charges, strict=True):
            if (share := charge * self._in_range(due_s, crank, muscle)) > 0:
                yield Pulse(output, due_s, *current_and_width(share, muscle.pulse))

    def _in_range(self, due_s: float, crank: Crank | None, muscle: MuscleProfile) -> float:
        if crank is None or muscle.start_deg is None or muscle.stop_deg is None:
            return 1.0
        # The angle that the crank will have reached when the muscle's force arrives.
        ahead_s = due_s - crank.clock.time_s + self._settings.advance_s
        angle_deg = crank.angle_deg + crank.cadence_rpm * DEG_PER_S_PER_RPM * ahead_s
        return trapezoid(angle_deg, muscle.start_deg, muscle.stop_deg, self._settings.ramp_deg)
