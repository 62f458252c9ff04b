"""Whatever a parser of ours is given, it gives a result or a `MyodriveError`.

The devices' codecs have the same in tests/devices. FUZZ=100 makes it that many times longer.
"""

import json
import os
from contextlib import suppress

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from myodrive.errors import MyodriveError
from myodrive.files import read_recording
from myodrive.records import Drive, Samples
from myodrive.setup import dump_setup, load_setup, parse_setup
from myodrive.setup.loading import with_overrides
from myodrive_app.browser.requests import parse_request
from myodrive_ros.bags import Bag
from support import cycling, wrist

fuzzing = settings(max_examples=100 * int(os.environ.get("FUZZ", "1")))

TABLE = b"time_s,emg,sync\n" + b"".join(
    b"%.3f,%.2f,0\n" % (k / 1000, (-1.5) ** k) for k in range(9)
)
TOKENS = [
    *(bytes([byte]) for byte in b',;\t|"\n\r #\0.-[]{}:&*!?\xff'),
    *(
        b"nan",
        b"inf",
        b"1e999",
        b"1e-320",
        b"time",
        b"<<: ",
        b"\xff\xfe",
        b"2026-13-01",
        b"9" * 5000,
    ),
    *(b"!!" + tag + b" " for tag in (b"set", b"binary", b"timestamp", b"float", b"bool", b"int")),
]
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=4), inner),
    max_leaves=4,
)
SETUPS = (cycling(), wrist(), load_setup("shared_electrodes"))


@st.composite
def mutated(draw, original):
    data = bytearray(original)
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(data)))
        new = draw(st.sampled_from(TOKENS) | st.binary(max_size=3))
        data[start : start + draw(st.integers(0, 12))] = new
    return bytes(data)


def keys(tree, above=()):
    for key, value in tree.items():
        yield ".".join((*above, key))
        if isinstance(value, dict):
            yield from keys(value, (*above, key))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


@fuzzing
@given(mutated(TABLE), st.sampled_from([None, 1000]))
def test_tables(folder, data, rate_hz):
    (folder / "lab.csv").write_bytes(data)
    with suppress(MyodriveError):
        recording = read_recording(folder / "lab.csv", rate_hz)
        assert np.isfinite(recording.select(list(recording.channels)[:1])).all()


@fuzzing
@given(mutated(b"extends: cycling\nname: mine\ndaq: {rate_hz: 2000}\nprofile: p.yaml\n"))
def test_setup_files(folder, data):
    (folder / "p.yaml").write_text(yaml.safe_dump(SETUPS[0].profile.model_dump(mode="json")))
    (folder / "setup.yaml").write_bytes(data)
    with suppress(MyodriveError):
        assert load_setup(folder / "setup.yaml").muscles


@fuzzing
@given(
    st.sampled_from([(s, key) for s in SETUPS for key in keys(s.model_dump(mode="json"))]), VALUES
)
def test_settings(place, value):
    try:
        setup = with_overrides(place[0], [f"{place[1]}={yaml.safe_dump(value)}"], "a test")
    except MyodriveError:
        return
    assert parse_setup(dump_setup(setup), "its dump") == setup


@fuzzing
@given(
    mutated(b'{"do": "shift", "muscle": "a", "start_steps": 1, "stop_steps": 0}')
    | st.fixed_dictionaries(
        {"do": st.sampled_from(["seen", "load", "note", "stop"])},
        optional=dict.fromkeys(["frame_s", "steps", "text"], VALUES),
    ).map(lambda request: json.dumps(request).encode())
)
def test_console_requests(data):
    with suppress(MyodriveError):
        assert parse_request(data.decode(errors="replace")).do == json.loads(data)["do"]


@settings(fuzzing, max_examples=fuzzing.max_examples // 5)
@given(st.data())
def test_bags(folder, simulated_bag, data):
    start = next(simulated_bag.glob("*.mcap")).read_bytes()[:120_000]
    (folder / "cut.mcap").write_bytes(data.draw(mutated(start)))
    with suppress(MyodriveError), Bag(folder / "cut.mcap") as bag:
        assert bag.was_cut_short
        assert all(np.isfinite(each.values).all() for each in bag.records(Samples))
        assert all(len(each.rms_v) == 4 for each in bag.records(Drive))
