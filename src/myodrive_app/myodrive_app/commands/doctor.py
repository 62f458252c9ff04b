"""myodrive doctor"""

import tempfile
from argparse import Namespace
from collections.abc import Callable, Iterator
from pathlib import Path

from rich.console import Console

from myodrive.analysis.checkup import Finding, check_signals
from myodrive.analysis.trial import RecordedTrial
from myodrive.errors import MyodriveError
from myodrive.setup import Setup, load_setup
from myodrive.setup.cautions import cautions, whose_profile
from myodrive.setup.loading import revised
from myodrive_app.live.launcher import Launcher
from myodrive_app.terminal.tables import console
from myodrive_devices.daq import DAQS
from myodrive_devices.ergotrainers import ERGOTRAINERS
from myodrive_devices.stimulators.base import driver_of
from myodrive_devices.stimulators.markers import Markers
from myodrive_ros.bags import Bag
from myodrive_ros.live.preflight import check_loop, check_port, check_stimulator, serial_ports

_AILING = 1


def main(args: Namespace) -> int:
    setup, terminal = (
        load_setup(args.setup, [*args.set, "graph.hosts=null"], args.profile),
        console(),
    )
    checkup = _unstimulated(setup, args.duration)
    terminal.print(whose_profile(setup), soft_wrap=True)
    for caution in cautions(setup):
        terminal.print(caution, style="yellow", soft_wrap=True)
    failures = _show(_devices(setup), terminal)
    if failures:
        terminal.print("The signals are checked once all of the above is mended.")
    else:
        failures = _show(_signals(checkup, args, terminal), terminal)
    terminal.print(f"\n{failures} to mend." if failures else "\nAll is well. No pulse was given.")
    return _AILING if failures else 0


def _show(findings: Iterator[Finding], terminal: Console) -> int:
    failures = 0
    for subject, good, text in findings:
        failures += not good
        terminal.print(
            f"{'ok  ' if good else 'FAIL'} {subject}: {text}",
            style="green" if good else "red",
            soft_wrap=True,
        )
    return failures


def _tried(subject: str, check: Callable[[], object], if_good: str) -> Finding:
    try:
        check()
    except MyodriveError as error:
        return Finding(subject, False, str(error))
    return Finding(subject, True, if_good)


def _devices(setup: Setup) -> Iterator[Finding]:
    yield _tried("setup", lambda: check_loop(setup), "its estimator, law and loads can run")
    yield _tried(
        "daq",
        lambda: DAQS.load(setup.daq.driver).check(setup),
        f"{setup.daq.driver} takes these settings",
    )
    yield _tried("stimulator", lambda: _greet_stimulator(setup), _answering(setup, "stimulator"))
    if port := serial_ports(setup).get("encoder"):
        yield _tried("encoder", lambda: check_port("encoder", port), f"{port} may be used")
    if (trainer := setup.ergotrainer).port:
        yield _tried(
            "ergotrainer",
            lambda: ERGOTRAINERS.load(trainer.driver)(setup, trainer.port).close(),
            _answering(setup, "ergotrainer"),
        )
    if lines := setup.stimulator.markers:
        yield _tried(
            "markers", lambda: Markers(setup, lines).close(), f"{lines.device} has these lines"
        )


def _answering(setup: Setup, node: str) -> str:
    device = getattr(setup, node)
    return f"{device.driver} opens on {device.port}" if device.port else "it is emulated"


def _greet_stimulator(setup: Setup) -> None:
    check_stimulator(setup)
    if port := setup.stimulator.port:
        driver_of(setup).open(setup, port).close()


def _unstimulated(setup: Setup, duration_s: float) -> Setup:
    """A trial that has neither pulses nor a motor, and so cannot be armed."""
    turn = ", while a helper turns the crank forward" if setup.encoder else ""
    step = {
        "name": "checkup",
        "duration_s": duration_s,
        "instruction": f"Relax{turn}.",
        "effort": 0,
    }
    return revised(
        setup,
        "the check",
        duration_s=None,
        ergotrainer=dict(setup.ergotrainer) | {"mode": "level", "level": 0},
        simulation=dict(setup.simulation) | {"start_cadence_rpm": 60},
        protocol={"name": "checkup", "blocks": [{"steps": [step]}]},
    )


def _signals(setup: Setup, args: Namespace, terminal: Console) -> Iterator[Finding]:
    with tempfile.TemporaryDirectory() as folder:
        outcome = Launcher(setup, args.namespace, terminal, not args.no_console).run(
            Path(folder, "bag")
        )
        if outcome.failure or outcome.bag is None:
            yield Finding("graph", False, outcome.failure or "it was ended early; let it finish")
            return
        yield Finding("graph", True, "every node ran")
        with Bag(outcome.bag) as bag:
            yield from check_signals(RecordedTrial(setup, bag.records))
