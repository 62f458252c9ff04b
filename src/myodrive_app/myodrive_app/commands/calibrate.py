"""myodrive calibrate"""

import math
import re
import sys
from argparse import Namespace
from contextlib import ExitStack
from pathlib import Path

from rich.console import Console

from myodrive.analysis.trial import RecordedTrial
from myodrive.calibration.procedure import CalibrationError, calibrate
from myodrive.errors import MyodriveError
from myodrive.records import StimState
from myodrive.setup import Profile, Setup, load_setup
from myodrive.setup.loading import revised
from myodrive.setup.profile import MIN_SNR
from myodrive_app.commands.simulate import record_simulation
from myodrive_app.display import console, figure, table
from myodrive_app.launcher import Launcher
from myodrive_app.profiles import save_profile, stored_profile
from myodrive_ros.bags import Bag
from myodrive_ros.preflight import check_setup

_UNFINISHED = 1
_TOO_POOR = 4
_COARSEST_STEP_MA = 2


def main(args: Namespace) -> int:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,31}", args.participant):
        raise MyodriveError("--participant takes a pseudonym of letters and digits, such as p07")
    if args.ceiling is not None and not 0 < args.ceiling < math.inf:
        raise MyodriveError(f"--ceiling is {args.ceiling:g}; give a current in mA above 0")
    path = args.out or Path("profiles", f"{args.participant}.yaml")
    setup = _setup(args, path)
    terminal = console()

    with ExitStack() as bags:

        def run(trial: Setup) -> RecordedTrial:
            check_setup(trial)
            bag = bags.enter_context(Bag(_record(trial, args, terminal)))
            terminal.print(f"Bag: {bag.path}", soft_wrap=True)
            if fault := next((s for s in bag.records(StimState) if s.state == "fault"), None):
                terminal.print(f"Fault: {fault.cause}: {fault.detail}", style="red")
            return RecordedTrial(trial, bag.records)

        try:
            profile = calibrate(setup, run, args.ceiling)
        except CalibrationError as error:
            print(f"myodrive: {error}. No profile was changed.", file=sys.stderr)
            return _UNFINISHED
    saved = save_profile(profile, path)
    poor = _report(setup, profile, terminal)
    terminal.print(f"\n{saved}", soft_wrap=True)
    return _TOO_POOR if poor else 0


def _setup(args: Namespace, path: Path) -> Setup:
    stored = stored_profile(path, args.participant)
    simulation = [] if args.seed is None else [f"simulation.seed={args.seed}"]
    if args.simulate or not (sys.stdin and sys.stdin.isatty()):
        simulation.append("simulation.makes_marks=true")
    given = args.profile or (path if stored else None)
    setup = load_setup(args.setup, [*args.set, *simulation, "protocol=null"], given)
    profile = setup.profile
    if profile.participant != args.participant:  # only its limits are meant, not its measurements
        muscles = {
            n: m.model_copy(update={"calibration": None, "torque": None})
            for n, m in profile.muscles.items()
        }
        profile = revised(
            profile,
            "the profile",
            participant=args.participant,
            revision=0,
            muscles=muscles,
            sensors={},
            passive={},
            thresholds={},
            peak_power_w=None,
        )
    if stored and not stored.simulated and not setup.on_a_person:
        raise MyodriveError(f"{path} is a person's, and this rig simulated; choose another --out")
    if setup.daq.driver == "file":
        raise MyodriveError("a recording cannot be calibrated; choose another daq.driver")
    return revised(setup, args.setup, profile=profile)


def _record(setup: Setup, args: Namespace, terminal: Console) -> Path:
    if args.simulate:
        return record_simulation(setup, None, terminal)
    outcome = Launcher(setup, args.namespace, terminal, not args.no_console).run(None)
    if outcome.failure or outcome.bag is None:
        raise CalibrationError(outcome.failure or "it was ended before the first sample")
    return outcome.bag


def _report(setup: Setup, profile: Profile, terminal: Console) -> bool:
    """Returns whether a signal is too poor."""
    kind = " (simulated)" if profile.simulated else ""
    terminal.print(f"\nCalibration of {profile.participant}{kind}\n", style="bold")
    rows = table("muscle", "threshold", "comfort", "offset", "full effort", "SNR", "discount")
    remarks, poor = [], False
    for name in setup.muscles:
        muscle = profile.muscles[name]
        if (found := muscle.calibration) is None:
            continue
        rows.add_row(
            name,
            *(f"{ma:g} mA" for ma in (muscle.pulse.min_current_ma, muscle.pulse.max_current_ma)),
            *(
                f"{uv:.1f} {setup.emg_amplifier.micro_unit}"
                for uv in (muscle.rest_rms_uv, muscle.max_rms_uv)
            ),
            figure(found.snr, ".1f"),
            f"{found.evoked_leak:.1%}",
        )
        if found.ceiling_ma - muscle.pulse.max_current_ma < _COARSEST_STEP_MA:
            terminal.print(
                f"The ramp of {name} reached its ceiling; its comfort limit may be higher."
            )
        if not muscle.closes_loop and name in setup.recorded_muscles:
            poor = True
            remarks.append(
                f"The signal of {name} is too poor to close the loop: its SNR is {found.snr:.1f}, "
                f"and {MIN_SNR:g} is needed. Its effort will be ignored; preset stimulation still "
                "works. Move the EMG electrodes or try another estimator, and calibrate again."
            )
    terminal.print(rows)
    for name, sensor in setup.sensors.items():
        span = profile.sensors.get(name)
        moved = f"{span.rest:.3g} to {span.max:.3g} {sensor.unit}" if span else "did not move"
        terminal.print(f"{name}: {moved}")
    for remark in remarks:
        terminal.print(remark, style="red")
    return poor
