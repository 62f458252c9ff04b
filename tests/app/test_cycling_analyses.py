import json
from pathlib import Path

import numpy as np
import pytest

from myodrive.analysis.levels import _thresholds
from myodrive.setup import bundled_setups, load_setup
from myodrive.setup.loading import load_profile
from myodrive_app.analyses.of_trials import coherence_thresholds
from myodrive_ros.live.preflight import check_setup
from support import RATE_HZ, ROOT, cycling, protocol, shared, voluntary, write_table


@pytest.fixture
def analyze(cli):
    def call(kind, path, *args):
        assert cli("analyze", kind, path, *args, "--plot", f"{kind}.png", "--force")[0] == 0
        return json.loads(cli("analyze", kind, path, *args, "--json")[1])

    return call


@pytest.fixture
def simulate(cli):
    def call(name, *overrides, out="bag"):
        settings = [part for override in overrides for part in ("--set", override)]
        assert cli("simulate", name, *settings, "--out", out)[0] == 0
        return out

    return call


@pytest.mark.parametrize("name", bundled_setups())
def test_every_bundled_setup_passes_its_checks_and_is_in_config(name):
    check_setup(load_setup(name))
    assert load_setup(ROOT / f"config/{name}.yaml") == load_setup(name)


@pytest.fixture
def pedalling(cli):
    """One burst across 0°, another with its cable off half the time, and noise."""
    true_deg = 6 * 55 * np.arange(14 * RATE_HZ) / RATE_HZ
    read_deg = true_deg % 360
    for start in range(3000, len(read_deg), 2900):
        read_deg[start : start + 300] = read_deg[start]
    crossing, loose = (
        voluntary(14, seed=k) * (0.05 + ((true_deg - a) % 360 < 120))
        for k, a in enumerate((300, 100))
    )
    channels = {
        "crossing": crossing,
        "loose": loose * (true_deg < 2200),
        "noise": voluntary(14, seed=5),
    }
    return write_table(Path("ride.csv"), angle=read_deg, volts=5 - read_deg / 72, **channels)


def ends(found):
    return found["start_deg"], found["stop_deg"]


def test_ranges_are_found_through_freezes_and_bad_channels(analyze, cli, pedalling):
    channels = [part for name in ("crossing", "loose", "noise") for part in ("--channel", name)]
    found = analyze("activation", pedalling, "--angle", "angle", *channels)
    assert ends(found["crossing"]) == pytest.approx((300, 60), abs=6)
    assert ends(found["loose"]) == pytest.approx((100, 220), abs=6)
    assert found["noise"] == {"start_deg": None, "stop_deg": None}
    assert "drops out" in cli("analyze", "activation", pedalling, "--angle", "angle", *channels)[1]
    turned = analyze(
        "activation", pedalling, "--angle", "volts", "--ramp", "5:0", "--offset", 90, *channels
    )
    assert ends(turned["crossing"]) == pytest.approx((30, 150), abs=6)


def test_saved_ranges_put_the_pulses_where_the_emg_was(cli, refused, pedalling):
    Path("p.yaml").write_bytes((ROOT / "config/profile.yaml").read_bytes())
    command = ("analyze", "activation", pedalling, "--angle", "angle", "--save", "p.yaml")
    named = ("--channel", "crossing", "--muscle", "hamstrings_left")
    assert "give the --offset" in refused(*command, *named)
    assert "no muscle 'crossing'" in refused(*command, "--offset", 0, "--channel", "crossing")
    assert "no clear range" in refused(*command, "--offset", 0, "--channel", "noise")
    assert cli(*command, "--offset", 0, *named)[0] == 0
    saved = load_profile(Path("p.yaml")).muscles["hamstrings_left"]
    assert (saved.start_deg, saved.stop_deg) == pytest.approx((6, 126), abs=6)  # 0.2 s at 55 rpm


def test_a_wrong_angle_channel_is_named(refused, pedalling):
    assert "--angle" in refused("analyze", "activation", pedalling)
    assert "steady turns" in refused("analyze", "activation", pedalling, "--angle", "volts")
    assert "runs backwards" in refused(
        "analyze", "activation", pedalling, "--angle", "angle", "--ramp", "360:0"
    )


def test_the_recorded_riders_vastus_works_where_its_makers_saw_it(analyze):
    path = shared("recordings/cycling/cycling.csv")
    found = analyze("activation", path, "--angle", "Angle", "--channel", "VL", "TA")
    assert ends(found["VL"]) == pytest.approx((125, 345), abs=10)
    assert ends(found["TA"]) == (None, None)


def test_two_levels_out_of_order_still_give_thresholds_but_no_trend_gives_none():
    def rising(*means):
        return bool(
            (np.diff(_thresholds(np.arange(3, 8), np.array(means))["thresholds"]) > 0).all()
        )

    assert rising(2.9, 3.3, 3.1, 3.2, 4.1)
    assert not rising(3.3, 2.9, 3.1, 3.2, 3.0)


