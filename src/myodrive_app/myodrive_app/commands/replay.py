"""myodrive replay"""

from argparse import Namespace
from contextlib import ExitStack

import numpy as np

from myodrive.errors import MyodriveError
from myodrive.estimators import ESTIMATORS
from myodrive.estimators.offline import estimate_drive
from myodrive.records import Drive, Samples
from myodrive.setup import Setup
from myodrive_app.display import console, table
from myodrive_ros.bags import Bag

# Far below the noise, and far above what another machine's arithmetic may change.
_SAME_V = 1e-9


def main(args: Namespace) -> int:
    methods = args.estimator or [None]
    for method in filter(None, methods):
        ESTIMATORS.load(method)
    with ExitStack() as stack:
        bags = [stack.enter_context(Bag(path)) for path in args.bags]
        if args.live:
            return _live(bags, methods, args.namespace)
        rows = table("bag", "estimator", "steps", "largest difference", last="recorded drive")
        for bag in bags:
            for method in methods:
                setup = _with_estimator(bag.setup, method)
                rows.add_row(str(bag.path), setup.estimator.method, *_compare(bag, setup))
    console().print(rows)
    return 0


def _with_estimator(setup: Setup, method: str | None) -> Setup:
    estimator = setup.estimator.model_copy(update={"method": method or setup.estimator.method})
    return setup.model_copy(update={"estimator": estimator})


def _compare(bag: Bag, setup: Setup) -> tuple[str, str, str]:
    recorded = {drive.clock.time_s: drive.rms_v for drive in bag.records(Drive)}
    results = estimate_drive(
        bag.records(Samples),
        setup.daq.rate_hz,
        setup.emg_channels,
        setup.emg_amplifier,
        setup.estimator,
    )
    differences_v = [
        np.abs(drive.rms_v - recorded[drive.clock.time_s]).max()
        for _, drives in results
        for drive in drives
        if drive.clock.time_s in recorded
    ]
    if not differences_v:
        raise MyodriveError(f"{bag.path} holds no samples with their drive; record all topics")
    largest_v = float(np.max(differences_v))
    verdict = "reproduced" if largest_v <= _SAME_V else "differs"
    return str(len(differences_v)), f"{largest_v * 1e6:.3f} µV", verdict


def _live(bags: list[Bag], methods: list[str | None], namespace: str) -> int:
    from myodrive_ros.graph import absolute_namespace
    from myodrive_ros.republish import republish

    if len(methods) > 1:
        raise MyodriveError("--live publishes one drive; give one --estimator")
    for bag in bags:
        console().print(f"Playing {bag.path}; Ctrl-C ends it.", soft_wrap=True)
        played_s = republish(
            bag, _with_estimator(bag.setup, methods[0]), absolute_namespace(namespace)
        )
        console().print(f"Played {played_s:.1f} s.")
    return 0
