from contextlib import closing

import pytest
from rich.console import Console

from myodrive.records import Drive, Samples, Trial
from myodrive_app.terminal.summary import print_summary
from myodrive_ros.bags import Bag, BagWriter
from myodrive_ros.live.preflight import reserve_bag
from support import ROOT

RECORDED = ROOT / "config/recorded_ride.yaml"


@pytest.mark.parametrize("command", ["run", "simulate"])
@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["cyclng"], "did you mean 'cycling'"),
        (["cycling", "--duration", "-1"], "duration_s should be greater than 0"),
        (["cycling", "--duration", "soon"], "invalid float value"),
        (["cycling", "--set", "estimator.method=magic"], "unknown estimator 'magic'"),
        (["cycling", "--set", "controller.law=magic"], "unknown control law 'magic'"),
        (["cycling", "--set", "ergotrainer.driver=magic"], "unknown ergotrainer 'magic'"),
        (["cycling", "--profile", "nobody.yaml"], "cannot read nobody.yaml"),
        (["cycling", "--out", "."], "never overwritten"),
        (["cycling", "--out", "typo/.."], "never overwritten"),
        (["cycling", "--set", "controller.options.typo=1"], "unknown setting 'typo'"),
        (["~nobody-here/rig.yaml"], "no setup file"),
        ([RECORDED], "set daq.port to a recording"),
        ([RECORDED, "--set", "daq.port=gone.csv"], "no such file"),
    ],
)
def test_a_mistake_gets_one_line_before_anything_starts(refused, tmp_path, command, args, message):
    assert message in refused(command, *args)
    assert not list(tmp_path.iterdir())


def test_an_unknown_channel_gets_one_line(refused, tmp_path):
    (tmp_path / "ride.csv").write_text("time_s,VL,Angle\n0,1,1\n0.0005,1,1\n")
    assert "has no channel 'RF'" in refused("run", RECORDED, "--set", "daq.port=ride.csv")


def test_a_missing_serial_port_gets_one_line(refused):
    real = [
        "--set",
        "stimulator={driver: rehastim1, port: gone, dummy_load: true}",
        "--set",
        "profile.simulated=no",
    ]
    assert "no stimulator port gone" in refused("run", "cycling", *real)


def test_two_trials_of_one_second_get_their_own_bags(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len({reserve_bag("cycling", None) for _ in range(3)}) == 3


def test_samples_that_the_recorder_lost_are_counted(cli, tmp_path, simulated_bag):
    with Bag(simulated_bag) as bag, closing(BagWriter(tmp_path / "holed")) as holed:
        for time_ns, record in bag.timed_records(Trial, Samples, Drive):
            if not 2e9 < time_ns < 3e9:
                holed.write(record, time_ns)
    assert "samples have 1 gaps" in cli("replay", "holed")[1]
    terminal = Console(record=True)
    print_summary(tmp_path / "holed", terminal)
    assert "Gaps: 1." in terminal.export_text()


def test_the_same_seed_writes_the_same_bytes(cli, tmp_path):
    def written(folder, seed):
        code, out, _ = cli("simulate", "cycling", "--duration=1", "--seed", seed, "--out", folder)
        assert (code, out.splitlines()[-1]) == (0, f"Bag: {folder}")
        return next((tmp_path / folder).glob("*.mcap")).read_bytes()

    assert written("a", 3) == written("b", 3) != written("c", 4)


def test_a_fault_is_in_the_summary_and_the_exit_code(cli):
    spasm = "simulation.mishaps=[{kind: spasm, start_s: 1}]"
    code, out, _ = cli("simulate", "cycling", "--duration=2", "--set", spasm)
    assert code == 3
    assert "spasm: quadriceps_left reads" in out


def test_replay_reproduces_the_drive_and_tells_when_it_does_not(cli, simulated_bag):
    code, out, _ = cli("replay", simulated_bag, "--estimator=learning", "--estimator=prediction")
    rows = {line.split()[1]: line for line in out.splitlines() if str(simulated_bag) in line}
    assert code == 0
    assert "reproduced" in rows["learning"]
    assert "differs" in rows["prediction"]


@pytest.mark.parametrize("folder", ["bags", "tests/formats/1"])
def test_the_shipped_bag_of_format_1_opens_and_replays(cli, folder):
    path = ROOT / folder / "cycling_simulated"
    with Bag(path) as bag:
        assert (bag.trial.format_version, len(list(bag.records(Drive)))) == (1, 600)
    assert "reproduced" in cli("replay", path)[1]


@pytest.mark.parametrize(("path", "message"), [("gone", "no such bag"), (".", "is no bag")])
def test_replay_of_no_bag(refused, path, message):
    assert message in refused("replay", path)
