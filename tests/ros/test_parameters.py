import os

import pytest
import yaml
from rclpy.node import Node

from myodrive.errors import MyodriveError
from myodrive.setup import load_setup
from myodrive_ros.live.plan import node_names
from myodrive_ros.runtime.declared_parameters import declare_settings
from myodrive_ros.runtime.graph import join, lean_node_options
from myodrive_ros.runtime.parameters import with_parameters
from support import cycling


@pytest.fixture
def given(tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", "121")

    def apply(text, *args):
        (path := tmp_path / "parameters.yaml").write_text(text)
        return with_parameters(cycling(), ["--params-file", str(path), *args], "/left")

    return apply


def test_parameters_reach_the_setup_by_the_rules_of_ros(given):
    setup = given(
        """
        /**: {ros__parameters: {use_sim_time: false, threshold: 0.3}}
        /left/estimator: {ros__parameters: {options: {periods: 3}, method: prediction}}
        /left/commutator: {ros__parameters: {mode: single, angles_deg: [30.0, 200.0]}}
        /right/controller: {ros__parameters: {gain: 3}}
        """,
        *("-p", "level:=5"),
    )
    assert (setup.controller.threshold, setup.controller.gain, setup.ergotrainer.level) == (
        0.3,
        1,
        5,
    )
    assert (setup.estimator.method, setup.estimator.options) == ("prediction", {"periods": 3})
    assert setup.commutator.angles_deg == (30, 200)


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("/**/controller: {ros__parameters: {gian: 2}}", "controller has no parameter 'gian'"),
        ("/**/controller: {ros__parameters: {gain: 99}}", "controller.gain should be less"),
        ("/**/stimulator: {ros__parameters: {profile.max_rate_hz: 99}}", "has no parameter"),
        ("gain: 2", "ROS refuses"),
        ("/**: {ros__parameters: {gain: 2}}", "emg_amplifier and controller each have a 'gain'"),
        ("/**/controler: {ros__parameters: {gain: 0.1}}", "no node 'controler'"),
    ],
)
def test_a_wrong_parameter_is_refused(given, text, why):
    with pytest.raises(MyodriveError, match=why):
        given(text)


@pytest.mark.parametrize(
    ("args", "why"),
    [
        ("-p controller:gain:=0.1", "choose from /left/daq"),
        ("-r __ns:=/left", "use --namespace"),
    ],
)
def test_so_is_an_argument_that_would_miss_its_node(given, args, why):
    with pytest.raises(MyodriveError, match=why):
        given("/rviz: {ros__parameters: {a: 1}}", *args.split())


def test_reading_parameters_leaves_the_reach_alone(given, monkeypatch):
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    before = dict(os.environ)
    given("/**/controller: {ros__parameters: {gain: 2}}")
    assert dict(os.environ) == before


@pytest.mark.parametrize("name", ["wrist_grip", "shared_electrodes"])
def test_each_parameter_is_described_and_their_dump_changes_nothing(tmp_path, monkeypatch, name):
    monkeypatch.setenv("ROS_DOMAIN_ID", "121")
    setup, context, tree = load_setup(name), join(), {}
    for role in node_names(setup):
        node = Node(role, context=context, **lean_node_options())
        declare_settings(node, role, setup)
        values = {key: each.value for key, each in node.get_parameters_by_prefix("").items()}
        assert not [key for key in values if not node.describe_parameter(key).description]
        tree[f"/{role}"] = {"ros__parameters": values}
        node.destroy_node()
    context.shutdown()
    assert tree["/daq"]["ros__parameters"]["rate_hz"] == setup.daq.rate_hz
    (path := tmp_path / "dump.yaml").write_text(yaml.safe_dump(tree, width=10**6))
    assert (
        with_parameters(setup, ["--params-file", str(path)], "/").model_dump() == setup.model_dump()
    )
