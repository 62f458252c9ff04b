"""myodrive estimate"""

from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from rich.table import Table

from myodrive.analysis import Result
from myodrive.errors import MyodriveError
from myodrive.estimators.base import ESTIMATORS, Estimator
from myodrive.estimators.offline import Chain
from myodrive.files.writers import write_csv
from myodrive.measures.mains import hum_hz
from myodrive.records import Drive, Emg
from myodrive.setup.learnt import Learnt
from myodrive.setup.loop import DEFAULT_METHOD
from myodrive_app.recordings.overview import Overview
from myodrive_app.recordings.sources import Request, open_source, with_estimator
from myodrive_app.saving.output import check_output, written_whole
from myodrive_app.terminal.results import draw, image_path
from myodrive_app.terminal.tables import console, figure, table
from myodrive_app.views import estimate as view

_EFFORT_OVER_NOISE = 4.0
_MOSTLY = 0.75
_LISTENING_STEPS = 1000  # for the mains frequency


def main(args: Namespace) -> int:
    check_output(args.out, args.force, args.file)
    image, lessons = image_path(args.plot, "estimate", args.force, args.file), list[str]()
    with open_source(Request.of(args)) as source:
        name = args.estimator or (DEFAULT_METHOD if args.calibration else None)
        chain = with_estimator(source.chain, name, args.option, args.mains)
        method = ESTIMATORS.load(chain.estimator.method)
        if args.calibration:
            chain = _taught(chain, replace(Request.of(args), path=args.calibration))
            lessons = [_lesson(name, learnt) for name, learnt in chain.learnt.items()]
        chain = replace(chain, gives_cleaned=image is not None)
        results, tally = chain.run(source.blocks()), _Tally(list(chain.channels), method)
        overview = Overview(chain.rate_hz, method)

        def rows() -> Iterator[list[float]]:
            for emg, drives in results:
                tally.add(emg, drives)
                if image:
                    overview.add(emg, drives)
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
    if tally.hum_hz[other_hz] > tally.hum_hz.total() / 2 and not method.learns:
        terminal.print(
            f"There is hum at {other_hz} Hz, which reads as drive; add --mains {other_hz}."
        )
    for remark in (*lessons, *source.remarks):
        terminal.print(remark, soft_wrap=True)
    if image:
        _draw(overview.result(source.start_s), chain, source.trial is not None, image)
        terminal.print(f"Plot: {image}", soft_wrap=True)
    terminal.print(
        f"Wrote {tally.steps} rows of {chain.estimator.method} to {args.out}", soft_wrap=True
    )
    return 0


def _taught(chain: Chain, request: Request) -> Chain:
    if not ESTIMATORS.load(chain.estimator.method).learns:
        raise MyodriveError(
            f"{chain.estimator.method} takes no calibration; use --estimator {DEFAULT_METHOD}"
        )
    with open_source(replace(request, channels=list(chain.channels))) as source:
        if source.chain.rate_hz != chain.rate_hz:
            raise MyodriveError(
                f"{request.path} is sampled at {source.chain.rate_hz:g} Hz, and the recording at "
                f"{chain.rate_hz:g} Hz; record both alike"
            )
        teacher = replace(source.chain, estimator=chain.estimator, learnt={})
        learnt = teacher.taught(source.blocks()).learnt
    return replace(chain, learnt=dict(zip(chain.channels, learnt.values(), strict=False)))


def _lesson(name: str, learnt: Learnt | None) -> str:
    if learnt is None:
        return f"The calibration of {name} has no signal, so nothing was learnt."
    effort = "effort" if learnt.effort_uv > _EFFORT_OVER_NOISE * learnt.noise_uv else "no effort"
    return f"The calibration of {name} shows {effort}; {len(learnt.responses)} responses were kept."


def _draw(result: Result, chain: Chain, at_the_skin: bool, image: Path) -> None:
    method = ESTIMATORS.load(chain.estimator.method)
    scale, unit = (1e6, chain.amplifier.micro_unit) if at_the_skin else (1, "the input's unit")
    about = {
        "channels": list(chain.channels),
        "method": chain.estimator.method,
        "is_drive": method.gives_drive and method.unit == "V",
        "value_unit": method.unit,
        "scale": scale,
        "unit": unit,
    }
    with written_whole(image) as draft:
        draw(result | about, view, draft, image.suffix[1:].lower())


class _Tally:
    def __init__(self, names: list[str], method: type[Estimator]) -> None:
        self._names = names
        self._max_saturation = method.max_saturation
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
        self._saturated += sum(drive.saturation > self._max_saturation for drive in drives)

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
