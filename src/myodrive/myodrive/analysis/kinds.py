"""The analyses of a trial, and the trials that each belongs to."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from myodrive.analysis import Result
from myodrive.analysis.crank_forces import analyse_force_sensors, analyse_passive
from myodrive.analysis.levels import analyse_levels
from myodrive.analysis.profiles import analyse_profiles
from myodrive.analysis.recruitment import analyse_recruitment
from myodrive.analysis.spasms import analyse_spasms
from myodrive.analysis.steps import analyse_feedback, analyse_incremental
from myodrive.analysis.torque import analyse_torque
from myodrive.analysis.tracking import analyse_tracking
from myodrive.analysis.trial import RecordedTrial
from myodrive.setup import Setup
from myodrive.setup.protocol import Step


@dataclass(frozen=True)
class Kind:
    title: str
    analyse: Callable[[RecordedTrial], Result]
    belongs: Callable[[Setup, list[Step]], object]


def _varies(steps: list[Step], setting: str) -> bool:
    return len({getattr(step, setting) for step in steps} - {None, 0}) > 1


def _passive(steps: list[Step]) -> list[bool]:
    return [s.effort == 0 and s.stimulation == "none" and s.weight_kg is None for s in steps]


def _ramps_slowly(step: Step) -> bool:
    """A faster ramp would show the muscle's lag, and not its recruitment."""
    return any(b[0] - a[0] >= 2 and a[1] != b[1] for a, b in pairwise(step.intensity))


def _has_torque(setup: Setup) -> bool:
    return any(sensor.unit == "N·m" for sensor in setup.sensors.values())


KINDS = {
    "tracking": Kind("Tracking", analyse_tracking, lambda _, steps: any(s.target for s in steps)),
    "recruitment": Kind(
        "Recruitment",
        analyse_recruitment,
        lambda setup, steps: setup.sensors and any(map(_ramps_slowly, steps)),
    ),
    "torque": Kind(
        "Torque from M-waves",
        analyse_torque,
        lambda setup, _: _has_torque(setup) and "preset" in setup.stimulation,
    ),
    "spasms": Kind(
        "Spasms",
        analyse_spasms,
        lambda setup, steps: (
            not (setup.encoder or setup.stimulation or any(s.effort or s.target for s in steps))
        ),
    ),
    "levels": Kind(
        "Effort levels",
        analyse_levels,
        lambda setup, steps: (
            setup.encoder and (_varies(steps, "level") or _varies(steps, "effort"))
        ),
    ),
    "profiles": Kind(
        "Around the turn",
        analyse_profiles,
        lambda setup, steps: (
            setup.crank_forces and len(set(_passive(steps))) > 1 and setup.stimulation
        ),
    ),
    "passive": Kind(
        "Passive forces",
        analyse_passive,
        lambda setup, steps: setup.crank_forces and steps and all(_passive(steps)),
    ),
    "force_sensors": Kind(
        "Crank sensors", analyse_force_sensors, lambda _, steps: any(s.weight_kg for s in steps)
    ),
    "incremental": Kind(
        "Incremental ride", analyse_incremental, lambda _, steps: _varies(steps, "power_w")
    ),
    "feedback": Kind("Feedback", analyse_feedback, lambda _, steps: any(s.feedback for s in steps)),
}


def kinds_for(setup: Setup) -> list[str]:
    steps = setup.protocol.steps if setup.protocol else []
    return [name for name, kind in KINDS.items() if kind.belongs(setup, steps)]
