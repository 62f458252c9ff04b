"""These need a ROS 2 installation, and run in the Docker image."""

import importlib.util
import signal
import sys

import pytest
from visualization_msgs.msg import MarkerArray

from myodrive.records import Drive, Intensity, Samples, StimCommand
from myodrive.setup import load_setup
from myodrive.setup.loading import bundled_setups
from myodrive_ros.bags import Bag
from myodrive_ros.live.plan import process_nodes
from myodrive_ros.runtime.graph import message_class
from myodrive_ros.topics import TRAINER_STATE
from support import ROOT


def needs(module):
    reason = f"{module} has no wheel; source a ROS 2"
    return pytest.mark.skipif(not importlib.util.find_spec(module), reason=reason)


LAUNCH = """
import sys, launch
from launch.actions import IncludeLaunchDescription
arguments = [word.split(":=", 1) for word in sys.argv[2:]]
included = IncludeLaunchDescription(sys.argv[1], launch_arguments=arguments)
service = launch.LaunchService(noninteractive=True)
service.include_launch_description(launch.LaunchDescription([included]))
sys.exit(service.run())
"""


def launch(live, name, **arguments):
    words = [f"{key}:={value}" for key, value in arguments.items()]
    live.start(sys.executable, "-c", LAUNCH, ROOT / f"launch/{name}.launch.py", *words)


def test_every_bundled_setup_has_a_launch_file():
    for name in bundled_setups():
        assert f'default_setup="{name}"' in (ROOT / f"launch/{name}.launch.py").read_text()


@needs("launch_ros")
@pytest.mark.parametrize("name", bundled_setups())
def test_a_launch_file_starts_the_same_processes_and_ends_cleanly(live, name):
    live.listen(Drive)
    launch(live, name, out=live.bag)
    live.await_nodes()
    setup = load_setup(name)
    assert sorted(live.pids) == sorted(process_nodes(setup))
    live.wait(lambda: len(live.heard[Drive]) > 100)
    if setup.protocol is None or setup.protocol.steps[0].stimulation != "none":
        live.await_pulses()
    live.process.send_signal(signal.SIGINT)
    assert live.finish() == 0
    assert live.state.state == "disarmed"
    with Bag(live.bag) as bag:
        assert not bag.was_cut_short
        assert len(list(bag.records(Drive))) > 50


@needs("launch_ros")
def test_a_launch_takes_a_namespace_parameters_and_no_recording(live):
    (parameters := live.folder / "parameters.yaml").write_text(
        "/left/ergotrainer: {ros__parameters: {level: 7}}\n"
    )
    (setup := live.folder / "ride.yaml").write_text("extends: cycling\ngraph: {visualizer: true}")
    markers = live.collect(MarkerArray, "/left/markers")
    states = live.collect(message_class(TRAINER_STATE.message), "/left/ergotrainer/state")
    launch(live, "cycling", setup=setup, namespace="left", params_file=parameters, record="false")
    live.wait(lambda: markers and states and live.statuses.get("/left/stimulator") == "armed")
    assert states[-1].level == 7
    assert "/left/recorder" not in live.statuses
    assert not (live.folder / "trials").exists()


@needs("launch_ros")
def test_the_replay_launch_tries_another_law_and_commands_nothing(live, simulated_bag):
    (setup := live.folder / "fixed.yaml").write_text("extends: cycling\ncontroller: {law: fixed}")
    live.listen(Intensity, StimCommand)
    launch(live, "replay", bag=simulated_bag, setup=setup)
    assert live.finish() == 0
    assert not live.heard[StimCommand]
    assert len({round(each.charge[0], 6) for each in live.heard[Intensity][-100:]}) == 1


@needs("launch_ros")
@needs("rosbag2_py")
def test_a_launch_records_with_rosbag2_a_bag_that_explains_itself(live):
    launch(live, "cycling", out=live.bag, duration=5)
    live.finish()
    with Bag(live.folder / "bag_rosbag2") as bag:
        assert bag.setup.name == "cycling"
        assert len(list(bag.records(Samples))) > 100


@needs("rosbag2_py")
def test_rosbag2_opens_our_bag(simulated_bag):
    import rosbag2_py
    from rclpy.serialization import deserialize_message

    reader = rosbag2_py.SequentialReader()
    reader.open(
        rosbag2_py.StorageOptions(uri=str(simulated_bag), storage_id="mcap"),
        rosbag2_py.ConverterOptions("", ""),
    )
    kinds = {topic.name: message_class(topic.type) for topic in reader.get_all_topics_and_types()}
    drives = 0
    while reader.has_next():
        topic, data, _ = reader.read_next()
        deserialize_message(data, kinds[topic])
        drives += topic == "/drive"
    assert drives == 500
