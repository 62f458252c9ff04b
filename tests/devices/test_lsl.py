"""Against a real outlet, with discovery kept to this machine."""

import itertools
import os
import time
from contextlib import closing

import numpy as np
import pylsl
import pytest

from myodrive.errors import MyodriveError
from myodrive_devices.daq import lsl
from myodrive_devices.errors import DeviceError
from support import wrist

pylsl.set_config_content(lsl.QUIET + lsl.LOCAL)
LABELS = ["spare", "angle", "ECR"]
_names = (f"myodrive-test-{os.getpid()}-{k}" for k in itertools.count())


def outlet():
    info = pylsl.StreamInfo(name := next(_names), "EMG", 3, 2000, "float32", name)
    channels = info.desc().append_child("channels")
    for label in LABELS:
        channels.append_child("channel").append_child_value("label", label)
    return name, pylsl.StreamOutlet(info)


def setup(name, *overrides):
    wiring = (
        "muscles.wrist_extensor.emg_channel=ECR",
        "sensors.angle.channel=2",
        "sensors.force.channel=spare",
    )
    bare = "panel.button_channel=null", "emg_amplifier.sync_channel=null"
    found = wrist(f"daq={{driver: lsl, port: {name}}}", *wiring, *bare, *overrides)
    return found.model_copy(
        update={"sensors": {k: v for k, v in found.sensors.items() if k != "grip"}}
    )


def push(stream, daq, first, last_stamp_s):
    index = np.arange(first, first + 40)
    stream.push_chunk(
        np.column_stack([index, index + 0.25, index + 0.5]).astype("float32"), last_stamp_s
    )
    blocks = []
    while sum(block.values.shape[1] for block in blocks) < 40:
        blocks += filter(None, [daq.read(0.1)])
    return blocks


def test_channels_come_by_label_or_place_with_their_age_and_their_gaps():
    name, stream = outlet()
    with closing(lsl.LslDaq(setup(name), name)) as daq:
        daq.start()
        began_s, host_s = pylsl.local_clock() - 1, time.monotonic() - 1
        blocks = [b for k in (0, 40, 400) for b in push(stream, daq, k, began_s + (k + 39) / 2000)]
        for block in blocks:
            index = block.first_index + np.arange(block.values.shape[1])
            assert block.values == pytest.approx(index + np.array([[0.5], [0.25], [0]]))
        assert blocks[-1].taken_s == pytest.approx(host_s + 0.22, abs=0.15)
        del stream
        with pytest.raises(DeviceError, match=f"lost the LSL stream '{name}'"):
            [daq.read(0.1) for _ in range(100)]


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("daq.rate_hz=1000", "streams at 2000 Hz"),
        ("muscles.wrist_extensor.emg_channel=ecr1", "did you mean 'ECR'"),
    ],
)
def test_a_stream_that_does_not_fit_is_refused(override, message):
    name, _stream = outlet()
    with pytest.raises(MyodriveError, match=message):
        lsl.LslDaq.check(setup(name, override))


def test_a_missing_stream_is_named(monkeypatch):
    monkeypatch.setattr(lsl, "_WAIT_S", 0.3)
    with pytest.raises(DeviceError, match="no LSL stream is named 'nobody'"):
        lsl.LslDaq.check(setup("nobody"))


def test_a_small_loss_is_a_gap_once_it_has_lasted():
    name, stream = outlet()
    with closing(lsl.LslDaq(setup(name), name)) as daq:
        daq.start()
        began_s, firsts = pylsl.local_clock() - 2, [0, *range(80, 1400, 40)]
        last = [b for k in firsts for b in push(stream, daq, k, began_s + (k + 39) / 2000)][-1]
    assert last.first_index == pytest.approx(last.values[2, 0], abs=1)


def test_two_streams_of_one_name_are_refused():
    name, _stream = outlet()
    _rival = pylsl.StreamOutlet(pylsl.StreamInfo(name, "EMG", 3, 2000, "float32", "another"))
    with pytest.raises(DeviceError, match="several LSL streams"):
        lsl.LslDaq.check(setup(name))
