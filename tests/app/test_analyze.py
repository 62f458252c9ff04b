import json

import numpy as np
import pytest
from scipy.signal import lfilter

from myodrive.measures.mwave import m_wave_features
from support import RATE_HZ, bursting, shared, stimulation, voluntary, write_table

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


def test_real_motor_units_are_not_taken_for_m_waves(analyze, refused):
    cycling = shared("recordings/cycling/cycling.csv")
    assert "shows 0 pulses" in refused("analyze", "mwave", cycling, "--channel", "VL")
    arm = analyze("mwave", shared("recordings/fes_arm/fes_arm.csv"), "--channel", "bic_g")
    assert len(only(arm)["pulses"]["ptp"]) > 120
