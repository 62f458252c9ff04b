"""The rider's muscles, and the crank that they turn."""

import math

import numpy as np

from myodrive.errors import MyodriveError, choices
from myodrive.records import Floats
from myodrive.simulation.contraction import Contraction
from myodrive.simulation.joints import JOINTS

# Where in the turn each muscle pushes best, how far either way, and its best torque.
_ACTIONS = {  # centre in degrees, reach in degrees, N·m
    "quadriceps_left": (75, 90, 12),
    "hamstrings_left": (190, 70, 5),
    "quadriceps_right": (255, 90, 12),
    "hamstrings_right": (10, 70, 5),
}

_INERTIA_KG_M2 = 3.0
# The legs' weight does not cancel: it holds the crank back as it nears each dead point.
_LEG_WEIGHT_NM = 1.5
_RAD_PER_S_PER_RPM = math.pi / 30


class Muscles(Contraction):
    """From voluntary excitation and recruiting pulses to torque at the crank."""

    def __init__(self, names: tuple[str, ...]) -> None:
        for name in names:
            if name not in _ACTIONS:
                known = [
                    *_ACTIONS,
                    *(other for joint in JOINTS for other in joint.torque_nm if name == names[0]),
                ]
                raise MyodriveError(f"no muscle '{name}' is simulated here; {choices(name, known)}")
        self.centre_deg, self.reach_deg, self._best_nm = np.array(
            [_ACTIONS[name] for name in names], float
        ).T
        super().__init__(len(names), voluntary_share=0.4, fatigue_s=120)

    def leverage(self, angle_deg: float) -> Floats:
        """From 1 at a muscle's best angle, through 0 at its reach, to a weak pull backwards."""
        away_deg = np.abs((angle_deg - self.centre_deg + 180) % 360 - 180)
        cosine = np.cos(np.minimum(away_deg / self.reach_deg, 2) * (np.pi / 2))
        leverage: Floats = np.where(cosine > 0, cosine, 0.4 * cosine)
        return leverage

    def step(self, step_s: float, excitation: Floats, recruited: Floats, angle_deg: float) -> float:
        """`recruited` sums the pulses of this step. Returns the torque in N·m."""
        force = self.contract(step_s, excitation, recruited)
        return float(force @ (self._best_nm * self.leverage(angle_deg)))


class Ergometer:
    """A crank with a flywheel and a brake."""

    def __init__(self, level: float, cadence_rpm: float) -> None:
        self.level = level
        self.angle_deg = 20.0
        self.power_w = 0.0
        self._rad_per_s = cadence_rpm * _RAD_PER_S_PER_RPM

    @property
    def cadence_rpm(self) -> float:
        return self._rad_per_s / _RAD_PER_S_PER_RPM

    def step(self, step_s: float, muscle_nm: float, jammed: bool) -> None:
        speed = self._rad_per_s
        brake_nm = (0.3 + 0.1 * self.level) + (0.05 + 0.05 * self.level) * speed**2
        weight_nm = _LEG_WEIGHT_NM * math.sin(2 * math.radians(self.angle_deg))
        free = speed + step_s * (muscle_nm + weight_nm) / _INERTIA_KG_M2
        # Friction slows the crank, but cannot turn it back.
        braked = max(abs(free) - step_s * brake_nm / _INERTIA_KG_M2, 0)
        self._rad_per_s = 0.0 if jammed else math.copysign(braked, free)
        self.angle_deg += math.degrees(self._rad_per_s) * step_s
        self.power_w = brake_nm * abs(self._rad_per_s)
