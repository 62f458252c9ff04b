"""Reruns estimators on one bag, and holds them against what it recorded and its truth."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from myodrive.analysis import Result
from myodrive.analysis.scoring import score
from myodrive.errors import MyodriveError
from myodrive.estimators.base import WINDOW_STEPS
from myodrive.estimators.offline import Chain
from myodrive.records import Drive, Floats, RiderTruth
from myodrive_app.sources import Request, Source, open_source, with_estimator
from myodrive_ros.bags import Bag

# Far below the noise, and far above what another machine's arithmetic may change.
_SAME_V = 1e-9


def chains(source: Source, methods: Sequence[str | None], options: Sequence[str]) -> list[Chain]:
    """An option is for every method, or for one if written as `method.key=value`."""
    found = []
    for method in methods:
        name = method or source.chain.estimator.method
        others = tuple(f"{other}." for other in methods if other not in (None, name))
        own = [o.removeprefix(f"{name}.") for o in options if not o.startswith(others)]
        found.append(with_estimator(source.chain, method, own))
    return found


def compare(path: Path, methods: Sequence[str | None], options: Sequence[str]) -> Result:
    with open_source(Request(path)) as source:
        bag = source.bag
        recorded = {d.clock.time_s: d.rms_v for d in bag.records(Drive)} if bag else {}
        runs = [_run(source, chain, recorded) for chain in chains(source, methods, options)]
        truth = _truth(bag, runs[0]["time_s"]) if bag else None
    for run in runs:
        stimulated = run.pop("stimulated")
        run["r"] = run["phantom"] = None
        if truth is not None:
            by_muscle = zip(run["value"], truth["rms"], stimulated, strict=True)
            scores = [score(value, true, truth["effort"], on) for value, true, on in by_muscle]
            run["r"] = np.mean([each.r for each in scores])
            run["phantom"] = np.max([each.phantom for each in scores])
    about = {
        "bag": str(path),
        "muscles": list(source.chain.channels),
        "in_volts": bool(source.trial),
    }
    return {**about, "truth": truth, "runs": runs}


def _run(source: Source, chain: Chain, recorded: dict[float, Floats]) -> Result:
    drives: list[Drive] = []
    pulses = []
    for emg, found in chain.run(source.blocks()):
        drives += found
        pulses.append(np.argwhere(emg.pulse) + np.array([0, emg.first_index]))
    if not drives:
        raise MyodriveError("a bag is too short to estimate from; give a longer one")
    time_s, value = (
        np.array([d.clock.time_s for d in drives]),
        np.array([d.value for d in drives]).T,
    )

    stimulated = np.zeros(value.shape, bool)
    for row, index in np.concatenate(pulses).tolist():
        step = np.searchsorted(time_s, (index + 0.5) / chain.rate_hz)
        stimulated[row, step : step + WINDOW_STEPS] = True
    differences = [
        np.abs(d.rms_v - recorded[d.clock.time_s]).max()
        for d in drives
        if d.clock.time_s in recorded
    ]
    gives_drive = chain.stages()[1].gives_drive
    comparable = differences and (gives_drive or chain.estimator == source.chain.estimator)
    largest_v = float(np.max(differences)) if comparable else None
    return {
        "estimator": chain.estimator.method,
        "unit": drives[0].unit,
        "is_drive": gives_drive and drives[0].unit == "V",
        "gaps": drives[-1].gaps,
        "usable": np.isfinite(value).mean(),
        "largest_difference_v": largest_v,
        "reproduced": None if largest_v is None else largest_v <= _SAME_V,
        "time_s": time_s,
        "value": value,
        "stimulated": stimulated,
    }


def _truth(bag: Bag, time_s: Floats) -> Result | None:
    truths = list(bag.records(RiderTruth))
    if not truths:
        return None
    known_s = [truth.time_s for truth in truths]
    rms = np.array([truth.voluntary_rms_v for truth in truths]).T
    return {
        "rms": np.array([np.interp(time_s, known_s, row) for row in rms]),
        "effort": np.interp(time_s, known_s, [truth.effort for truth in truths]),
    }
