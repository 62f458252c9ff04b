"""Every kind of analysis, for the command line and for reports.

A new kind is its function, a module of its name in `myodrive_app.views`, and an entry here. The
functions are loaded only when they run, to keep --help quick.
"""

import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from myodrive.analysis import Result
from myodrive_app.flags import ESTIMATOR, MAINS, OPTION, Flag, flag, milliseconds, span

if TYPE_CHECKING:
    from myodrive.setup import Setup
    from myodrive.setup.protocol import Step


@dataclass(frozen=True)
class Kind:
    title: str
    analyse: Callable[..., Result]
    """Takes a `RecordedTrial`; or, without `belongs`, a session, its source and the flags."""
    belongs: Callable[["Setup", list["Step"]], object] | None = None
    """For a kind that needs a trial's bag: whether that trial's report should have it."""
    does: str = ""
    flags: tuple[Flag, ...] = ()
    saves: Callable[..., dict[str, Any]] | None = None
    """From a trial's result and its profile, to the changes that --save makes."""
    tries_first: Callable[..., tuple[Result, str] | None] | None = None
    """Takes the flags. For a file that is no recording, it gives the result and a remark."""


def _lazy(path: str) -> Callable[..., Any]:
    return lambda *arguments: pkgutil.resolve_name(path)(*arguments)


def _of_recordings(function: str) -> Callable[..., Any]:
    return _lazy(f"myodrive_app.analyses.of_recordings:{function}")


def _science(path: str) -> Callable[..., Any]:
    return _lazy(f"myodrive.analysis.{path}")


def _saving(function: str) -> Callable[..., Any]:
    return _lazy(f"myodrive_app.analyses.of_trials:{function}")


def _varies(steps: list["Step"], setting: str) -> bool:
    return len({getattr(step, setting) for step in steps} - {None, 0}) > 1


def _passive(steps: list["Step"]) -> list[bool]:
    return [s.effort == 0 and s.stimulation == "none" and s.weight_kg is None for s in steps]


def _ramps_slowly(step: "Step") -> bool:
    """A faster ramp would show the muscle's lag, and not its recruitment."""
    return any(b[0] - a[0] >= 2 and a[1] != b[1] for a, b in pairwise(step.intensity))


def _has_torque(setup: "Setup") -> bool:
    return any(sensor.unit == "N·m" for sensor in setup.sensors.values())


_SAVE = flag("--save", "as its next revision", type=Path, metavar="PROFILE")
_RERUN = flag("--estimator", "rerun this (default: as recorded)", metavar="E"), OPTION

