"""The command line. Each command's code is imported only when it runs, to keep --help quick."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

import myodrive
from myodrive.errors import MyodriveError

_MISTAKE = 2
_INTERRUPTED = 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise MyodriveError(f"{message}; see `{self.prog} --help`")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="myodrive",
        description="Electrical stimulation that follows a person's own effort. "
        "Research software, not a medical device.",
    )
    parser.add_argument("--version", action="version", version=f"myodrive {myodrive.__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, does: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=does, description=does)

    run = command("run", "Run a trial on the ROS 2 graph, show its status and record it.")
    _trial_arguments(run)
    _namespace_argument(run)
    run.add_argument("--no-console", action="store_true", help="plain lines of status, no panel")

    simulate = command("simulate", "Run a trial without processes: repeatable, and faster.")
    _trial_arguments(simulate)
    simulate.add_argument("--seed", type=int, metavar="N", help="picks the simulated person")

    estimate = command("estimate", "Estimate the voluntary drive in a recording.")
    estimate.add_argument("file", type=Path, metavar="FILE", help="a bag, CSV or MAT file")
    estimate.add_argument(
        "--channel", action="append", metavar="C", help="an EMG channel; repeatable (default: all)"
    )
    estimate.add_argument("--sync", metavar="C", help="a channel that rises at each pulse")
    estimate.add_argument("--rate", type=float, metavar="HZ", help="the sample rate")
    estimate.add_argument("--mains", type=int, choices=(50, 60), help="in Hz (default: 50)")
    estimate.add_argument("--estimator", metavar="E", help="the method")
    estimate.add_argument("--out", type=Path, required=True, metavar="CSV", help="file to write")
    estimate.add_argument("--force", action="store_true", help="overwrite that file")

    replay = command("replay", "Rerun the estimator on bags, and compare with what they recorded.")
    replay.add_argument("bags", type=Path, nargs="+", metavar="BAG")
    replay.add_argument(
        "--estimator", action="append", metavar="E", help="repeatable (default: the bag's own)"
    )
    replay.add_argument("--live", action="store_true", help="publish to the graph; no stimulator")
    _namespace_argument(replay)
    return parser


def _trial_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("setup", metavar="SETUP", help="a file, or a bundled name such as cycling")
    parser.add_argument("--duration", type=float, metavar="S", help="seconds")
    parser.add_argument("--out", type=Path, metavar="BAG", help="default: a new folder in trials/")
    parser.add_argument("--profile", type=Path, metavar="FILE", help="a participant's profile")
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="a setting; repeatable"
    )


def _namespace_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--namespace", default="", metavar="NS", help="the ROS namespace")


def main(argv: Sequence[str] | None = None) -> int:
    # The matrices are tiny: BLAS threads would only slow them. This must precede NumPy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        args = build_parser().parse_args(argv)
        code: int = importlib.import_module(f"myodrive_app.commands.{args.command}").main(args)
    except (MyodriveError, OSError) as error:
        print(f"myodrive: {' '.join(str(error).split())}", file=sys.stderr)
        return _MISTAKE
    except KeyboardInterrupt:
        return _INTERRUPTED
    return code
