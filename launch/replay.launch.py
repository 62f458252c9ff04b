"""Plays a bag, with no stimulator: `ros2 launch myodrive_ros replay.launch.py bag:=BAG`."""

from launch import LaunchDescription

from myodrive_ros.live.launch_files import replay_description


def generate_launch_description() -> LaunchDescription:
    return replay_description()
