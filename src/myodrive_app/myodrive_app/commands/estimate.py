"""myodrive estimate"""

import csv
from argparse import Namespace

import numpy as np
from rich.console import Console

from myodrive.errors import MyodriveError
from myodrive.estimators.offline import estimate_drive
from myodrive.records import MAX_SATURATION, MIN_CONFIDENCE, Drive, Emg
from myodrive_app.display import console, table
from myodrive_app.output import check_output, written_whole
from myodrive_app.sources import open_source

_MOSTLY = 0.25


def main(args: Namespace) -> int:
    check_output(args.out, args.force, args.file)
    with open_source(args.file, args.channel, args.sync, args.rate) as source:
        amplifier, estimator = source.amplifier, source.estimator
        if args.mains:
            amplifier = amplifier.model_copy(update={"mains_hz": args.mains})
        if args.estimator:
            estimator = estimator.model_copy(update={"method": args.estimator})
        results = estimate_drive(
            source.blocks, source.rate_hz, source.channels, amplifier, estimator
        )
        tally = _Tally(list(source.channels))
        with (
            written_whole(args.out) as draft,
            draft.open("w", newline="", encoding="utf-8") as file,
        ):
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(["time_s", *source.channels])
            for emg, drives in results:
                tally.add(emg, drives)
                for drive in drives:
                    rms = np.where(drive.confidence >= MIN_CONFIDENCE, drive.rms_v, np.nan)
                    time_s = source.start_s + drive.clock.time_s
                    writer.writerow([f"{time_s:.4f}", *(f"{value:.6g}" for value in rms)])
            if not tally.trusted.any() and tally.steps < 10:
                raise MyodriveError(f"{args.file} is too short to estimate from; give over 0.1 s")

    terminal = console()
    tally.print(terminal)
    if amplifier.sync_channel and not tally.pulses.any():
        terminal.print(f"{amplifier.sync_channel} never rose above {amplifier.sync_threshold:g}.")
    for remark in source.remarks:
        terminal.print(remark)
    terminal.print(f"Wrote {tally.steps} rows to {args.out}", soft_wrap=True)
    return 0


class _Tally:
    def __init__(self, names: list[str]) -> None:
        self._names = names
        self.steps = 0
        self.pulses, self.trusted, self._saturated, self._total = np.zeros((4, len(names)))

    def add(self, emg: Emg, drives: list[Drive]) -> None:
        self.pulses += emg.pulse.sum(axis=1)
        self.steps += len(drives)
        for drive in drives:
            trusted = drive.confidence >= MIN_CONFIDENCE
            self.trusted += trusted
            self._saturated += drive.saturation > MAX_SATURATION
            self._total += np.where(trusted, drive.rms_v, 0)

    def print(self, terminal: Console) -> None:
        rows = table("channel", "pulses", "mean drive", "usable", last="flag")
        for k, name in enumerate(self._names):
            usable, saturated = self.trusted[k] / self.steps, self._saturated[k] / self.steps
            flag = "no usable signal for much of the time" if usable < 1 - _MOSTLY else ""
            if saturated:
                flag = f"clipped: {max(saturated, 0.01):.0%} of the rows are nan for it"
            mean = "–" if usable < 1 - _MOSTLY else f"{self._total[k] / self.trusted[k]:.3g}"
            rows.add_row(name, f"{self.pulses[k]:.0f}", mean, f"{usable:.0%}", flag)
        terminal.print(rows)
