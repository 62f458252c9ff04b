"""A person on an ergometer."""

import numpy as np

from myodrive.records import Floats, Pulse, RiderTruth
from myodrive.setup import Setup
from myodrive.signals.encoder import DEG_PER_S_PER_RPM
from myodrive.simulation.mechanics import Ergometer, Muscles
from myodrive.simulation.person import Person

# People fire a muscle this long before they need its force.
_ANTICIPATION_S = 0.15


class Rider(Person):
    def __init__(self, setup: Setup, rng: np.random.Generator) -> None:
        self.muscles: Muscles = Muscles(tuple(setup.muscles))
        super().__init__(setup, rng, units=24, full_rms_uv=80)
        self.ergometer = Ergometer(setup.ergotrainer.level, setup.simulation.start_cadence_rpm)
        self._torque_nm = 0.0

    @property
    def signals(self) -> dict[str, float]:
        return {"crank": self.ergometer.angle_deg}

    def truth(self) -> RiderTruth:
        return RiderTruth(
            time_s=self.time_s,
            effort=self.will.effort,
            angle_deg=self.ergometer.angle_deg % 360,
            cadence_rpm=self.ergometer.cadence_rpm,
            power_w=self.ergometer.power_w,
            muscles=self.names,
            voluntary_rms_v=self.voluntary_rms_v,
            fatigue=self.muscles.fatigue.copy(),
            torque_nm=self._torque_nm,
        )

    def intend(self, effort: float) -> Floats:
        if self.will.cue and self.will.isometric:
            return np.where([name in self.will.cue.chosen for name in self.names], effort, 0.0)
        crank = self.ergometer
        ahead_deg = crank.angle_deg + crank.cadence_rpm * DEG_PER_S_PER_RPM * _ANTICIPATION_S
        excitation: Floats = effort * np.clip(2 * self.muscles.leverage(ahead_deg), 0, 1)
        return excitation

    def move(self, excitation: Floats, recruited: Floats, held: bool) -> None:
        crank = self.ergometer
        self._torque_nm = self.muscles.step(self.step_s, excitation, recruited, crank.angle_deg)
        crank.step(self.step_s, self._torque_nm, held)

    def respond(self, muscle: int, pulse: Pulse, after_s: Floats) -> tuple[float, Floats | None]:
        response = self.responses[muscle]
        if not (recruited := response.recruitment(pulse)):
            return 0.0, None
        stretch = np.sin(np.radians(self.muscles.centre_deg[muscle] - self.ergometer.angle_deg))
        return recruited, response.wave(after_s, recruited, self.muscles.fatigue[muscle], stretch)
