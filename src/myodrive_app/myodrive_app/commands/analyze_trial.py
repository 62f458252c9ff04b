"""The kinds of `myodrive analyze` that need a trial's protocol, pulses or sensors."""

import importlib
from argparse import Namespace
from collections.abc import Callable

from myodrive.analysis.recruitment import analyse_recruitment
from myodrive.analysis.session import Result
from myodrive.analysis.spasms import analyse_spasms
from myodrive.analysis.torque import analyse_torque
from myodrive.analysis.tracking import analyse_tracking
from myodrive.analysis.trial import RecordedTrial
from myodrive.errors import MyodriveError
from myodrive.setup.loading import revised
from myodrive_app.profiles import save_profile, stored_profile
from myodrive_app.results import image_path, present
from myodrive_ros.bags import Bag

_ANALYSES: dict[str, Callable[[RecordedTrial, Namespace], Result]] = {
    "tracking": lambda trial, _: analyse_tracking(trial),
    "recruitment": lambda trial, _: analyse_recruitment(trial),
    "spasms": lambda trial, _: analyse_spasms(trial),
    "torque": lambda trial, args: analyse_torque(trial, args.channel),
}


def main(args: Namespace) -> int:
    image = image_path(args.plot, f"{args.file.stem}_{args.kind}", args.force, args.file)
    with Bag(args.file) as bag:
        trial = RecordedTrial(bag.setup, bag.records)
        result = _ANALYSES[args.kind](trial, args)
    remarks = ["The bag was cut short; what is whole of it was read."] * bag.was_cut_short
    remarks += ["The trial was simulated."] * bag.trial.simulated
    if args.kind == "torque" and args.save:
        remarks.append(_save_torque_model(trial, result, args))
    present(
        result, importlib.import_module(f"myodrive_app.views.{args.kind}"), args, image, remarks
    )
    return 0


def _save_torque_model(trial: RecordedTrial, result: Result, args: Namespace) -> str:
    recorded, name = trial.setup.profile, result["muscle"]
    profile = stored_profile(args.save, recorded.participant) or recorded
    if name not in profile.muscles:
        raise MyodriveError(f"{args.save} has no muscle '{name}'; choose another file")
    if trial.setup.daq.driver == "simulated" and not profile.simulated:
        raise MyodriveError(
            f"{args.save} is a person's, and the trial simulated; choose another file"
        )
    muscle = revised(profile.muscles[name], "the fit", torque=result["model"])
    return save_profile(
        revised(profile, "the fit", muscles=profile.muscles | {name: muscle}), args.save
    )
