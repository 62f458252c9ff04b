"""The participant's one button: any press stops, and a deliberate one starts."""

from myodrive.records import Samples, StimState
from myodrive.safety.gate import ARMED, FAULT

STOP, ARM, RESET = "stop", "arm", "reset"

_PRESSED_V = 2.5
_BOUNCE_S = 0.02
# Longer than a knock, and shorter than an arm that has come to rest on it.
_DELIBERATE_S = (0.3, 3.0)


class Button:
    def __init__(self, channel: str) -> None:
        self._channel = channel
        self._gate_state = ARMED  # until known: a press then only stops
        self._state_at_press = ARMED
        self._pressed = True  # one that is stuck from the start never counts
        self._changed_index = self._unsettled = 0

    def track(self, state: StimState) -> None:
        self._gate_state = state.state

    def process(self, samples: Samples) -> list[str]:
        """What to ask of the gate."""
        high = samples.channel(self._channel) > _PRESSED_V
        if (high == self._pressed).all():
            self._unsettled = 0
            return []
        requests = []
        for index, level in enumerate(high.tolist(), samples.first_index):
            self._unsettled = self._unsettled + 1 if level != self._pressed else 0
            if self._unsettled >= _BOUNCE_S * samples.rate_hz:
                held_s = (index - self._changed_index) / samples.rate_hz
                self._pressed, self._changed_index, self._unsettled = level, index, 0
                requests += self._press() if level else self._release(held_s)
        return requests

    def _press(self) -> list[str]:
        self._state_at_press = self._gate_state
        return [STOP]

    def _release(self, held_s: float) -> list[str]:
        if self._state_at_press == ARMED or not _DELIBERATE_S[0] <= held_s <= _DELIBERATE_S[1]:
            return []
        return [RESET if self._state_at_press == FAULT else ARM]
