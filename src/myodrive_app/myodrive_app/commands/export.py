"""myodrive export"""

import itertools
from argparse import Namespace
from collections.abc import Iterable, Iterator
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from myodrive.errors import MyodriveError, choices
from myodrive.estimators.offline import BLOCK_SAMPLES, joined
from myodrive.records import DaqTime, Floats
from myodrive_app.display import console
from myodrive_app.output import check_output, written_whole
from myodrive_app.sources import Request, Source, open_source
from myodrive_devices.files.recording import check_fits
from myodrive_devices.files.writers import write_csv, write_edf, write_mat
from myodrive_ros import topics

_FORMATS = (".csv", ".mat", ".edf")
_TABLES = {
    topic.name: kind
    for kind, topic in topics.TOPIC_OF.items()
    if topic not in (topics.SAMPLES, topics.EMG, topics.TRIAL, topics.COMMAND)
}


def main(args: Namespace) -> int:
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
    if ending == ".csv":
        recorded = next(source.blocks()).channels
        tables = (
            np.column_stack(
                [times_s(start, part.shape[1]), *named(zip(recorded, part, strict=True)).values()]
            )
            for start, part in _unbroken(source)
        )
        header = ["time_s", *named((channel, np.empty(0)) for channel in recorded)]
        write_csv(path, header, (row for table in tables for row in table.tolist()))
        return remarks
    channels = named(source.arrays().items())
    if ending == ".mat":
        time_s = times_s(0, len(next(iter(channels.values()))))
        write_mat(path, [("Fs", chain.rate_hz), ("time_s", time_s), *channels.items()])
    elif padding := write_edf(path, chain.rate_hz, channels):
        remarks.append(f"The last sample is repeated {padding} times, to fill EDF's last record.")
    return remarks


def _unbroken(source: Source) -> Iterator[tuple[int, Floats]]:
    """Every sample once, with NaN in gaps."""
    index = 0
    for block in joined(source.exact_blocks()):
        check_fits(len(block.channels) * (block.first_index - index), "a gap in the bag")
        for start in range(index, block.first_index, BLOCK_SAMPLES):
            count = min(block.first_index - start, BLOCK_SAMPLES)
            yield start, np.full((len(block.channels), count), np.nan)
        new = block.values[:, max(index - block.first_index, 0) :].astype(float)
        yield (index := max(index, block.first_index)), new
        index += new.shape[1]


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
    if ending == ".csv":
        write_csv(path, list(first), (list(row.values()) for row in itertools.chain([first], rows)))
    else:
        table = [first, *rows]
        columns = {key: [row[key] for row in table] for key in first}
        kinds = {key: object if isinstance(value, str) else float for key, value in first.items()}
        write_mat(path, [(key, np.array(values, kinds[key])) for key, values in columns.items()])
    return source.remarks


def _cells(record: Any) -> Iterator[tuple[str, object]]:
    for field in fields(record):
        value = getattr(record, field.name)
        if isinstance(value, DaqTime):
            yield "time_s", value.time_s
        elif isinstance(value, np.ndarray) and not value.size:
            continue  # a bag from before this field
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
