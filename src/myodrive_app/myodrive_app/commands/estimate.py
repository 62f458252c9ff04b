"""myodrive estimate"""

from argparse import Namespace
from collections import Counter
from collections.abc import Iterator

import numpy as np
from rich.table import Table

from myodrive.errors import MyodriveError
from myodrive.measures.mains import hum_hz
from myodrive.records import MAX_SATURATION, Drive, Emg
from myodrive_app.display import console, figure, table
from myodrive_app.output import check_output, written_whole
from myodrive_app.sources import Request, open_source, with_estimator
from myodrive_devices.files.writers import write_csv

_MOSTLY = 0.75
_LISTENING_STEPS = 1000  # for the mains frequency


def main(args: Namespace) -> int:
    check_output(args.out, args.force, args.file)
    with open_source(Request.of(args)) as source:
        chain = with_estimator(source.chain, args.estimator, args.option, args.mains)
        results, tally = chain.run(source.blocks()), _Tally(list(chain.channels))

        def rows() -> Iterator[list[float]]:
            for emg, drives in results:
                tally.add(emg, drives)
                for drive in drives:
                    time_s = round(source.start_s + drive.clock.time_s, 6)
                    yield [time_s, *(float(f"{value:.6g}") for value in drive.value.tolist())]
            if not tally.steps:
                raise MyodriveError(f"{args.file} is too short to estimate from; give a longer one")

        with written_whole(args.out) as draft:
            write_csv(draft, ["time_s", *chain.channels], rows())

    terminal, amplifier = console(), chain.amplifier
    terminal.print(tally.table())
    if amplifier.sync_channel and not tally.pulses.any():
        terminal.print(
            f"{amplifier.sync_channel} never rose above {amplifier.sync_threshold:g}; "
            "if there were pulses, lower --sync-threshold."
        )
    other_hz = 60 if amplifier.mains_hz == 50 else 50
    if tally.hum_hz[other_hz] > tally.hum_hz.total() / 2:
        terminal.print(
            f"There is hum at {other_hz} Hz, which reads as drive; add --mains {other_hz}."
        )
    for remark in source.remarks:
        terminal.print(remark)
    terminal.print(
        f"Wrote {tally.steps} rows of {chain.estimator.method} to {args.out}", soft_wrap=True
    )
    return 0


class _Tally:
    def __init__(self, names: list[str]) -> None:
        self._names = names
        self.steps = 0
        self.hum_hz: Counter[float | None] = Counter()
        self.pulses, self._trusted, self._saturated, self._total = np.zeros((4, len(names)))

    def add(self, emg: Emg, drives: list[Drive]) -> None:
        self.pulses += emg.pulse.sum(axis=1)
        for row, pulses in zip(emg.emg_v, emg.pulse.sum(axis=1), strict=True):
            if pulses < 3 and self.steps < _LISTENING_STEPS:
                self.hum_hz[hum_hz(row.astype(float), emg.rate_hz)] += 1
        self.steps += len(drives)
        values = np.array([drive.value for drive in drives])
        self._trusted += np.isfinite(values).sum(axis=0)
        self._total += np.nansum(values, axis=0)
        self._saturated += np.sum([drive.saturation > MAX_SATURATION for drive in drives], axis=0)

    def table(self) -> Table:
        rows = table("channel", "pulses", "mean", "usable", last="flag")
        for k, name in enumerate(self._names):
            usable, saturated = self._trusted[k] / self.steps, self._saturated[k] / self.steps
            flag = "no value for much of the time" if usable < _MOSTLY else ""
            mean = self._total[k] / self._trusted[k] if usable else None
            if saturated:
                flag = f"clipped: {max(saturated, 0.01):.0%} of the rows are nan for it"
                mean = mean if saturated < 0.01 else None
            rows.add_row(name, f"{self.pulses[k]:.0f}", figure(mean), f"{usable:.0%}", flag)
        return rows
