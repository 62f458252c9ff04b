import json

import numpy as np
import pytest
from scipy.signal import lfilter

from myodrive.analysis.spasms import analyse_spasms
from myodrive.measures.mwave import m_wave_features
from myodrive_app.analyses.registry import view_of
from myodrive_ros.offline.simulated_trial import simulated
from support import (
    RATE_HZ,
    bursting,
    protocol,
    shared,
    stimulation,
    voluntary,
    wrist,
    write_table,
)

FATIGUE = "recordings/fatigue/biceps_1000hz.txt"
SWEEPS = "recordings/mwave_sweeps/example-waveforms.csv"


@pytest.fixture
def analyze(cli):
    def call(*args):
        code, out, _ = cli("analyze", *args, "--json")
        assert code == 0
        return json.loads(out, parse_constant=pytest.fail)

    return call


def only(result):
    (found,) = result["channels"].values()
    return found


@pytest.mark.parametrize("kind", ["windows", "coherence", "fatigue", "mwave", "snr", "amplifier"])
def test_every_analysis_gives_a_table_and_a_plot(cli, refused, tmp_path, kind):
    evoked, sync, _ = stimulation(14, 6, start_s=8)
    first, second = (evoked + voluntary(14, seed=seed) * bursting(14) for seed in (0, 1))
    write_table(tmp_path / "lab.csv", **{"$a[b]": first, "second": second, "sync": sync})
    code, out, err = cli("analyze", kind, "lab.csv", "--sync", "sync", "--plot")
    assert (code, err) == (0, "")
    assert "$a[b]" in out
    assert "───" in out
    assert (tmp_path / f"lab_{kind}.png").read_bytes().startswith(b"\x89PNG")
    assert "--force" in refused("analyze", kind, "lab.csv", "--plot", f"lab_{kind}.png")


def test_windows_agree_once_the_response_has_passed(analyze, tmp_path):
    evoked, sync, _ = stimulation(60, 4)
    effort = 1.1 + np.sin(np.arange(len(evoked)) / RATE_HZ)
    write_table(tmp_path / "lab.csv", emg=evoked + effort * voluntary(60), sync=sync)
    found = only(analyze("windows", "lab.csv", "--sync", "sync"))
    fits = {row["start_ms"]: row for row in found["regressions"]}
    assert list(fits) == list(range(0, 71, 5))
    assert fits[0]["r"] < 0.5 < 0.8 < fits[30]["r"]
    assert fits[30]["slope"] == pytest.approx(0.9, abs=0.15)
    assert fits[30]["p"] < 1e-20
    average = found["average"]
    late = np.array(average["time_ms"]) > 3
    assert np.array(average["time_ms"])[late][np.argmin(np.array(average["mean"])[late])] == 15.5


def test_coherence_pools_only_the_angles_asked_for(analyze, tmp_path):
    angle_deg = np.arange(30 * RATE_HZ) * 360 / RATE_HZ % 360
    first = voluntary(30)
    second = np.where((angle_deg > 300) | (angle_deg < 60), first, voluntary(30, seed=1))
    write_table(tmp_path / "lab.csv", first=first, second=second, crank=angle_deg)
    inside, outside = (
        analyze("coherence", "lab.csv", "--angle", "crank", "--range", span)
        for span in ("305:55", "90:270")
    )
    assert inside["a_beta_hz"] == pytest.approx(20, abs=0.1)
    assert inside["baseline_a_beta_hz"] < 2
    assert outside["a_sub_hz"] < 0.2


def test_median_frequency_falls_in_the_real_fatigue_recording(analyze):
    found = only(analyze("fatigue", shared(FATIGUE), "--rate", 1000))
    time_s, median_hz = np.array(found["time_s"]), np.array(found["median_hz"])
    assert len(time_s) == 32  # thirty contractions and two twitches
    assert median_hz[time_s < 25].mean() == pytest.approx(72, abs=2)
    assert median_hz[(time_s > 95) & (time_s < 120)].mean() == pytest.approx(59, abs=2)
    assert found["slope_hz_per_min"] < -5


