"""ROS parameters: those of a node are the keys of the setup's section of the same name."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

from rclpy.context import Context
from rclpy.node import Node

from myodrive.errors import MyodriveError
from myodrive.setup import Setup
from myodrive.setup.loading import with_overrides
from myodrive_ros.graph import join

_SECTIONS = (
    "daq",
    "encoder",
    "emg_amplifier",
    "estimator",
    "controller",
    "commutator",
    "stimulator",
    "ergotrainer",
    "exoskeleton",
)
_FLAGS = {"-p", "--param", "--params-file"}
_OF_ROS = ("use_sim_time", "start_type_description_service", "qos_overrides")


def with_parameters(setup: Setup, ros_args: Sequence[str], namespace: str) -> Setup:
    """The setup with every node's parameters in it, so that gate and bag know of them."""
    if not _FLAGS.intersection(ros_args):
        return setup
    context = join(args=["--ros-args", *ros_args])
    try:
        given = {role: _given(role, context, namespace) for role in _SECTIONS}
    finally:
        context.shutdown()
    taken = {name for role, values in given.items() for name in _own(setup, role, values)}
    for role, values in given.items():
        for name in values.keys() - taken:
            raise MyodriveError(f"the node {role} has no parameter '{name}'; see docs/settings.md")
    return _revised(setup, given)


def with_own_parameters(setup: Setup, role: str, context: Context, args: Iterable[str]) -> Setup:
    """The setup as one node's arguments would have it."""
    if role in _SECTIONS and _FLAGS.intersection(args):
        return _revised(setup, {role: _given(role, context, None)})
    return setup


def _given(role: str, context: Context, namespace: str | None) -> dict[str, Any]:
    """A real node is asked, so that wildcards and precedence are those of ROS."""
    node = Node(
        role,
        namespace=namespace,
        context=context,
        enable_rosout=False,
        start_parameter_services=False,
        automatically_declare_parameters_from_overrides=True,
    )
    values = {name: each.value for name, each in node.get_parameters_by_prefix("").items()}
    node.destroy_node()
    return {name: value for name, value in values.items() if not name.startswith(_OF_ROS)}


def _own(setup: Setup, role: str, values: dict[str, Any]) -> dict[str, Any]:
    """As in ROS, a wildcard may bring a node parameters that are meant for another."""
    keys = dict(getattr(setup, role) or {})
    return {name: value for name, value in values.items() if name.partition(".")[0] in keys}


def _revised(setup: Setup, given: dict[str, dict[str, Any]]) -> Setup:
    overrides = [
        f"{role}.{name}={json.dumps(value, default=list)}"
        for role, values in given.items()
        # A method comes before its options, which choosing it would clear.
        for name, value in sorted(_own(setup, role, values).items(), key=lambda p: "." in p[0])
    ]
    return with_overrides(setup, overrides, "the ROS parameters")
