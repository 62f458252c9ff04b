"""Where in the crank's turn each muscle is active, and what the legs then do to the crank."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from myodrive.records import Crank, Floats
from myodrive.setup import Setup
from myodrive.signals.encoder import DEG_PER_S_PER_RPM

SECTORS = 12
SECTOR_DEG = 360 / SECTORS

_KEPT_TURNS = 3
_SLOWEST_RPM = 5.0
_STANDING_S = 2.0
# The drive comes 0.15 s after its EMG, and people fire a muscle 0.1 s before they need its force.
_LATE_S = 0.05


@dataclass(frozen=True)
class Sector:
    """Means over 30° of one turn."""

    angle_deg: float  # at which the effort gives its force
    effort: Floats
    torque_nm: float  # NaN without a sensor for it
    stimulation: float  # normalised charge


def effort_angle_deg(crank: Crank) -> float:
    """The angle at which the effort that is read now gives its force."""
    return crank.angle_deg - crank.cadence_rpm * DEG_PER_S_PER_RPM * _LATE_S


def ranges_deg(setup: Setup) -> tuple[Floats, Floats]:
    """The middle and the length of the range of each muscle's EMG source; NaN without a crank."""
    muscles = [setup.profile.muscles[name] for name in setup.emg_sources]
    start_deg, stop_deg = np.array([(m.start_deg, m.stop_deg) for m in muscles], float).T
    length_deg = (stop_deg - start_deg) % 360
    return start_deg + length_deg / 2, length_deg


class RecentTurns:
    """The sectors of the last three turns. They are forgotten when the crank stands."""

    def __init__(self) -> None:
        self.sectors: deque[Sector] = deque(maxlen=_KEPT_TURNS * SECTORS)
        self.count = 0
        """Of all sectors so far."""
        self._index: int | None = None
        self._steps: list[list[float]] = []
        self._turning_s = -math.inf

    def update(
        self, crank: Crank, effort: list[float], torque_nm: float, stimulation: float
    ) -> bool:
        """Takes one step. Returns whether the sectors have changed."""
        if not (crank.cadence_rpm >= _SLOWEST_RPM and math.isfinite(crank.angle_deg)):
            if stood := bool(self.sectors) and crank.clock.time_s - self._turning_s > _STANDING_S:
                self.sectors.clear()
                self._index = None
            return stood
        self._turning_s = crank.clock.time_s
        index = math.floor(effort_angle_deg(crank) / SECTOR_DEG) % SECTORS
        if self._index is None:
            self._index, self._steps = index, []
        # A reading that jitters back across a border begins no sector.
        if passed := 0 < (index - self._index) % SECTORS < SECTORS - 2:
            means = [sum(each) / len(each) for each in zip(*self._steps, strict=True)]
            middle_deg = (self._index + 0.5) * SECTOR_DEG
            self.sectors.append(Sector(middle_deg, np.array(means[2:]), means[0], means[1]))
            self._index, self._steps = index, []
            self.count += 1
        self._steps.append([torque_nm, stimulation, *effort])
        return passed

    def last(self, turns: int) -> list[Sector]:
        """So many whole turns, or nothing."""
        enough = len(self.sectors) >= turns * SECTORS
        return list(self.sectors)[-turns * SECTORS :] if enough else []


def bursts_deg(sectors: list[Sector], least_effort: float) -> Floats:
    """For each muscle, the middle of its burst; NaN if it is weak, or has no single burst."""
    efforts = np.array([sector.effort for sector in sectors])
    pointing = np.exp(1j * np.radians([sector.angle_deg for sector in sectors])) @ efforts
    in_one_place = np.abs(pointing) > 0.5 * efforts.sum(axis=0)
    # It must be there in a fair part of the turns, so that no single twitch counts.
    strong = np.sort(efforts, axis=0)[-len(sectors) // 6] > least_effort
    return np.where(in_one_place & strong, np.angle(pointing, deg=True), np.nan)