@pytest.mark.parametrize("sign", [1, -1])
def test_m_wave_features_of_a_sine_cycle(sign):
    ms = np.arange(3, 30, 0.1)
    wave = sign * 2 * np.sin(2 * np.pi * (ms - 7) / 10) * ((ms > 7) & (ms < 17))
    found = m_wave_features(wave, 10_000, start_ms=3)
    expected = (4, 2 * 10 / np.pi, np.sqrt(2 * 10 / 27), 7 + 10 * np.arcsin(0.1) / (2 * np.pi))
    assert (found.ptp, found.spa, found.rms, found.latency_ms) == pytest.approx(expected, rel=0.005)


def test_m_wave_features_of_the_real_sweeps(analyze):
    found = only(analyze("mwave", shared(SWEEPS), "--end", 20))
    table = np.genfromtxt(shared(SWEEPS), delimiter=",")
    m_waves = table[1:][(table[1:, 0] >= 8) & (table[1:, 0] <= 16), 1:]
    strong = table[0, 1:] >= 4.5
    assert np.array(found["pulses"]["ptp"])[strong] == pytest.approx(
        np.ptp(m_waves, axis=0)[strong]
    )
    top = [point for point in found["recruitment"] if 4.5 <= point["intensity"] <= 6]
    assert (
        np.diff([[point[key] for key in ("ptp", "spa", "rms")] for point in top], axis=0) > 0
    ).all()
    assert all(8 < point["latency_ms"] < 9.5 for point in top)


def test_a_trials_recruitment_curve_uses_the_muscles_own_pulses(analyze, simulated_bag):
    curve = only(analyze("mwave", simulated_bag, "--channel", "quadriceps_left"))["recruitment"]
    assert (
        np.corrcoef([(point["intensity"], point["ptp"]) for point in curve], rowvar=False)[0, 1]
        > 0.9
    )


def test_the_torque_fit_recovers_known_weights_and_spa_helps(analyze, tmp_path):
    rng, ms = np.random.default_rng(0), np.arange(60) / 2
    emg, sync, torque = rng.normal(0, 0.002, 20 * RATE_HZ), *np.zeros((2, 20 * RATE_HZ))
    for train in range(10):
        height, length_ms = rng.uniform(1, 3), rng.uniform(8, 20)
        wave = height * np.sin(2 * np.pi * (ms - 7) / length_ms) * ((ms > 7) & (ms < 7 + length_ms))
        start = train * 2 * RATE_HZ + 500
        for onset in range(start, start + 2000, 100):
            emg[onset : onset + 60] += wave
            sync[onset] = 5
        torque[start : start + 2000] = 3 * 2 * height - 0.2 * height * length_ms / np.pi
    write_table(tmp_path / "lab.csv", emg=emg, sync=sync, nm=torque)
    fit = only(analyze("mwave", "lab.csv", "--sync", "sync", "--torque", "nm"))["torque"]
    assert (fit["ptp_weight"], fit["spa_weight"]) == pytest.approx((3, -0.2), rel=0.1)
    assert fit["held_out_rmse"] < 0.2 * fit["held_out_rmse_ptp_alone"]
    assert (fit["trains"], fit["r_squared"] > 0.99) == (10, True)


def test_snr_is_the_ratio_of_added_power_to_rest(analyze, tmp_path):
    write_table(tmp_path / "lab.csv", emg=voluntary(20) * np.repeat([1, 3], 10 * RATE_HZ))
    found = only(analyze("snr", "lab.csv", "--relaxed", "1:10", "--effort", "11:20"))
    assert (found["snr"], found["raw_snr"]) == pytest.approx((8, 8), rel=0.15)


