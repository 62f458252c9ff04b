"""The process list as a launch description. Needs ROS's launch and launch_ros."""

import atexit
from pathlib import Path
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from myodrive.setup import load_setup
from myodrive_ros.bags import close_abandoned_bag
from myodrive_ros.graph import absolute_namespace, claim_namespace
from myodrive_ros.preflight import check_setup, reserve_bag
from myodrive_ros.trial import TrialPlan


def trial_description(default_setup: str) -> Any:
    arguments = {
        "setup": (default_setup, "A setup file, or a bundled setup's name."),
        "profile": ("", "A participant's profile, in place of the setup's."),
        "protocol": ("", "A protocol's name or file, in place of the setup's."),
        "namespace": ("", "The namespace of every node."),
        "duration": ("", "Seconds; the setup's if not given."),
        "out": ("", "The bag's folder; a new one under trials/ if not given."),
    }
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=_nodes)])


def _nodes(context: LaunchContext) -> list[Any]:
    given = context.launch_configurations
    overrides = [f"duration_s={given['duration']}"] if given["duration"] else []
    overrides += [f"protocol={given['protocol']}"] if given["protocol"] else []
    setup = load_setup(given["setup"], overrides, given["profile"] or None)
    check_setup(setup)
    namespace = absolute_namespace(given["namespace"])
    atexit.register(claim_namespace(namespace).close)
    plan = TrialPlan.create(
        setup, reserve_bag(setup.name, Path(given["out"]) if given["out"] else None)
    )
    # At exit, because launch announces its shutdown while the nodes are still running.
    atexit.register(plan.discard)
    atexit.register(close_abandoned_bag, plan.bag)
    nodes = [
        Node(
            executable=process.command[0],
            arguments=process.command[1:],
            name=process.name,
            exec_name=process.name,
            namespace=namespace,
            additional_env=process.environment,
            output="screen",
            on_exit=Shutdown(reason=f"{process.name} ended"),
        )
        for process in plan.processes()
    ]
    return [LogInfo(msg=f"Recording to {plan.bag}"), *nodes]
