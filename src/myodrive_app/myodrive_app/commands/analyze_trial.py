"""The kinds of `myodrive analyze` that need a trial's protocol, pulses or sensors."""

import importlib
from argparse import Namespace
from typing import Any

from myodrive.analysis import Result
from myodrive.analysis.kinds import KINDS
from myodrive.analysis.levels import MEAN
from myodrive.analysis.torque import analyse_torque
from myodrive.analysis.trial import RecordedTrial
from myodrive.errors import MyodriveError
from myodrive.estimators.offline import Chain
from myodrive.setup import Profile
from myodrive_app.profiles import update_profile, with_muscles
from myodrive_app.results import image_path, present
from myodrive_app.sources import with_estimator
from myodrive_ros.bags import Bag
from myodrive_ros.bags.opening import CUT_SHORT


def main(args: Namespace) -> int:
    image = image_path(args.plot, f"{args.file.stem}_{args.kind}", args.force, args.file)
    with Bag(args.file) as bag:
        trial = RecordedTrial(bag.setup, bag.records)
        if getattr(args, "estimator", None) or getattr(args, "option", None):
            trial = trial.estimated(
                with_estimator(Chain.of(bag.setup), args.estimator, args.option)
            )
        result = (
            analyse_torque(trial, args.channel)
            if args.kind == "torque"
            else KINDS[args.kind].analyse(trial)
        )
    remarks = [CUT_SHORT] * bag.was_cut_short
    remarks += ["The trial was simulated."] * bag.trial.simulated
    if getattr(args, "save", None):
        remarks.append(
            update_profile(args.save, trial.setup, lambda p: _changes(args.kind, result, p))
        )
    present(
        result, importlib.import_module(f"myodrive_app.views.{args.kind}"), args, image, remarks
    )
    return 0


def _changes(kind: str, result: Result, profile: Profile) -> dict[str, Any]:
    """What a result puts into a profile."""
    if kind == "torque":
        return with_muscles(profile, {result["muscle"]: {"torque": result["model"]}})
    if kind == "passive":
        return {"passive": {side: table.tolist() for side, table in result["sides"].items()}}
    if kind == "incremental":
        if result["peak_power_w"] is None:
            raise MyodriveError("no stage was ridden to its end, so there is no peak; drop --save")
        return {"peak_power_w": round(result["peak_power_w"], 1)}
    if not result["estimator"].startswith("coherence"):
        raise MyodriveError("thresholds are for a coherence; add --estimator coherence_sub")
    thresholds = [float(f"{value:.5g}") for value in result["channels"][MEAN]["thresholds"]]
    if len(thresholds) != 4 or thresholds != sorted(set(thresholds)):
        raise MyodriveError(
            f"{result['estimator']} does not rise through five levels here, so it gives no "
            "thresholds; drop --save to see how it fares"
        )
    return {"thresholds": profile.thresholds | {result["estimator"]: thresholds}}
