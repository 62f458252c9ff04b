import json
from pathlib import Path

import pytest

from myodrive.setup.loading import load_profile, load_setup
from support import protocol


def test_tracking_is_scored_per_step_and_a_cut_step_says_so(cli):
    hold = {"name": "hold", "duration_s": 1, "sensor": "angle", "target": [[0, 0.5]]}
    steps = protocol(hold | {"name": "low", "target": [[0, 0]]}, hold, hold)
    still = ("--set", "simulation.grade=0", "--set", steps)
    out = cli("simulate", "wrist_grip", *still, "--duration", 2.5, "--out", "bag")[1]
    assert "2 of 3 steps done" in out
    assert "hold (cut short)" in out
    found = json.loads(cli("analyze", "tracking", "bag", "--json", "--plot")[1])["steps"]
    assert [(s["in_range_percent"], s["exits"], round(s["rms_error_percent"])) for s in found] == [
        (100, 0, 0),
        (0, 0, 50),
        (0, 0, 50),
    ]
    assert Path("bag_tracking.png").stat().st_size > 10_000
    cli("export", "bag", "--topic", "sensors", "--out", "sensors.csv")
    assert Path("sensors.csv").read_text().startswith("recorded_s,time_s,angle,force,grip")


def test_the_spasm_log_finds_a_spasm_and_never_arms(cli):
    spasm = "simulation={effort: [[0, 0]], mishaps: [{kind: spasm, start_s: 7}]}"
    code, out, _ = cli(
        "simulate",
        "wrist_grip",
        "--protocol",
        "spasm_log",
        "--duration",
        18,
        "--set",
        spasm,
        "--out",
        "bag",
    )
    assert (code, " 0 mA" in out) == (0, True)
    found = json.loads(cli("analyze", "spasms", "bag", "--json", "--plot")[1])["channels"]
    (spasm,), rms_v = (found["wrist_extensor"][key] for key in ("spasms", "rms_v"))
    assert (spasm["start_s"], spasm["stop_s"]) == pytest.approx((7.1, 9.2), abs=0.25)
    assert rms_v[1] > 30 * max(rms_v[0], rms_v[2])


@pytest.mark.slow
def test_the_torque_model_is_fitted_saved_and_better_with_spa(cli):
    blocks = load_setup("evoked_torque").protocol.model_dump(mode="json")["blocks"]
    blocks[0]["rest_s"], blocks[0]["steps"][0]["rise_ma"] = 2, 6  # a quicker recruitment curve
    quick = ("--set", f"protocol.blocks={json.dumps(blocks)}", "--set", "daq.rate_hz=2000")
    assert cli("simulate", "evoked_torque", "--seed", 1, *quick, "--out", "bag")[0] == 0
    out = cli("analyze", "torque", "bag", "--json", "--plot", "--save", "calf.yaml")[1]
    found = json.loads(out)
    fatigued = found["held_out_rmse_nm"]["fatigued"]
    assert fatigued["trains"] >= 5
    assert fatigued["ptp_and_spa"] < fatigued["ptp_alone"]
    assert found["r_squared"] > 0.9
    saved = load_profile(Path("calf.yaml")).muscles["triceps_surae"].torque
    assert saved.model_dump(mode="json") == found["model"]


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        ("tracking", "had a target"),
        ("recruitment", "ramps the current"),
        ("torque", "no sensor in N·m"),
    ],
)
def test_an_analysis_of_the_wrong_trial_says_what_to_run(refused, simulated_bag, kind, message):
    assert message in refused("analyze", kind, simulated_bag)
