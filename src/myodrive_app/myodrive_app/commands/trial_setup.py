"""The arguments that `run` and `simulate` share."""

from argparse import Namespace

from myodrive.setup import Setup, load_setup
from myodrive_ros.preflight import check_setup


def checked_setup(args: Namespace, *overrides: str) -> Setup:
    duration = [] if args.duration is None else [f"duration_s={args.duration!r}"]
    setup = load_setup(args.setup, [*args.set, *duration, *overrides], args.profile)
    check_setup(setup)
    return setup
