"""Nothing is lost: not to a cut, and not to a later release."""

import shutil
from pathlib import Path

import pytest
import yaml

from myodrive.records import Samples
from myodrive.setup import load_setup
from myodrive.setup.loading import load_profile
from myodrive_ros.bags import Bag
from myodrive_ros.topics import TOPIC_OF
from support import ROOT

FORMAT_1 = Path(__file__).parents[1] / "formats" / "1"
COMMANDS = [
    "estimate {} --out drive.csv",
    "replay {}",
    "report {} --out report.html",
    "export {} --out out.csv",
    "analyze snr {}",
    "analyze amplifier {}",
]


def is_within(stored, read):
    """Later releases may add keys, but lose or change none."""
    if isinstance(stored, dict):
        return all(key in read and is_within(value, read[key]) for key, value in stored.items())
    if isinstance(stored, list):
        return len(stored) == len(read) and all(map(is_within, stored, read))
    return stored == read


def test_a_setup_and_a_profile_of_format_1_open_whole():
    for name, load in (("setup", load_setup), ("profile", load_profile)):
        path = FORMAT_1 / f"{name}.yaml"
        assert is_within(yaml.safe_load(path.read_text()), load(path).model_dump(mode="json"))


@pytest.mark.parametrize(
    "path", [FORMAT_1 / "bag", FORMAT_1 / "cycling_simulated", ROOT / "bags" / "cycling_simulated"]
)
def test_a_bag_of_format_1_opens_whole(path):
    metadata = yaml.safe_load((path / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    stored = {
        entry["topic_metadata"]["name"]: entry["message_count"]
        for entry in metadata["topics_with_message_count"]
        if entry["topic_metadata"]["type"].startswith("myodrive_msgs")
        and not entry["topic_metadata"]["name"].startswith("/plot/")
    }
    with Bag(path) as bag:
        read = {f"/{t.name}": sum(1 for _ in bag.records(kind)) for kind, t in TOPIC_OF.items()}
        assert is_within(yaml.safe_load(bag.trial.setup_yaml), bag.setup.model_dump(mode="json"))
    assert len(stored) > 10
    assert is_within(stored, read)


@pytest.fixture
def cut(simulated_bag, tmp_path):
    """The last 40 % of the file is gone, which is 2 s of its 5."""
    (file,) = Path(shutil.copytree(simulated_bag, tmp_path / "cut")).glob("*.mcap")
    file.write_bytes(file.read_bytes()[: int(0.6 * file.stat().st_size)])
    return file.parent


def test_a_cut_bag_holds_all_but_the_last_second_before_the_cut(cut):
    with Bag(cut) as bag:
        times_s = [samples.clock.time_s for samples in bag.records(Samples)]
    assert 2.2 < times_s[-1] < 3.2
    assert len(times_s) == round(times_s[-1] * 100)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_opens_a_cut_bag_says_so_and_leaves_it_alone(cli, cut, command):
    before = [file.read_bytes() for file in sorted(cut.iterdir())]
    code, out, err = cli(*command.format(cut).split())
    assert code == 0
    assert "cut short" in out + err
    assert [file.read_bytes() for file in sorted(cut.iterdir())] == before
