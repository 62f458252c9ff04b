"""Holds the RViz files, URDFs and PlotJuggler layouts against running graphs."""

import math
import subprocess
import sys
from xml.etree import ElementTree

import pytest
import yaml
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from urdf_parser_py.urdf import URDF
from visualization_msgs.msg import MarkerArray

from myodrive.records import Drive
from myodrive_ros.bags import Bag
from myodrive_ros.display.bodies import FOLDER
from myodrive_ros.runtime.graph import message_class, qos
from myodrive_ros.topics import DESCRIPTION, DRIVE
from support import ROOT, protocol, steady

NODE = (sys.executable, "-m", "myodrive_ros.nodes")
DISPLAYED = {
    "rviz_default_plugins/RobotModel": ("Description Topic", "std_msgs/msg/String"),
    "rviz_default_plugins/MarkerArray": ("Topic", "visualization_msgs/msg/MarkerArray"),
}


def published_type(live, topic):
    topic = live.node.resolve_topic_name(topic)
    live.wait(lambda: live.node.count_publishers(topic))
    return live.node.get_publishers_info_by_topic(topic)[0].topic_type


def check_rviz(live, body):
    config = yaml.safe_load((FOLDER / f"{body}.rviz").read_text())["Visualization Manager"]
    topics = {}
    for display in config["Displays"][1:]:
        key, kind = DISPLAYED[display["Class"]]
        topics[kind.rpartition("/")[2]] = topic = display[key]["Value"]
        assert published_type(live, topic) == kind
    models = live.collect(String, topics["String"], qos(DESCRIPTION))
    arrays = live.collect(MarkerArray, topics["MarkerArray"])
    states = live.collect(JointState, "joint_states")
    live.wait(lambda: models and arrays)
    assert models[0].data == (FOLDER / f"{body}.urdf").read_text()
    robot = URDF.from_xml_string(models[0].data)
    frames = config["Global Options"]["Fixed Frame"], config["Views"]["Current"]["Target Frame"]
    assert set(frames) == {robot.get_root()}
    assert {marker.header.frame_id for marker in arrays[-1].markers} <= robot.link_map.keys()

    def moved(joint):
        return len({s.position[s.name.index(joint)] for s in states if joint in s.name}) > 3

    live.wait(lambda: all(moved(joint.name) for joint in robot.joints if joint.type != "fixed"))
    live.await_pulses()
    for kind, lit in (("stimulation", lambda c: c.a > 0), ("effort", lambda c: c.b > 0.6)):
        live.wait(lambda k=kind, f=lit: any(m.ns == k and f(m.color) for m in arrays[-1].markers))


def check_plotjuggler(live, setup):
    layout = ElementTree.parse(ROOT / f"config/plotjuggler/{setup}.xml")
    curves = [curve.attrib["name"].rsplit("/", 1) for curve in layout.iter("curve")]
    topics = layout.find(".//selected_topics").attrib["value"].split(";")
    heard = {t: live.collect(message_class(published_type(live, t)), t) for t in topics}
    assert len(curves) > 10
    for topic, field in curves:
        live.wait(lambda t=topic, f=field: heard[t] and math.isfinite(getattr(heard[t][-1], f)))


@pytest.mark.slow
def test_the_wrist_can_be_viewed(live):
    hold = {"name": "hold", "duration_s": 600, "sensor": "angle", "target": [[0, 0.6]]}
    live.run(protocol(hold | {"stimulation": "law"}), "graph.visualizer=true", setup="wrist_grip")
    check_rviz(live, "forearm")
    live.rearm()
    check_plotjuggler(live, "wrist_grip")


@pytest.mark.slow
def test_a_ride_takes_remaps_parameters_and_guests_and_can_be_viewed(live):
    parameters = live.folder / "parameters.yaml"
    parameters.write_text("/**/controller: {ros__parameters: {gain: 1.5}}")
    remapped = live.collect(message_class(DRIVE.message), "my/drive")
    guessed = live.collect(message_class(DRIVE.message), "estimator/drive")
    live.run(steady(0.8), ros_args=["-r", "drive:=my/drive", "--params-file", parameters])
    guests = [
        subprocess.Popen([*NODE, *words.split()])
        for words in (
            "visualizer --ros-args -r drive:=my/drive",
            "estimator --ros-args -p method:=mwave_latency",
        )
    ]
    try:
        live.wait(lambda: guessed and remapped)
        assert (guessed[-1].unit, remapped[-1].unit) == ("ms", "V")
        assert not live.node.count_publishers("/drive")
        guests[1].terminate()
        check_rviz(live, "trike")
        check_plotjuggler(live, "cycling")
        assert live.state.stops == 0
        live.process.terminate()
        live.wait(lambda: guests[0].poll() == 0)
    finally:
        for guest in guests:
            guest.kill()
            guest.wait()
    live.finish()
    with Bag(live.bag) as bag:
        assert bag.setup.controller.gain == pytest.approx(1.5)
        assert next(bag.records(Drive))
