"""What ros2cli, message_filters and viewers ask of a running graph."""

import os
import signal

import pytest
import yaml
from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters, SetParameters
from rclpy.parameter import Parameter, parameter_value_to_python
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState

from live_trial import MYODRIVE
from myodrive.records import Drive, Samples
from myodrive_ros import topics, wiring
from myodrive_ros.bags import Bag
from myodrive_ros.runtime.graph import message_class, qos
from myodrive_ros.runtime.parameters import with_parameters
from person import profile_file
from support import cycling

OF_A_STEP = (topics.SAMPLES, topics.CRANK, topics.DRIVE, topics.INTENSITY, topics.COMMAND)


def ns(stamp):
    return stamp.sec * 10**9 + stamp.nanosec


def collect(live, *wanted):
    return [live.collect(message_class(t.message), t.name, qos(t, 1000)) for t in wanted]


def dumped(live, node):
    names = live.call(f"{node}/list_parameters", ListParameters).result.names
    values = live.call(f"{node}/get_parameters", GetParameters, names=names).values
    return dict(zip(names, map(parameter_value_to_python, values), strict=True))


def check_wiring(live, setup):
    ours = {f"/{topic.name}": kind for kind, topic in topics.TOPIC_OF.items()}
    for node in wiring.nodes_of(setup):
        for declared, ask in (
            (
                set(ours.values()) if node.name == "recorder" else node.takes,
                live.node.get_subscriber_names_and_types_by_node,
            ),
            (node.gives, live.node.get_publisher_names_and_types_by_node),
        ):
            live.wait(lambda n=node.name: n in live.node.get_node_names())
            live.wait(
                lambda n=node.name, d=declared, f=ask: (
                    {ours[t] for t, _ in f(n, "/") if t in ours} == d
                )
            )


def check_parameters(live, setup):
    tree = {node.name: dumped(live, node.name) for node in wiring.nodes_of(setup)}
    assert (tree["controller"]["gain"], tree["simulator"]["simulation.seed"]) == (1.5, 0)
    (gain,) = live.call(
        "controller/describe_parameters", DescribeParameters, names=["gain"]
    ).descriptors
    assert gain.read_only
    assert gain.description == type(setup.controller).model_fields["gain"].description
    higher = [Parameter("gain", value=3.0).to_parameter_msg()]
    (result,) = live.call("controller/set_parameters", SetParameters, parameters=higher).results
    assert not result.successful
    text = yaml.safe_dump({f"/{name}": {"ros__parameters": own} for name, own in tree.items()})
    (path := live.folder / "dump.yaml").write_text(text)
    plain = cycling("emg_amplifier.sync_channel=null")
    assert (
        with_parameters(plain, ["--params-file", str(path)], "/").model_dump() == setup.model_dump()
    )


@pytest.mark.parametrize("isolate", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_trial_is_wired_as_declared_and_shows_its_stamps_parameters_and_logs(live, isolate):
    # Without a sync line, the drive of a step comes with the next block.
    settings = "emg_amplifier.sync_channel=null", "controller.gain=1.5"
    live.run(*settings, f"graph.isolate={isolate}")
    check_wiring(live, cycling(*settings))
    check_parameters(live, cycling(*settings))
    heard, joints = collect(live, *OF_A_STEP), live.collect(JointState, "joint_states")
    live.wait(lambda: min(map(len, heard)) > 250)
    by_step = [{m.clock.time_s: ns(m.header.stamp) for m in messages} for messages in heard]
    shared = set.intersection(*map(set, by_step))
    assert len(shared) > 150
    assert all(len({stamps[time_s] for stamps in by_step}) == 1 for time_s in shared)
    assert {ns(joint.header.stamp) for joint in joints} & set(by_step[0].values())
    assert abs(by_step[0][max(shared)] / 1e9 - live.stamps_s[-1]) < 5

    os.kill(live.pids["commutator" if isolate else "loop"], signal.SIGSEGV)
    assert live.finish() == 1
    assert f"(logs: {live.bag / 'logs'})" in live.output
    log = (live.bag / "logs" / ("commutator.log" if isolate else "loop.log")).read_text()
    assert "Segmentation fault" in log
    assert "in _spin" in log
    with Bag(live.bag) as bag:
        plots = [c for c in bag.connections if c.topic.startswith("/plot/")]
        assert len(plots) == 5
        assert plots[0].msgcount > 80


@pytest.mark.slow
def test_a_trial_that_cannot_start_leaves_its_logs_and_no_bag(live):
    (port := live.folder / "no_terminal").touch()
    real = "stimulator={driver: rehastim1, dummy_load: true, port: " + str(port) + "}"
    profile = ["--profile", profile_file(live.folder, "cycling")]
    live.start(*MYODRIVE, "run", "cycling", "--out", live.bag, "--set", real, *profile)
    assert live.finish() == 1
    assert not live.bag.exists()
    assert "cannot open" in (live.folder / "bag_logs/stimulator.log").read_text()


@pytest.mark.slow
def test_with_sim_time_the_stamps_follow_the_clock_and_the_pulses_do_not(live):
    clock = live.node.create_publisher(Clock, "/clock", 10)
    (message := Clock()).clock.sec = 5000
    live.node.create_timer(0.1, lambda: clock.publish(message))
    live.run(ros_args=["-p", "use_sim_time:=true"])
    (drives,) = collect(live, topics.DRIVE)
    live.wait(lambda: drives and 4999 <= drives[-1].header.stamp.sec <= 5001)
    live.wait(lambda: live.stamps_s[-1] == 5000)
    assert live.await_pulses()


def test_a_live_replay_gives_the_bags_clock_and_stamps(live, simulated_bag):
    ticks = live.collect(Clock, "/clock", 1000)
    cranks, drives = collect(live, topics.CRANK, topics.DRIVE)
    live.start(*MYODRIVE, "replay", simulated_bag, "--live")
    assert live.finish() == 0
    with Bag(simulated_bag) as bag:
        recorded = [stamp_ns for _, stamp_ns, _ in bag.stamped_records(Drive)]
        last_ns = max(time_ns for time_ns, _ in bag.timed_records(Samples))
    live.wait(lambda: ns(drives[-1].header.stamp) == ns(cranks[-1].header.stamp) == recorded[-1])
    assert [ns(each.header.stamp) for each in drives[-300:]] == recorded[-300:]
    times_ns = [ns(tick.clock) for tick in ticks]
    assert times_ns == sorted(set(times_ns))
    assert last_ns - 10**8 < times_ns[-1] <= last_ns
