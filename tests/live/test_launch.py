import importlib.util
import signal
import sys

import pytest

from myodrive.records import Drive
from myodrive.setup import load_setup
from myodrive_ros.bags import Bag
from myodrive_ros.trial import node_names
from support import ROOT

pytestmark = pytest.mark.skipif(
    not importlib.util.find_spec("launch_ros"), reason="launch_ros has no wheel; source a ROS 2"
)

LAUNCH = """
import sys, launch
from launch.actions import IncludeLaunchDescription
included = IncludeLaunchDescription(sys.argv[1], launch_arguments=[("out", sys.argv[2])])
service = launch.LaunchService(noninteractive=True)
service.include_launch_description(launch.LaunchDescription([included]))
sys.exit(service.run())
"""


@pytest.mark.parametrize("path", sorted(ROOT.glob("launch/*.launch.py")), ids=lambda p: p.name)
def test_a_launch_file_starts_the_same_processes_and_ends_cleanly(live, path):
    live.start(sys.executable, "-c", LAUNCH, path, live.bag)
    live.await_nodes()
    assert sorted(live.pids) == sorted(node_names(load_setup(path.name.split(".")[0])))
    live.await_pulses(20)
    live.process.send_signal(signal.SIGINT)
    assert live.finish() == 0
    assert live.state.state == "disarmed"
    with Bag(live.bag) as bag:
        assert not bag.was_cut_short
        assert len(list(bag.records(Drive))) > 50
