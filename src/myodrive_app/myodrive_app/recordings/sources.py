"""The one reader behind the commands: any bag or lab file, as blocks of samples."""

import re
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from myodrive.errors import MyodriveError
from myodrive.estimators.offline import BLOCK_SAMPLES, Chain
from myodrive.files import Recording, read_recording
from myodrive.files.reader import settle
from myodrive.files.recording import check_fits, spelling
from myodrive.records import DaqTime, Floats, Samples
from myodrive.setup.loading import checked, overridden
from myodrive.setup.schema import AmplifierSettings, EstimatorSettings
from myodrive_ros.bags import Bag, NoTrialError, is_bag
from myodrive_ros.bags.foreign import read_foreign_bag
from myodrive_ros.bags.opening import CUT_SHORT

_PULSE_LINE = re.compile(r"sync|trig(ger)?", re.I)


@dataclass(frozen=True)
class Request:
    path: Path
    channels: Sequence[str] = ()
    sync: str | None = None
    rate_hz: float | None = None
    besides: Sequence[str] = ()  # channels that are wanted, but are no EMG
    sync_threshold: float | None = None

    @classmethod
    def of(cls, args: Namespace, *besides: str | None) -> "Request":
        return cls(
            args.file,
            args.channel or (),
            args.sync,
            args.rate,
            list(filter(None, besides)),
            args.sync_threshold,
        )


@dataclass(frozen=True)
class Source:
    chain: Chain
    blocks: Callable[[], Iterator[Samples]]
    exact_blocks: Callable[[], Iterator[Samples]]
    """With all the digits of a lab file, which the loop's single precision would drop."""
    arrays: Callable[[], dict[str, Floats]]
    """Every channel that was read, whole, with NaN in gaps."""
    besides: dict[str, str]  # the recorded name of each
    start_s: float = 0.0
    bag: Bag | None = None
    remarks: list[str] = field(default_factory=list)

    @property
    def trial(self) -> Bag | None:
        """The bag, if it is of a trial and not an import."""
        return self.bag if self.bag and not self.bag.trial.imported_from else None


@contextmanager
def open_source(request: Request) -> Iterator[Source]:
    wanted = next(iter(request.channels), None)
    if not is_bag(request.path):
        yield _lab_source(read_recording(request.path, request.rate_hz, wanted=wanted), request)
        return
    try:
        bag = Bag(request.path)
    except NoTrialError:
        bag = None
    if bag is None:
        yield _lab_source(
            settle(read_foreign_bag(request.path), request.path, request.rate_hz), request
        )
        return
    with bag:
        yield _bag_source(bag, request)


def with_estimator(
    chain: Chain, method: str | None, options: Sequence[str] = (), mains_hz: int | None = None
) -> Chain:
    """Each option is `key=value`."""
    chain = chain.using(method)
    tree = chain.estimator.model_dump()
    for option in options:
        tree = overridden(tree, option if option.startswith("blanking_ms") else f"options.{option}")
    amplifier = chain.amplifier.model_copy(update={"mains_hz": mains_hz} if mains_hz else None)
    return replace(
        chain, amplifier=amplifier, estimator=checked(EstimatorSettings, tree, "--option")
    )


def _wired(
    request: Request, known: dict[str, str], usual: Sequence[str], chain: Chain, remarks: list[str]
) -> tuple[Chain, dict[str, str]]:
    """`known` gives the recorded channel of each name; `usual` serve if none is asked for."""

    def own(name: str) -> str:
        return spelling(name, known, request.path)

    sync = known[own(request.sync)] if request.sync else chain.amplifier.sync_channel
    besides = {name: known[own(name)] for name in request.besides}
    lines = [name for name in usual if _PULSE_LINE.fullmatch(name)]
    others = (*lines, sync, *besides.values())
    names = [own(name) for name in request.channels] or [n for n in usual if n not in others]
    if not names:
        raise MyodriveError(f"{request.path} has no channel of EMG besides those; name one")
    if lines and not sync:
        remarks.append(
            f"Pulses are found from the artefact; add --sync {lines[0]} to use that line."
        )
    level = (
        chain.amplifier.sync_threshold if request.sync_threshold is None else request.sync_threshold
    )
    amplifier = chain.amplifier.model_copy(update={"sync_channel": sync, "sync_threshold": level})
    return replace(
        chain, channels={name: known[name] for name in names}, amplifier=amplifier
    ), besides


def _bag_source(bag: Bag, request: Request) -> Source:
    first = next(bag.records(Samples), None)
    if first is None:
        raise MyodriveError(f"{bag.path} holds no samples, only {bag.contents}; record daq/samples")
    if request.rate_hz not in (None, first.rate_hz):
        raise MyodriveError(f"{bag.path} was sampled at {first.rate_hz:g} Hz; drop --rate")
    recorded = {name: name for name in first.channels}
    if bag.trial.imported_from:
        amplifier = AmplifierSettings(gain=1, sync_channel=bag.trial.imported_sync or None)
        chain = Chain(first.rate_hz, recorded, amplifier)
    else:
        chain = Chain.of(bag.setup)
    remarks = [CUT_SHORT] * bag.was_cut_short
    usual, known = list(chain.channels), recorded | chain.channels
    if not bag.trial.imported_from:
        known = {name: sensor.channel for name, sensor in bag.setup.sensors.items()} | known
    chain, besides = _wired(request, known, usual, chain, remarks)

    def blocks() -> Iterator[Samples]:
        return bag.records(Samples)

    def arrays() -> dict[str, Floats]:
        length = max(block.first_index + block.values.shape[1] for block in blocks())
        check_fits(len(first.channels) * length, bag.path)
        values = np.full((len(first.channels), length), np.nan)
        for block in blocks():
            values[:, block.first_index : block.first_index + block.values.shape[1]] = block.values
        return dict(zip(first.channels, values, strict=True))

    return Source(chain, blocks, blocks, arrays, besides, 0.0, bag, remarks)


def _lab_source(recording: Recording, request: Request) -> Source:
    rate_hz, remarks = recording.rate_hz, []
    usual = [name for name in recording.series if name not in recording.set_aside]
    if recording.set_aside and not request.channels:
        remarks.append(
            f"Left out, as text, a count or at another rate: {', '.join(recording.set_aside)}."
        )
    plain = Chain(rate_hz, {}, AmplifierSettings(gain=1))
    chain, besides = _wired(
        request, {name: name for name in recording.series}, usual, plain, remarks
    )
    lines = [] if request.channels else [name for name in usual if _PULSE_LINE.fullmatch(name)]
    wanted = {*chain.channels, chain.amplifier.sync_channel, *besides.values(), *lines}
    names = tuple(name for name in recording.series if name in wanted)
    length = recording.length(names)

    def blocks(dtype: type = np.float32) -> Iterator[Samples]:
        for start in range(0, length, BLOCK_SAMPLES):
            with np.errstate(over="ignore"):  # infinity then counts as a missing sample
                values: Any = recording.select(names, start, BLOCK_SAMPLES).astype(dtype)
            end_s = (start + values.shape[1]) / rate_hz
            yield Samples(DaqTime(0, end_s, end_s), start, rate_hz, names, values)

    return Source(
        chain,
        blocks,
        lambda: blocks(np.float64),
        lambda: dict(zip(names, recording.select(names), strict=True)),
        besides,
        recording.start_s,
        None,
        remarks,
    )
