"""EMG in bags that other software recorded."""

import re
from contextlib import closing
from pathlib import Path

import numpy as np

from myodrive.errors import MyodriveError
from myodrive.files.recording import Columns
from myodrive.records import Samples
from myodrive_ros.bags.opening import AnyBag
from myodrive_ros.messages.convert import to_record
from myodrive_ros.topics import SAMPLES

_NUMBERS = re.compile(r"std_msgs/msg/(Float|U?Int)\d+(MultiArray)?")


def read_foreign_bag(path: Path) -> Columns:
    """Our samples without their trial, or plain numbers on topics with `emg` in their name.

    There, each message is one sample. Its time of arrival is too uneven to give the rate.
    """
    columns = Columns()
    with closing(AnyBag(path)) as bag, bag.reading():
        ours = [c for c in bag.connections if c.msgtype == SAMPLES.message][:1]
        if blocks := [to_record(Samples, message) for _, _, message in bag.messages(ours)]:
            values = np.hstack([block.values for block in blocks])
            end = blocks[-1].first_index + blocks[-1].values.shape[1]
            if end - blocks[0].first_index != values.shape[1]:
                raise MyodriveError(f"{path} has a gap in its samples, and no trial; record both")
            for name, row in zip(blocks[0].channels, values, strict=True):
                columns.add(name, row, blocks[0].rate_hz)
            return columns

        plain = [
            c for c in bag.connections if "emg" in c.topic.lower() and _NUMBERS.fullmatch(c.msgtype)
        ]
        samples: dict[str, list[object]] = {}
        for topic, _, message in bag.messages(plain):
            samples.setdefault(topic.strip("/"), []).append(np.atleast_1d(message.data))
        for topic, rows in samples.items():
            for k, row in enumerate(table := np.array(rows).T, 1):
                columns.add(f"{topic}_{k}" if len(table) > 1 else topic, row)
        if not columns.series:
            raise MyodriveError(f"{path} holds no EMG, only {bag.contents}; give another bag")
    return columns
