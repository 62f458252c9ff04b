"""Control laws: effort in, normalised charge out."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from myodrive.plugins import Registry
from myodrive.records import STEP_S, Floats
from myodrive.setup import Setup
from myodrive.setup.loading import checked
from myodrive.setup.section import Section
from myodrive.signals.streams import WindowSum

LAWS = Registry(
    "control law", "myodrive.laws", {"proportional": "myodrive.control.laws:Proportional"}
)


@dataclass(frozen=True)
class Observation:
    time_s: float
    effort: Floats  # per muscle: 0 at rest or in doubt, 1 at the calibrated maximum


class Law(ABC):
    effort_driven = True
    """While this holds, the controller gives a relaxed person nothing, whatever the law asks."""

    Options: type[Section] = Section
    """The settings that the law takes under `controller.options`."""

    def __init__(self, setup: Setup) -> None:
        self.settings = setup.controller
        self.options: Any = checked(
            self.Options, self.settings.options, f"{self.settings.law} options"
        )
        self.muscles = tuple(setup.muscles)

    @abstractmethod
    def charge(self, observation: Observation) -> Floats:
        """Normalised charge per muscle, from 0 to 1. Called once a step."""


class Proportional(Law):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        # A moving mean forgets entirely, where a low-pass filter would leave a tail.
        self._steps = round(self.settings.smoothing_s / STEP_S)
        self._sum = WindowSum(len(self.muscles), self._steps)

    def charge(self, observation: Observation) -> Floats:
        effort, settings = observation.effort, self.settings
        if settings.pooled:
            # A muscle's pulses must begin before its own EMG does; the others bridge that time.
            effort = np.full_like(effort, effort.max())
        mean = self._sum.update(np.minimum(effort, 1)[:, None])[:, 0] / self._steps
        return np.clip(settings.gain * (mean - settings.threshold) / (1 - settings.threshold), 0, 1)
