"""Ranges for a rider with no voluntary EMG, and the saving of what an operator adjusted."""

import json
import runpy
from pathlib import Path

import pytest

from myodrive.setup.loading import load_profile
from myodrive.signals.encoder import wrap_deg
from support import ROOT, protocol

PASSIVE = {"name": "passive", "duration_s": 9, "motor_rpm": 30, "effort": 0}
STIMULATED = PASSIVE | {
    "name": "stimulated",
    "duration_s": 15,
    "stimulation": "preset",
    "intensity": [[0, 0.6]],
    "bursts_s": [3.5, 0.8],
    "muscles": ["quadriceps_left"],
    "whole_turn": True,
}


def simulate(cli, setup, *overrides):
    words = [word for override in overrides for word in ("--set", override)]
    assert cli("simulate", setup, *words, "--out", "bag")[0] == 0


@pytest.mark.parametrize(
    ("setup", "source"), [("training_fixed", "ergometer"), ("shared_electrodes", "left crank")]
)
def test_a_range_is_found_where_the_muscle_pushes_and_is_saved(cli, setup, source):
    shifted = "simulation.stroke_shift_deg={quadriceps_left: -50}"
    simulate(cli, setup, protocol(PASSIVE, STIMULATED), shifted, "safety.ramp_s=2")
    code, out, _ = cli("analyze", "ranges", "bag", "--json")
    found = json.loads(out)["muscles"]["quadriceps_left"]
    assert (code, found["source"]) == (0, source)
    # Its leverage is a cosine about 25°, which falls to a third 70.5° either way.
    assert wrap_deg(found["start_deg"] - 25) == pytest.approx(-70.5, abs=12)
    assert wrap_deg(found["stop_deg"] - 25) == pytest.approx(70.5, abs=12)
    assert cli("analyze", "ranges", "bag", "--save", "p.yaml", "--plot", "ranges.png")[0] == 0
    assert load_profile(Path("p.yaml")).muscles["quadriceps_left"].start_deg == found["start_deg"]


def test_a_muscle_that_does_not_push_keeps_its_range(cli):
    weak = STIMULATED | {"intensity": [[0, 0.05]]}
    simulate(cli, "training_fixed", protocol(PASSIVE, weak), "safety.ramp_s=2")
    assert "does not stand out from the noise" in cli("analyze", "ranges", "bag")[1]
    code, _, err = cli("analyze", "ranges", "bag", "--save", "p.yaml")
    assert (code, "no muscle gave a range" in err) == (2, True)
    assert "nothing to save" in cli("analyze", "adjustments", "bag", "--save", "p.yaml")[2]


def test_a_ride_without_such_steps_is_refused(refused, simulated_bag):
    assert "run stimulated_ranges" in refused("analyze", "ranges", simulated_bag)


@pytest.mark.parametrize("change", [{"motor_rpm": None}, {"muscles": []}, {"bursts_s": [9, 1]}])
def test_pulses_all_round_the_turn_need_a_motor_one_muscle_and_short_trains(refused, change):
    line = refused("simulate", "training_fixed", "--set", protocol(STIMULATED | change))
    assert "whole_turn needs" in line or "max_train_s" in line


@pytest.mark.slow
def test_the_found_ranges_give_more_power_for_the_same_charge():
    bench = runpy.run_path(str(ROOT / "benchmarks/ranges.py"))
    rider = bench["rider"](7, (35, -20, 25, 30), 0.9)
    default, found = (bench["ride"]([*rider, *own]) for own in ([], bench["found_ranges"](rider)))
    assert found[0] / found[1] > 1.2 * default[0] / default[1]