def test_an_amplifiers_known_faults_are_measured(analyze, tmp_path):
    rng, time_s = np.random.default_rng(0), np.arange(30 * RATE_HZ) / RATE_HZ
    sync = np.zeros_like(time_s)
    sync[20 * RATE_HZ :: 500] = 5
    effort = voluntary(30, 300) * (time_s < 10)
    recovering = lfilter([20_000 / 5], [1, -np.exp(-0.5 / 4)], sync)
    hum = 10 * np.sqrt(2) * np.sin(2 * np.pi * 60 * time_s)
    first = np.clip(effort + recovering + hum + rng.normal(0, 4, len(sync)), -5000, 5000)
    second = -0.1 * effort + rng.normal(0, 2, len(sync))
    write_table(tmp_path / "lab.csv", first=first, second=second, sync=sync)

    result = analyze("amplifier", "lab.csv", "--sync", "sync")
    found = result["channels"]["first"]
    measured = [found[key] for key in ("noise_rms", "hum_rms", "mains_hz", "rail")]
    assert measured == pytest.approx([4, 10, 60, 5000], rel=0.1)
    assert found["recovery_ms"] == pytest.approx(4 * np.log(20_000 / (4 * 4 + 28)), abs=2)
    assert found["clipped_for_ms"] == pytest.approx(4 * np.log(4), abs=0.6)
    assert result["channels"]["second"]["clipped_percent"] == 0
    assert result["crosstalk"][0]["gain"] == pytest.approx(-0.1, abs=0.005)


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["coherence"], "needs two channels"),
        (["coherence", "--range", "0:90"], "name its channel with --angle"),
        (["mwave"], "shows 0 pulses"),
        (["windows", "--window", "0"], "not from 1 to 200 ms"),
        (["snr", "--effort", "1:2"], "both --effort and --relaxed"),
        (["snr", "--effort", "50:60", "--relaxed", "1:2"], "check the spans"),
        (["snr", "--estimator", "mwave_ptp"], "gives no drive"),
        (["fatigue"], "under 4 bursts"),
        (["fatigue", "--plot", "plot.bmp"], ".png"),
    ],
)
def test_an_analysis_says_what_it_lacks(refused, tmp_path, args, message):
    write_table(tmp_path / "lab.csv", emg=voluntary(2))
    assert message in refused("analyze", args[0], "lab.csv", *args[1:])


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_hum_passes_for_neither_fatigue_nor_coherence_nor_crosstalk(analyze, tmp_path, mains_hz):
    first, second = (voluntary(30, seed=seed) * bursting(30) for seed in (0, 1))
    hum = 2e-4 * np.sin(2 * np.pi * mains_hz * np.arange(len(first)) / RATE_HZ)
    write_table(tmp_path / "clean.csv", first=first, second=second)
    write_table(tmp_path / "hum.csv", first=first + hum, second=second + hum)
    clean, humming = (
        analyze("fatigue", name)["channels"]["first"] for name in ("clean.csv", "hum.csv")
    )
    assert humming["last_median_hz"] == pytest.approx(clean["last_median_hz"], abs=3)
    assert analyze("coherence", "hum.csv")["interest_percent"] < 6
    assert abs(analyze("amplifier", "hum.csv")["crosstalk"][0]["gain"]) < 0.03


def hum(time_s, mains_hz, rms_v):
    """A little off its frequency, as the mains is, so that no average can remove it."""
    phase = 2 * np.pi * (mains_hz + 0.04) * time_s
    return rms_v * np.sqrt(2) * (np.sin(phase) + 0.3 * np.sin(3 * phase))


@pytest.mark.parametrize(("mains_hz", "how"), [(50, "falls off"), (60, "clips"), (60, "is tugged")])
def test_a_loose_electrode_is_no_muscle_activity(analyze, cli, tmp_path, mains_hz, how):
    time_s = np.arange(12 * RATE_HZ) / RATE_HZ
    loose = abs(time_s % 1 - 0.1) < 0.08 if how == "is tugged" else abs(time_s - 7) < 2
    added = loose * hum(time_s, mains_hz, 2e-2 if how == "clips" else 1e-3)
    first, second = (
        np.clip(voluntary(12, seed=seed) * bursting(12) + added, -5e-3, 5e-3) for seed in (0, 1)
    )
    write_table(tmp_path / "lab.csv", first=first, second=second, crank=time_s * 360 % 360)
    pair = "--channel", "first", "--channel", "second"

    found = analyze("fatigue", "lab.csv", *pair)["channels"]["first"]
    # Each burst is centred in its second, and has a median frequency of about 100 Hz.
    centres_s = [s + 0.5 for s in range(12) if not loose[round((s + 0.5) * RATE_HZ)]]
    assert np.abs(np.subtract.outer(found["time_s"], centres_s)).min(axis=1).max() < 0.1
    assert len(found["time_s"]) >= len(centres_s) - 1
    assert min(found["median_hz"]) > 70
    assert max(found["rms"]) < 80e-6
    assert analyze("coherence", "lab.csv", *pair)["interest_percent"] < 25
    angles = analyze("activation", "lab.csv", "--channel", "first", "--angle", "crank")["first"]
    assert angles == pytest.approx({"start_deg": 100, "stop_deg": 260}, abs=8)
    _, out, err = cli("analyze", "snr", "lab.csv", "--channel", "first", "--json")
    assert only(json.loads(out))["raw_snr"] > 3
    assert "an electrode may have been loose" in err


