"""Our own bytes, against those of rclpy, which are Fast CDR's."""

import contextlib
import dataclasses
from typing import get_args, get_origin, get_type_hints

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message, serialize_message

from myodrive.records import Drive, Floats, Marks, Samples, Singles
from myodrive_ros.bags import Bag
from myodrive_ros.messages.cdr import UnreadableError, codec, stamp_of
from myodrive_ros.messages.convert import to_record
from myodrive_ros.runtime.graph import MESSAGES, message_class
from myodrive_ros.topics import TOPIC_OF
from support import ROOT, ride

TEXTS = st.text("aµ°_", max_size=9)
PLAIN = {float: st.floats(width=32), int: st.integers(0, 255), bool: st.booleans(), str: TEXTS}


def values_of(hint):
    """Names and arrays of every length, so that each field meets every alignment."""
    if hint == Floats:
        return st.lists(PLAIN[float], max_size=3).map(np.array)
    if hint in (Singles, Marks):
        dtype = bool if hint == Marks else np.float32
        return st.integers(0, 5).map(lambda n: (np.arange(6 * n) % 3).astype(dtype))
    if get_origin(hint) is tuple:
        least = get_args(hint)[0] is str
        return st.lists(values_of(get_args(hint)[0]), min_size=least, max_size=3).map(tuple)
    if dataclasses.is_dataclass(hint):
        return st.builds(hint, **{k: values_of(v) for k, v in get_type_hints(hint).items()})
    return PLAIN[hint]


def shown(record):
    return repr(MESSAGES.message(record, 0))  # so that NaN equals NaN


@pytest.mark.parametrize("kind", TOPIC_OF, ids=lambda kind: kind.__name__)
@settings(max_examples=25)
@given(st.data(), st.integers(0, 2**60))
def test_rclpy_reads_our_bytes_and_we_read_its(kind, data, stamp_ns):
    record = data.draw(values_of(kind))
    message = MESSAGES.message(record, stamp_ns)
    ours = codec(kind).encode(record, stamp_ns)
    assert repr(deserialize_message(ours, message_class(TOPIC_OF[kind].message))) == repr(message)
    message.header.frame_id = data.draw(TEXTS)
    theirs = serialize_message(message)
    assert (shown(codec(kind).decode(theirs)), stamp_of(theirs)) == (shown(record), stamp_ns)


def test_the_messages_of_a_released_bag_read_as_rosbags_reads_them():
    with Bag(ROOT / "tests/formats/1/bag") as bag:
        kinds = {topic.message: kind for kind, topic in TOPIC_OF.items()}
        pairs = zip(bag.raw_messages(bag.connections), bag.messages(bag.connections), strict=True)
        for (connection, _, data), (_, _, message) in list(pairs):
            kind = kinds[connection.msgtype]
            assert shown(bag.decoder(kind)(data)) == shown(to_record(kind, message))


@pytest.mark.parametrize("kind", [Samples, Drive])
def test_damaged_bytes_are_refused_or_read_but_raise_nothing_else(kind):
    whole, rng = codec(kind).encode(ride(0.1)[kind][-1], 0), np.random.default_rng(0)
    for damaged in (whole[:40], b"", b"\0\0" + whole[2:]):
        with pytest.raises(UnreadableError):
            codec(kind).decode(damaged)
    for _ in range(2000):
        damaged = bytearray(whole[: rng.integers(1, len(whole) + 200)])
        damaged[rng.integers(len(damaged))] = rng.integers(256)
        with contextlib.suppress(UnreadableError):
            assert isinstance(codec(kind).decode(bytes(damaged)), kind)
