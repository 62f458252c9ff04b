"""What PlotJuggler and other ROS tools need of a bag, read with mcap's and rclpy's own readers."""

import json
from collections import defaultdict
from contextlib import closing
from xml.etree import ElementTree

import numpy as np
import pytest
from mcap.reader import make_reader
from rclpy.serialization import deserialize_message
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from myodrive.records import Drive, Note, Samples, StimDelivered
from myodrive_ros.bags import Bag, BagWriter, describe_trial
from myodrive_ros.runtime.graph import message_class
from myodrive_ros.topics import Topic
from support import ROOT, cycling, ride

OLD = ROOT / "tests/formats/1/bag"


def read(bag):
    found = defaultdict(list)
    with next(bag.glob("*.mcap")).open("rb") as file:
        reader = make_reader(file, validate_crcs=True)
        for schema, channel, message in reader.iter_messages():
            found[channel.topic].append(
                deserialize_message(message.data, message_class(schema.name))
            )
        assert reader.get_summary().statistics.message_count == sum(map(len, found.values()))
    return found


def stamps(messages):
    return [(message.header.stamp.sec, message.header.stamp.nanosec) for message in messages]


def check_for_viewers(bag):
    found = read(bag)
    ids = {found["/trial"][0].trial_id, *(state.arming_id for state in found["/stim/state"])}
    assert max(ids) < 2**53
    assert stamps(found["/drive"]) == stamps(found["/intensity"]) == stamps(found["/daq/samples"])
    assert len(found["/plot/trial"]) >= len(found["/drive"]) // 3 - 1 > 10
    return found


@pytest.mark.parametrize("which", ["new", "example"])
def test_a_bag_holds_each_curve_of_the_layouts(simulated_bag, which):
    found = check_for_viewers(simulated_bag if which == "new" else ROOT / "bags/cycling_simulated")
    layout = ElementTree.parse(ROOT / "config/plotjuggler/cycling.xml")
    curves = [tuple(curve.attrib["name"].rsplit("/", 1)) for curve in layout.iter("curve")]
    panels = json.loads((ROOT / "config/foxglove/cycling.json").read_text())["configById"].values()
    paths = [tuple(path["value"].split(".")) for panel in panels for path in panel.get("paths", ())]
    assert sorted(paths) == sorted(curves)
    for topic, field in curves:
        assert np.isfinite([getattr(message, field) for message in found[topic]]).any()


def test_a_muscles_curves_are_its_own(simulated_bag):
    plots = read(simulated_bag)["/plot/muscles/hamstrings_left"]
    with Bag(simulated_bag) as bag:
        drives = {round(d.clock.time_s * 1e9): d.rms_v[1] * 1e6 for d in bag.records(Drive)}
        pulses = [each.pulse for each in bag.records(StimDelivered) if each.pulse.channel == 2]
    for plot, (seconds, nanoseconds) in zip(plots[20:], stamps(plots[20:]), strict=True):
        assert np.isnan(plot.drive_uv) or plot.drive_uv == drives[seconds * 10**9 + nanoseconds]
    assert {plot.current_ma for plot in plots} == {0, *(pulse.current_ma for pulse in pulses)}


def test_a_released_bag_is_converted_whole_and_again_changes_nothing(cli, refused, tmp_path):
    assert cli("convert", OLD, "--out", "new")[0] == 0
    found = check_for_viewers(tmp_path / "new")
    with Bag(OLD) as old, Bag(tmp_path / "new") as new:
        assert old.trial.trial_id > 2**53
        assert f"converted_from_trial=={old.trial.trial_id}" in new.trial.versions
        assert new.setup == old.setup
        assert all(len(found[each.topic]) == each.msgcount for each in old.connections)
        for before, after in zip(old.records(Samples), new.records(Samples), strict=True):
            assert np.array_equal(before.values, after.values)
    assert "reproduced" in cli("replay", "new")[1]
    assert cli("convert", "new", "--out", "newer")[0] == 0
    assert repr(read(tmp_path / "newer")) == repr(found)
    assert "never overwritten" in refused("convert", OLD, "--out", "new")


def test_a_live_bag_gets_the_stamps_of_its_samples_and_keeps_another_programs_topic(cli, tmp_path):
    store = get_typestore(Stores.EMPTY)
    store.register(get_types_from_msg("float64 force_n", "plate/msg/Force"))
    plate = Topic("plate", "plate/msg/Force", "")
    force = bytes(store.serialize_cdr(store.types[plate.message](7.5), plate.message))
    records, epoch_ns = ride(2), 1_800_000_000 * 10**9
    with closing(BagWriter(tmp_path / "live")) as bag:
        bag.write(describe_trial(cycling(), 1), epoch_ns)
        bag.add_topic(plate, "/plate", store)
        for k, (samples, drive) in enumerate(zip(records[Samples], records[Drive], strict=True)):
            bag.write(samples, published_ns := epoch_ns + k * 10**7 + k % 7 * 10**5)
            bag.write(drive, published_ns + 3 * 10**6)
        bag.write(Note(drive.clock, "done"), published_ns + 10**7)
        bag.write_raw(plate, "/plate", published_ns + 10**7, force)
    assert cli("convert", "live", "--out", "new")[0] == 0
    with Bag(tmp_path / "new") as bag:
        of_samples, of_drive = ([s for _, s, _ in bag.stamped_records(k)] for k in (Samples, Drive))
        assert of_samples == of_drive
        assert abs(of_samples[-1] - published_ns) < 10**6
        ((_, _, message),) = bag.messages([c for c in bag.connections if c.topic == "/plate"])
        assert message.force_n == 7.5
