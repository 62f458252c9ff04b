"""Reruns estimators on one bag, and holds them against what it recorded and its truth."""

import array
from collections.abc import Iterable, Sequence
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
        recorded = _table([d.clock.time_s, *d.rms_v] for d in (bag.records(Drive) if bag else ()))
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


def _table(rows: Iterable[Iterable[float]]) -> Floats:
    """By column. As records, a long trial's rows would take twenty times the memory."""
    values, count = array.array("d"), 0
    for row in rows:
        values.extend(row)
        count += 1
    return np.frombuffer(values).reshape(count, -1).T if count else np.empty((1, 0))


def _run(source: Source, chain: Chain, recorded: Floats) -> Result:
    times_s, values, pulses, differences = [], [], [], []
    for emg, drives in chain.run(source.blocks()):
        pulses.append(np.argwhere(emg.pulse) + np.array([0, emg.first_index]))
        if drives:
            last = drives[-1]
            times_s.append(np.array([drive.clock.time_s for drive in drives]))
            values.append(np.array([drive.value for drive in drives]))
            differences += _differences_v(times_s[-1], drives, recorded)
    if not values:
        raise MyodriveError("a bag is too short to estimate from; give a longer one")
    time_s, value = np.concatenate(times_s), np.concatenate(values).T

    stimulated = np.zeros(value.shape, bool)
    for some in pulses:
        steps = np.searchsorted(time_s, (some[:, 1] + 0.5) / chain.rate_hz)
        for row, step in zip(some[:, 0], steps, strict=True):
            stimulated[row, step : step + WINDOW_STEPS] = True
    gives_drive = chain.stages()[1].gives_drive
    comparable = differences and (gives_drive or chain.estimator == source.chain.estimator)
    largest_v = float(np.max(differences)) if comparable else None
    return {
        "estimator": chain.estimator.method,
        "unit": last.unit,
        "is_drive": gives_drive and last.unit == "V",
        "gaps": last.gaps,
        "usable": np.isfinite(value).mean(),
        "largest_difference_v": largest_v,
        "reproduced": None if largest_v is None else largest_v <= _SAME_V,
        "time_s": time_s,
        "value": value,
        "stimulated": stimulated,
    }


def _differences_v(time_s: Floats, drives: list[Drive], recorded: Floats) -> list[float]:
    """The largest from the recorded drive, if there is any of these times."""
    places = np.minimum(np.searchsorted(recorded[0], time_s), recorded.shape[1] - 1)
    if not recorded.size or not (same := recorded[0, places] == time_s).any():
        return []
    rms_v = np.array([drive.rms_v for drive in drives]).T
    return [np.abs(rms_v[:, same] - recorded[1:, places[same]]).max()]


def _truth(bag: Bag, time_s: Floats) -> Result | None:
    known = _table([t.time_s, t.effort, *t.voluntary_rms_v] for t in bag.records(RiderTruth))
    if not known.size:
        return None
    effort, *rms = (np.interp(time_s, known[0], row) for row in known[1:])
    return {"rms": np.array(rms), "effort": effort}
