"""What the operator's keys do during a trial."""

from collections.abc import Callable

from myodrive.control.load import CADENCE, LEVEL, OFF, POWER, Load
from myodrive.records import ErgotrainerState
from myodrive.setup import Setup
from myodrive_ros.live.operator import Operator

_LOAD_STEPS = {LEVEL: 1, POWER: 5, CADENCE: 5}
_SHIFTS = {",": (-1, 0), ".": (1, 0), "<": (0, -1), ">": (0, 1)}


def key_help(setup: Setup) -> str:
    load = ["+/- load"] * (setup.ergotrainer.driver != "none")
    ranges = ["1-8 ,. <> range"] * bool(setup.encoder and setup.stimulation)
    mark = ["m mark"] * bool(setup.protocol and any(step.marks for step in setup.protocol.steps))
    return " · ".join(["space stop", "a arm", "r reset", *load, *ranges, *mark, "q end"])


def step_load(trainer: ErgotrainerState, steps: int) -> Load:
    mode = CADENCE if trainer.mode == OFF else trainer.mode
    return Load(mode, trainer.target + steps * _LOAD_STEPS[mode])


class Keys:
    def __init__(self, setup: Setup, operator: Operator, stop: Callable[[], None]) -> None:
        self.chosen: str | None = None
        """The muscle whose range the keys shift."""
        self._muscles = {str(k): name for k, name in enumerate(setup.muscles, 1) if setup.encoder}
        self._operator = operator
        self._stop = stop

    def obey(self, keys: str) -> None:
        operator = self._operator
        # Escape also begins the arrow keys, whose last letter must not arm.
        if any(key in keys for key in " sS\x1b"):
            self._stop()
        elif keys == "a":
            operator.arm()
        elif keys == "r":
            operator.reset()
        elif "m" in keys.lower():
            operator.mark()
        elif keys in ("+", "-") and (trainer := operator.latest(ErgotrainerState)):
            operator.set_load(step_load(trainer, 1 if keys == "+" else -1))
        elif keys in self._muscles:
            self.chosen = self._muscles[keys]
        elif keys in _SHIFTS and self.chosen:
            operator.shift_range(self.chosen, *_SHIFTS[keys])