@pytest.mark.slow
def test_five_levels_are_told_apart_and_give_thresholds(analyze, cli, refused, simulate):
    steps = [
        {"name": "level", "level": k, "duration_s": 10, "cadence_rpm": 60} for k in (5, 1, 9, 3, 7)
    ]
    bag = simulate("voluntary_drive", "daq.rate_hz=2000", protocol(*steps))
    found = analyze("levels", bag)
    levels = found["channels"]["mean"]["levels"]
    assert [each["level"] for each in levels] == [1, 3, 5, 7, 9]
    assert all(
        each["cv_percent"] == pytest.approx(100 * each["sd"] / each["mean"]) for each in levels
    )
    thresholds = found["channels"]["mean"]["thresholds"]
    assert "for a coherence" in refused("analyze", "levels", bag, "--save", "p.yaml")
    saved = coherence_thresholds(found | {"estimator": "coherence_sub"}, cycling().profile)
    assert saved["thresholds"]["coherence_sub"] == pytest.approx(thresholds, rel=1e-4)
    assert all(
        a["mean"] < t < b["mean"] for a, t, b in zip(levels, thresholds, levels[1:], strict=False)
    )
    assert found["legs"]["r"] > 0.6
    assert all(0 < change["followed_s"] < 6 for change in found["changes"])
    assert "window_rms" in cli("analyze", "levels", bag, "--estimator", "window_rms")[1]


@pytest.mark.slow
def test_the_table_of_means_sets_each_test_against_voluntary_cycling(analyze, simulate):
    steps = load_setup("shared_electrodes").protocol.steps
    short = [
        s.model_dump(mode="json") | {"duration_s": 9, "motor_rpm": 55}
        for s in steps
        if s.name in ("passive", "A", "D", "E")
    ]
    bag = simulate(
        "shared_electrodes",
        "simulation.start_cadence_rpm=55",
        protocol(*short),
    )
    a, d, e = (step["percent"] for step in analyze("profiles", bag)["steps"])
    assert list(a.values()) == pytest.approx([100] * 8)
    assert abs(d["quadriceps_left"]) < 8 < 40 < e["quadriceps_left"] < 130
    assert e["left extension"] > max(d["left extension"], 100) + 30
    table = np.array(analyze("passive", bag, "--save", "p.yaml")["sides"]["left"])
    assert table[[8, 9], 0].mean() == pytest.approx(6 * 9.81, abs=1)  # the leg's weight, at 90°
    assert np.array(load_profile(Path("p.yaml")).passive["left"]) == pytest.approx(table)


@pytest.mark.slow
def test_known_weights_give_each_sensors_scale_zero_and_rotation(analyze, simulate):
    steps = [
        {"name": "turn", "duration_s": 8, "effort": 0, "weight_kg": kg, "motor_rpm": rpm}
        for kg, rpm in ((2, 35), (5, 50))
    ]
    unknown = "crank_forces.left={scale_n: [1, 1], zero: [0, 0], rotation_deg: 0}"
    found = analyze("force_sensors", simulate("shared_electrodes", unknown, protocol(*steps)))[
        "sides"
    ]["left"]
    assert found["scale_n"] == pytest.approx([98, 104], rel=0.01)
    assert found["zero"] == pytest.approx([0.12, -0.05], abs=0.01)
    assert found["rotation_deg"] == pytest.approx(4, abs=0.3)


@pytest.mark.slow
def test_an_incremental_ride_ends_at_exhaustion_and_gives_the_peak(analyze, simulate):
    stage = {"name": "stage", "duration_s": 14, "cadence_rpm": 70, "exhausted_rpm": 60}
    bag = simulate("fatigue_ride", protocol(*(stage | {"power_w": w} for w in (100, 700, 800))))
    found = analyze("incremental", bag, "--save", "p.yaml")
    first, second = found["stages"]
    assert (found["exhausted"], first["cadence_rpm"]) == (True, pytest.approx(70, abs=5))
    assert found["peak_power_w"] == pytest.approx(100 + 600 * second["ridden_s"] / 14)
    ride = load_setup("fatigue_ride", ["protocol=ride_85"], "p.yaml")
    assert ride.profile.peak_power_w == pytest.approx(found["peak_power_w"], abs=0.1)


@pytest.mark.slow
def test_leg_extensions_keep_the_beat_and_their_coherence_is_compared(analyze, cli, simulate):
    step = {"name": "trial", "duration_s": 26, "metronome_hz": 1, "effort": 0.8}
    bag = simulate("coherence_feedback", protocol(step, step | {"feedback": True}))
    found = analyze("feedback", bag)
    assert [each["value"] for each in found["trials"]] == [found["without"], found["with"]]
    assert 5 < found["without"] < 60
    cli("export", bag, "--topic", "sensors", "--out", "knee.csv")
    knee_deg = np.loadtxt("knee.csv", delimiter=",", skiprows=1)[:, 2]
    assert (np.diff((knee_deg > -45) * 1) == 1).sum() == 26
