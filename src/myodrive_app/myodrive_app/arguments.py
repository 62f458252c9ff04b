"""The commands and their flags."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

import myodrive
from myodrive.errors import MyodriveError


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise MyodriveError(f"{message}; see `{self.prog} --help`")


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    """Also takes `--channel A B`, which argparse could not tell from `--channel A FILE`."""
    parser = build_parser()
    args, rest = parser.parse_known_args(argv)
    more_channels = isinstance(getattr(args, "channel", None), list)
    if rest and not (more_channels and not any(word.startswith("-") for word in rest)):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    if rest:
        args.channel += rest
    return args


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
    _console_argument(run)
    run.add_argument(
        "--ros-args",
        nargs=argparse.REMAINDER,
        default=[],
        help="all that follows goes to every node: -r FROM:=TO, --params-file FILE",
    )

    simulate = command("simulate", "Run a trial without processes: repeatable, and faster.")
    _trial_arguments(simulate)
    _seed_argument(simulate)

    calibrate = command("calibrate", "Measure a participant's thresholds, limits and gains.")
    _setup_arguments(calibrate)
    calibrate.add_argument("--participant", required=True, metavar="NAME", help="a pseudonym")
    calibrate.add_argument("--ceiling", type=float, metavar="MA", help="where each ramp ends")
    calibrate.add_argument("--out", type=Path, metavar="FILE", help="default: profiles/NAME.yaml")
    calibrate.add_argument("--simulate", action="store_true", help="without processes, and faster")
    _seed_argument(calibrate)
    _namespace_argument(calibrate)
    _console_argument(calibrate)

    doctor = command("doctor", "Check a rig's ports, devices and signals, with no stimulation.")
    _setup_arguments(doctor)
    doctor.add_argument("--duration", type=float, default=8, metavar="S", help="default: 8")
    _namespace_argument(doctor)
    _console_argument(doctor)

    estimate = command("estimate", "Estimate the voluntary drive in a recording.")
    _recording_arguments(estimate)
    _estimator_arguments(estimate)
    estimate.add_argument(
        "--calibration",
        type=Path,
        metavar="FILE",
        help="a recording of the same channels with rest, effort and relaxed stimulation",
    )
    _plot_argument(estimate)
    _output_arguments(estimate, "CSV", "the file to write")

    replay = command("replay", "Rerun estimators on bags, and compare them.")
    replay.add_argument("bags", type=Path, nargs="+", metavar="BAG")
    replay.add_argument(
        "--estimator", action="append", metavar="E", help="repeatable (default: the bag's own)"
    )
    replay.add_argument("--live", action="store_true", help="publish to the graph; no stimulator")
    _option_argument(replay)
    _namespace_argument(replay)
    _result_arguments(replay)

    _analyses(command("analyze", "Analyse a recording."))

    report = command("report", "Write a trial's report as one printable page.")
    report.add_argument("file", type=Path, metavar="BAG", help="of a trial")
    _output_arguments(report, "HTML", "the file to write")

    importing = command("import", "Turn a lab's file into a bag.")
    _recording_arguments(importing)
    importing.add_argument("--out", type=Path, required=True, metavar="BAG", help="a new folder")

    export = command("export", "Write a recording as CSV, MAT or EDF.")
    _recording_arguments(export)
    export.add_argument("--topic", metavar="T", help="a bag's topic, in place of its samples")
    _output_arguments(export, "FILE", "its ending chooses the format")
    return parser


def _analyses(analyze: argparse.ArgumentParser) -> None:
    kinds = analyze.add_subparsers(dest="kind", metavar="KIND", required=True)

    def kind(name: str, does: str) -> argparse.ArgumentParser:
        parser = kinds.add_parser(name, help=does, description=does)
        _recording_arguments(parser)
        _result_arguments(parser)
        return parser

    windows = kind("windows", "RMS after each pulse against RMS before it; the mean response.")
    windows.add_argument("--window", type=_ms, default=40, metavar="MS", help="default: 40")
    windows.add_argument("--blanking", type=_ms, default=10, metavar="MS", help="default: 10")

    coherence = kind("coherence", "Coherence of two channels: spectra, phase, cumulant, areas.")
    coherence.add_argument("--angle", metavar="C", help="a channel of crank angle, in degrees")
    coherence.add_argument("--range", type=_span, metavar="A:B", help="pool only these angles")

    kind("fatigue", "Median frequency, and for two channels their coherence, early and late.")

    mwave = kind("mwave", "M-wave features, the recruitment curve, and the torque model.")
    mwave.add_argument("--intensity", metavar="C", help="a channel of stimulation intensity")
    mwave.add_argument("--torque", metavar="C", help="a channel of torque, to fit the model to")
    mwave.add_argument("--blanking", type=_ms, metavar="MS", help="default: 3, or 5 for a trial")

    mwave.add_argument("--end", type=_ms, default=30, metavar="MS", help="of the wave; default: 30")

    snr = kind("snr", "Voluntary power over that of the relaxed muscle.")
    for state in ("effort", "relaxed"):
        snr.add_argument(
            f"--{state}", type=_span, action="append", metavar="A:B", help="seconds; repeatable"
        )
    _estimator_arguments(snr)

    kind("amplifier", "Recovery time, noise, hum, clipping and crosstalk.")

    activation = kind("activation", "The crank angles between which each muscle works.")
    activation.set_defaults(module="analyze_activation")
    activation.add_argument("--angle", metavar="C", help="the crank's channel (default: a trial's)")
    activation.add_argument("--ramp", type=_span, metavar="A:B", help="its ends (default: 0:360)")
    activation.add_argument("--offset", type=float, metavar="DEG", help="added to every angle")
    activation.add_argument(
        "--muscle", action="append", metavar="M", help="a channel's, for --save"
    )
    _save_argument(activation)
    _trial_analyses(kinds)


def _trial_analyses(kinds: Any) -> None:
    def kind(name: str, does: str) -> argparse.ArgumentParser:
        parser: argparse.ArgumentParser = kinds.add_parser(name, help=does, description=does)
        parser.add_argument("file", type=Path, metavar="BAG", help="of a trial")
        parser.set_defaults(module="analyze_trial")
        _result_arguments(parser)
        return parser

    kind("tracking", "Time in range, exits and RMS error of each step with a target.")
    kind("recruitment", "Angle or force against current, rising and falling.")
    kind("spasms", "The RMS of every 6 s, and each spasm.")
    torque = kind("torque", "Fit torque to the M-wave's PTP and SPA.")
    torque.add_argument("--channel", metavar="C", help="the muscle (default: the first)")
    levels = kind("levels", "Mean, SD and CV per effort level; how fast a change is followed.")
    profiles = kind("profiles", "EMG and active force around the turn, as in tests A to E.")
    passive = kind("passive", "The crank forces of relaxed legs, by angle.")
    kind("force_sensors", "Scale, zero and rotation of the crank's sensors, from known weights.")
    incremental = kind("incremental", "Each stage of an incremental ride, and the peak power.")
    kind("feedback", "The estimator's value with feedback and without.")
    for parser in (torque, levels, passive, incremental):
        _save_argument(parser)
    for parser in (levels, profiles):
        parser.add_argument("--estimator", metavar="E", help="rerun this (default: as recorded)")
        _option_argument(parser)


def _save_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--save", type=Path, metavar="PROFILE", help="as its next revision")


def _ms(text: str) -> float:
    if not 1 <= float(text) <= 200:
        raise argparse.ArgumentTypeError(f"{text} is not from 1 to 200 ms")
    return float(text)


def _span(text: str) -> tuple[float, float]:
    try:
        start, stop = map(float, text.split(":"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not two numbers such as 80:84") from None
    return start, stop


def _recording_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="a bag, or CSV, text, MAT, TDMS, EDF, C3D, Spike2"
    )
    parser.add_argument("--channel", action="append", metavar="C", help="repeatable (default: all)")
    parser.add_argument("--sync", metavar="C", help="a channel that rises at each pulse")
    parser.add_argument("--sync-threshold", type=float, metavar="LEVEL", help="default: 0.5")
    parser.add_argument("--rate", type=float, metavar="HZ", help="the sample rate")


def _estimator_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--estimator", metavar="E", help="default: learning, or the bag's own")
    _option_argument(parser)
    parser.add_argument("--mains", type=int, choices=(50, 60), help="in Hz (default: 50)")


def _option_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--option", action="append", default=[], metavar="KEY=VALUE", help="of the estimator"
    )


def _output_arguments(parser: argparse.ArgumentParser, metavar: str, meaning: str) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar=metavar, help=meaning)
    parser.add_argument("--force", action="store_true", help="overwrite that file")


def _result_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON in place of the table")
    _plot_argument(parser)
    parser.add_argument("--force", action="store_true", help="overwrite that image")


def _plot_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plot", nargs="?", const="", metavar="IMAGE", help="draw it into a PNG, PDF or SVG"
    )


def _setup_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("setup", metavar="SETUP", help="a file, or a bundled name such as cycling")
    parser.add_argument("--profile", type=Path, metavar="FILE", help="a participant's profile")
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="a setting; repeatable"
    )


def _trial_arguments(parser: argparse.ArgumentParser) -> None:
    _setup_arguments(parser)
    parser.add_argument(
        "--protocol", action="append", metavar="P", help="a name or file; repeatable"
    )
    parser.add_argument("--duration", type=float, metavar="S", help="seconds")
    parser.add_argument("--out", type=Path, metavar="BAG", help="default: a new folder in trials/")


def _seed_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, metavar="N", help="picks the simulated person")


def _console_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--no-console", action="store_true", help="no browser console; plain lines of status"
    )


def _namespace_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--namespace", default="", metavar="NS", help="the ROS namespace")