def test_fatigue_counts_neither_lasting_hum_nor_rest(analyze, refused, tmp_path):
    time_s = np.arange(12 * RATE_HZ) / RATE_HZ
    held = voluntary(12) * np.where((time_s > 3) & (time_s < 9), 1, 0.03)
    write_table(tmp_path / "lab.csv", held=held, loose=held + hum(time_s, 50, 2e-3))
    result = analyze("fatigue", "lab.csv")
    assert result["channels"]["held"]["time_s"] == [3.5, 4.5, 5.5, 6.5, 7.5, 8.5]
    assert list(result["left_out"]) == ["loose"]
    assert "is mains hum" in refused("analyze", "fatigue", "lab.csv", "--channel", "loose")


def test_real_contractions_are_found_beside_a_loose_electrode(analyze, tmp_path):
    counts = np.loadtxt(shared(FATIGUE))[:40_000]
    time_s = np.arange(len(counts)) / 1000
    added = hum(time_s, 50, 10 * counts.std()) * (abs(time_s - 20) < 5)
    write_table(tmp_path / "lab.csv", 1000, sound=counts, loose=counts + added)
    sound, loose = analyze("fatigue", "lab.csv")["channels"].values()
    assert (sound["hum_percent"], loose["hum_percent"]) == (0, pytest.approx(26, abs=1))
    apart = [
        [hz for s, hz in zip(f["time_s"], f["median_hz"], strict=True) if abs(s - 20) > 7]
        for f in (sound, loose)
    ]
    assert len(apart[0]) >= 6
    assert apart[1] == pytest.approx(apart[0], abs=2)
    assert not any(abs(s - 20) < 5 for s in loose["time_s"])


def test_hum_that_leaks_into_a_trials_drive_is_no_spasm_and_no_value():
    mishap = "simulation.mishaps=[{kind: loose_electrode, start_s: 0.5, rms_uv: 3500}]"
    relaxed = protocol({"name": "rest", "duration_s": 2, "effort": 0})
    trial = simulated(
        wrist("estimator.method=adaptive", "safety.spasm_effort=1.5", relaxed, mishap)
    )
    found = analyse_spasms(trial)["channels"]["wrist_extensor"]
    assert trial.drive_v("wrist_extensor")[-1] > found["limit_v"]
    assert found["spasms"] == []
    assert np.isnan(trial.values[100:]).all()
    assert np.isfinite(trial.values[30:45]).all()


@pytest.mark.parametrize(
    ("kind", "labels"),
    [
        ("mwave", ["ms after the pulse", "EMG (mV)", "charge (µC)", "PTP (mV)"]),
        ("snr", ["s", "drive (µV)"]),
    ],
)
def test_a_trials_plots_have_units(cli, monkeypatch, simulated_bag, kind, labels):
    plot, drawn = view_of(kind).plot, []
    monkeypatch.setattr(view_of(kind), "plot", lambda *both: drawn.append(both[1]) or plot(*both))
    assert cli("analyze", kind, simulated_bag, "--channel", "quadriceps_left", "--plot")[0] == 0
    axes = drawn[0].axes
    assert [label for each in axes for label in (each.get_xlabel(), each.get_ylabel())] == labels
    # M-waves are some mV, and this rider's drive is some tens of µV.
    low, high = (0.5, 20) if kind == "mwave" else (20, 200)
    assert low < axes[-1].get_ylim()[1] < high


def test_real_motor_units_are_not_taken_for_m_waves(analyze, refused):
    cycling = shared("recordings/cycling/cycling.csv")
    assert "shows 0 pulses" in refused("analyze", "mwave", cycling, "--channel", "VL")
    arm = analyze("mwave", shared("recordings/fes_arm/fes_arm.csv"), "--channel", "bic_g")
    assert len(only(arm)["pulses"]["ptp"]) > 120
