"""A bag or a lab file, as blocks of samples with the settings to read them by."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from myodrive.errors import MyodriveError, choices
from myodrive.estimators.offline import BLOCK_SAMPLES
from myodrive.records import DaqTime, Samples
from myodrive.setup.schema import AmplifierSettings, EstimatorSettings
from myodrive_devices.files import read_recording
from myodrive_ros.bags import Bag, is_bag

_PULSE_LINE = re.compile(r"sync|trig(ger)?", re.I)


@dataclass(frozen=True)
class Source:
    blocks: Iterable[Samples]
    rate_hz: float
    start_s: float
    channels: dict[str, str]  # the recorded channel behind each name in the output
    amplifier: AmplifierSettings
    estimator: EstimatorSettings
    remarks: list[str]


@contextmanager
def open_source(
    path: Path, asked: list[str] | None, sync: str | None, rate_hz: float | None
) -> Iterator[Source]:
    if not is_bag(path):
        yield _file_source(path, asked, sync, rate_hz)
        return
    with Bag(path) as bag:
        if rate_hz not in (None, bag.setup.daq.rate_hz):
            raise MyodriveError(f"{path} was sampled at {bag.setup.daq.rate_hz:g} Hz; drop --rate")
        yield _bag_source(bag, asked, sync)


def _bag_source(bag: Bag, asked: list[str] | None, sync: str | None) -> Source:
    setup = bag.setup
    known = setup.emg_channels | {name: name for name in setup.channels}
    for name in (*(asked or ()), *filter(None, [sync])):
        if name not in known:
            raise MyodriveError(f"{bag.path} has no channel '{name}'; {choices(name, known)}")
    amplifier = setup.emg_amplifier
    if sync:
        amplifier = amplifier.model_copy(update={"sync_channel": known[sync]})
    channels = {name: known[name] for name in asked or setup.muscles}
    remarks = ["The bag was cut short; what is whole of it was read."] * bag.was_cut_short
    blocks = bag.records(Samples)
    return Source(blocks, setup.daq.rate_hz, 0.0, channels, amplifier, setup.estimator, remarks)


def _file_source(
    path: Path, asked: list[str] | None, sync: str | None, rate_hz: float | None
) -> Source:
    recording = read_recording(path, rate_hz)
    sync = recording.name(sync) if sync else None
    lines = [name for name in recording.channels if _PULSE_LINE.fullmatch(name) or name == sync]
    names = [recording.name(name) for name in asked or ()]
    names = names or [name for name in recording.channels if name not in lines]
    if not names:
        raise MyodriveError(f"{path} has no channel besides its sync line; give one with EMG")
    remarks = []
    if lines and not sync:
        remarks.append(f"Pulses were found from the artefact; add --sync {lines[0]} to use that.")

    recorded = (*names, *filter(None, [sync]))
    values = recording.select(recorded).astype(np.float32)

    def blocks() -> Iterator[Samples]:
        for start in range(0, values.shape[1], BLOCK_SAMPLES):
            part = values[:, start : start + BLOCK_SAMPLES]
            end_s = (start + part.shape[1]) / recording.rate_hz
            yield Samples(DaqTime(0, end_s, end_s), start, recording.rate_hz, recorded, part)

    amplifier = AmplifierSettings(gain=1, sync_channel=sync)
    channels = {name: name for name in names}
    return Source(
        blocks(),
        recording.rate_hz,
        recording.start_s,
        channels,
        amplifier,
        EstimatorSettings(),
        remarks,
    )
