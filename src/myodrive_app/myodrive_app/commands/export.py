"""myodrive export"""

import itertools
import math
from argparse import Namespace
from collections.abc import Iterable, Iterator
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from myodrive.errors import MyodriveError, choices
from myodrive.files.mat_writer import write_mat_columns
from myodrive.files.writers import write_csv, write_edf_pieces
from myodrive.records import DaqTime, Floats
from myodrive_app.bids.dataset import write_dataset
from myodrive_app.recordings.sources import Request, Source, open_source
from myodrive_app.recordings.unbroken import unbroken
from myodrive_app.saving.output import check_output, written_whole
from myodrive_app.terminal.tables import console
from myodrive_ros import topics

_FORMATS = (".csv", ".mat", ".edf")
_BATCH_ROWS = 1000
_TABLES = {
    topic.name: kind
    for kind, topic in topics.TOPIC_OF.items()
    if topic not in (topics.SAMPLES, topics.EMG, topics.TRIAL, topics.COMMAND)
}


def main(args: Namespace) -> int:
    if args.bids:
        return _bids(args)
    ending = args.out.suffix.lower()
    if ending not in _FORMATS:
        raise MyodriveError(f"cannot write {args.out}; end its name in {', '.join(_FORMATS)}")
    check_output(args.out, args.force, args.file)
    with open_source(Request.of(args)) as source, written_whole(args.out) as draft:
        if args.topic:
            remarks = _topic(source, args.topic.strip("/"), draft, ending)
        else:
            remarks = _samples(source, bool(args.channel), draft, ending)
    for line in (*remarks, f"Wrote {args.out}"):
        console().print(line, soft_wrap=True)
    return 0


def _bids(args: Namespace) -> int:
    for flag in ("channel", "sync", "sync_threshold", "rate", "topic"):
        if getattr(args, flag) is not None:
            raise MyodriveError(f"--bids writes whole bags; drop --{flag.replace('_', '-')}")
    terminal = console()
    write_dataset(args.file, args.out, lambda line: terminal.print(line, soft_wrap=True))
    return 0


def _samples(source: Source, chosen: bool, path: Path, ending: str) -> list[str]:
    chain = source.chain
    names = {channel: name for name, channel in reversed(chain.channels.items())}  # not a follower

    def named(recorded: Iterable[tuple[str, Floats]]) -> dict[str, Floats]:
        return {
            names.get(channel, channel): values / chain.amplifier.gain
            if channel in names
            else values
            for channel, values in recorded
            if not chosen or channel in names or channel == chain.amplifier.sync_channel
        }

    def times_s(start: int, count: int) -> Floats:
        return np.round(source.start_s + np.arange(start, start + count) / chain.rate_hz, 9)

    remarks = [remark for remark in source.remarks if "--sync" not in remark]
    recorded = next(source.blocks()).channels
    header = [*named((channel, np.empty(0)) for channel in recorded)]

    def tables() -> Iterator[Floats]:
        """Pieces by column and row, with the time first."""
        for start, part in unbroken(source.exact_blocks()):
            channels = named(zip(recorded, part, strict=True))
            yield np.array([times_s(start, part.shape[1]), *channels.values()])

    if ending == ".csv":
        write_csv(path, ["time_s", *header], (row for part in tables() for row in part.T.tolist()))
    elif ending == ".mat":
        pieces = ([[] if k else [chain.rate_hz], *part] for k, part in enumerate(tables()))
        write_mat_columns(path, ["Fs", "time_s", *header], pieces)
    elif padding := write_edf_pieces(
        path, chain.rate_hz, header, lambda: (t[1:] for t in tables())
    ):
        remarks.append(f"The last sample is repeated {padding} times, to fill EDF's last record.")
    return remarks


def _topic(source: Source, name: str, path: Path, ending: str) -> list[str]:
    if source.bag is None:
        raise MyodriveError("only a myodrive bag has topics; drop --topic")
    if name not in _TABLES:
        raise MyodriveError(f"'{name}' is no topic that makes a table; {choices(name, _TABLES)}")
    if ending == ".edf":
        raise MyodriveError("EDF holds only samples; write a topic as CSV or MAT")
    rows = (
        {"recorded_s": time_ns / 1e9, **dict(_cells(record))}
        for time_ns, record in source.bag.timed_records(_TABLES[name])
    )
    if (first := next(rows, None)) is None:
        raise MyodriveError(f"{source.bag.path} has no message on {name}; choose another topic")
    table = ([row.get(key, math.nan) for key in first] for row in itertools.chain([first], rows))
    if ending == ".csv":
        write_csv(path, list(first), table)
    else:
        batches = iter(lambda: list(itertools.islice(table, _BATCH_ROWS)), [])
        write_mat_columns(path, list(first), (list(zip(*rows, strict=True)) for rows in batches))
    return source.remarks


def _cells(record: Any) -> Iterator[tuple[str, object]]:
    for field in fields(record):
        value = getattr(record, field.name)
        if isinstance(value, DaqTime):
            yield "time_s", value.time_s
        elif isinstance(value, np.ndarray) and (not value.size or value.ndim > 1):
            continue  # a bag from before this field, or samples, which fit no row
        elif isinstance(value, np.ndarray):
            names = getattr(record, "sensors", None) or [
                f"{field.name}.{m}" for m in record.muscles
            ]
            yield from zip(names, value.tolist(), strict=True)
        elif is_dataclass(value):
            yield from _cells(value)
        elif field.name == "alarms":
            yield "alarms", " ".join(alarm.cause for alarm in value)
        elif field.name == "chosen":
            yield "chosen", " ".join(value)
        elif field.name not in ("muscles", "sensors", "trial_id", "arming_id"):
            yield field.name, int(value) if isinstance(value, bool) else value
