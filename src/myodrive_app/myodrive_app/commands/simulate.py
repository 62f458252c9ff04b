"""myodrive simulate"""

import hashlib
from argparse import Namespace
from contextlib import closing
from pathlib import Path

from rich.console import Console
from rich.progress import Progress

from myodrive.protocols.schedule import schedule
from myodrive.records import Samples
from myodrive.setup import Setup, dump_setup
from myodrive_app.commands.trial_setup import checked_setup
from myodrive_app.display import console
from myodrive_app.summary import print_summary
from myodrive_app.tally import TALLIED, Tally
from myodrive_devices.simulated_trial import SimulatedTrial
from myodrive_ros.bags import BagWriter, describe_trial
from myodrive_ros.preflight import reserve_bag

_DEFAULT_DURATION_S = 30.0


def main(args: Namespace) -> int:
    setup = checked_setup(args, *([] if args.seed is None else [f"simulation.seed={args.seed}"]))
    if setup.protocol is None:
        setup = setup.model_copy(update={"duration_s": setup.duration_s or _DEFAULT_DURATION_S})
    terminal, tally = console(), Tally()
    return print_summary(record_simulation(setup, args.out, terminal, tally), terminal, tally)


def record_simulation(
    setup: Setup, out: Path | None, terminal: Console, tally: Tally | None = None
) -> Path:
    # Nothing is left to chance or to the clock, so the same command writes the same bytes.
    trial_id = int.from_bytes(hashlib.sha256(dump_setup(setup).encode()).digest()[:7], "big")
    trial = SimulatedTrial(setup, trial_id)
    path = reserve_bag(setup.name, out)
    total_s = setup.duration_s or sum(step.duration_s for step in schedule(setup, trial_id))

    progress = Progress(console=terminal, transient=True, disable=not terminal.is_terminal)
    with closing(BagWriter(path)) as bag, progress:
        task = progress.add_task(f"Simulating {setup.name}", total=total_s)
        bag.write(describe_trial(setup, trial_id), 0)
        for record in trial.run():
            bag.write(record, round(trial.time_s * 1e9))
            if tally and isinstance(record, TALLIED):
                tally.add(record)
            if isinstance(record, Samples):
                progress.update(task, completed=trial.time_s)
    return path