ANALYSES = {
    "windows": Kind(
        "Windows around each pulse",
        _of_recordings("windows"),
        does="RMS after each pulse against RMS before it; the mean response.",
        flags=(
            flag("--window", "default: 40", type=milliseconds, default=40, metavar="MS"),
            flag("--blanking", "default: 10", type=milliseconds, default=10, metavar="MS"),
        ),
    ),
    "coherence": Kind(
        "Coherence",
        _of_recordings("coherence"),
        does="Coherence of two channels: spectra, phase, cumulant, areas.",
        flags=(
            flag("--angle", "a channel of crank angle, in degrees", metavar="C"),
            flag("--range", "pool only these angles", type=span, metavar="A:B"),
        ),
    ),
    "fatigue": Kind(
        "Fatigue",
        _of_recordings("fatigue"),
        does="Median frequency, and for two channels their coherence, early and late.",
    ),
    "mwave": Kind(
        "M-waves",
        _of_recordings("mwave"),
        does="M-wave features, the recruitment curve, and the torque model.",
        flags=(
            flag("--intensity", "a channel of stimulation intensity", metavar="C"),
            flag("--torque", "a channel of torque, to fit the model to", metavar="C"),
            flag("--blanking", "default: 3, or 5 for a trial", type=milliseconds, metavar="MS"),
            flag("--end", "of the wave; default: 30", type=milliseconds, default=30, metavar="MS"),
        ),
        tries_first=_of_recordings("sweeps"),
    ),
    "snr": Kind(
        "Signal to noise",
        _of_recordings("snr"),
        does="Voluntary power over that of the relaxed muscle.",
        flags=(
            flag("--effort", "seconds; repeatable", type=span, action="append", metavar="A:B"),
            flag("--relaxed", "seconds; repeatable", type=span, action="append", metavar="A:B"),
            ESTIMATOR,
            OPTION,
            MAINS,
        ),
    ),
    "amplifier": Kind(
        "Amplifier",
        _of_recordings("amplifier"),
        does="Recovery time, noise, hum, clipping and crosstalk.",
    ),
    "activation": Kind(
        "Activation",
        _lazy("myodrive_app.analyses.activation:activation"),
        does="The crank angles between which each muscle works.",
        flags=(
            flag("--angle", "the crank's channel (default: a trial's)", metavar="C"),
            flag("--ramp", "its ends (default: 0:360)", type=span, metavar="A:B"),
            flag("--offset", "added to every angle", type=float, metavar="DEG"),
            flag("--muscle", "a channel's, for --save", action="append", metavar="M"),
            _SAVE,
        ),
    ),
    "tracking": Kind(
        "Tracking",
        _science("tracking:analyse_tracking"),
        lambda _, steps: any(s.target for s in steps),
        "Time in range, exits and RMS error of each step with a target.",
    ),
    "recruitment": Kind(
        "Recruitment",
        _science("recruitment:analyse_recruitment"),
        lambda setup, steps: setup.sensors and any(map(_ramps_slowly, steps)),
        "Angle or force against current, rising and falling.",
    ),
    "torque": Kind(
        "Torque from M-waves",
        _science("torque:analyse_torque"),
        lambda setup, _: _has_torque(setup) and "preset" in setup.stimulation,
        "Fit torque to the M-wave's PTP and SPA.",
        (flag("--channel", "the muscle (default: the first)", metavar="C"), _SAVE),
        _saving("torque_model"),
    ),
    "spasms": Kind(
        "Spasms",
        _science("spasms:analyse_spasms"),
        lambda setup, steps: (
            not (setup.encoder or setup.stimulation or any(s.effort or s.target for s in steps))
        ),
        "The RMS of every 6 s, and each spasm.",
    ),
    "levels": Kind(
        "Effort levels",
        _science("levels:analyse_levels"),
        lambda setup, steps: (
            setup.encoder and (_varies(steps, "level") or _varies(steps, "effort"))
        ),
        "Mean, SD and CV per effort level; how fast a change is followed.",
        (_SAVE, *_RERUN),
        _saving("coherence_thresholds"),
    ),
    "profiles": Kind(
        "Around the turn",
        _science("profiles:analyse_profiles"),
        lambda setup, steps: (
            setup.crank_forces and len(set(_passive(steps))) > 1 and setup.stimulation
        ),
        "EMG and active force around the turn, as in tests A to E.",
        _RERUN,
    ),
    "passive": Kind(
        "Passive forces",
        _science("crank_forces:analyse_passive"),
        lambda setup, steps: setup.crank_forces and steps and all(_passive(steps)),
        "The crank forces of relaxed legs, by angle.",
        (_SAVE,),
        _saving("passive_tables"),
    ),
    "ranges": Kind(
        "Ranges from stimulated torque",
        _science("stimulated_ranges:analyse_stimulated_ranges"),
        lambda _, steps: any(s.whole_turn for s in steps),
        "Where each stimulated muscle pushes the crank; it needs no voluntary EMG.",
        (_SAVE,),
        _saving("stimulated_ranges"),
    ),
    "adjustments": Kind(
        "Adjustments",
        _science("adjustments:analyse_adjustments"),
        lambda *_: False,  # a report has them among its events
        "The trims and ranges that the operator changed.",
        (_SAVE,),
        _saving("adjusted"),
    ),
    "force_sensors": Kind(
        "Crank sensors",
        _science("crank_forces:analyse_force_sensors"),
        lambda _, steps: any(s.weight_kg for s in steps),
        "Scale, zero and rotation of the crank's sensors, from known weights.",
    ),
    "incremental": Kind(
        "Incremental ride",
        _science("steps:analyse_incremental"),
        lambda _, steps: _varies(steps, "power_w"),
        "Each stage of an incremental ride, and the peak power.",
        (_SAVE,),
        _saving("peak_power"),
    ),
    "feedback": Kind(
        "Feedback",
        _science("steps:analyse_feedback"),
        lambda _, steps: any(s.feedback for s in steps),
        "The estimator's value with feedback and without.",
    ),
}

KINDS = {name: kind for name, kind in ANALYSES.items() if kind.belongs}
"""Those that need a trial's protocol, pulses or sensors."""


def kinds_for(setup: "Setup") -> list[str]:
    steps = setup.protocol.steps if setup.protocol else []
    return [name for name, kind in KINDS.items() if kind.belongs and kind.belongs(setup, steps)]


def view_of(name: str) -> ModuleType:
    return importlib.import_module(f"myodrive_app.views.{name}")
