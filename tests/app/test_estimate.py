import numpy as np
import pytest
from scipy.io import loadmat
from scipy.ndimage import median_filter
from scipy.signal import find_peaks

from myodrive.records import Drive
from myodrive_ros.bags import Bag
from support import RATE_HZ, shared, stimulation, voluntary, write_table


@pytest.fixture
def estimate(cli, tmp_path):
    def call(*args):
        code, out, err = cli("estimate", *args, "--out", "drive.csv", "--force")
        assert (code, err) == (0, "")
        return np.genfromtxt(tmp_path / "drive.csv", delimiter=",", names=True), out

    return call


@pytest.fixture
def lab_file(tmp_path):
    emg, sync, _ = stimulation(3)
    rows = np.c_[100 + np.arange(len(emg)) / RATE_HZ, 1e6 * (emg + voluntary(3)), sync]
    np.savetxt(tmp_path / "lab.csv", rows, "%.4f", ",", header="time_s,emg,sync", comments="")
    return tmp_path / "lab.csv"


def test_contractions_stand_out_under_real_spinal_stimulation(estimate):
    table, _ = estimate(shared("recordings/spinal_stim/SingleCh_StimON.mat"))

    def mean(*spans_s):
        time_s = table["time_s"]
        return table["raw_on"][np.any([(time_s > a) & (time_s < b) for a, b in spans_s], 0)].mean()

    contractions = mean((80, 84), (91, 95), (104, 107), (134, 137), (143, 147))
    rests = mean((84, 91), (95, 104), (107, 115), (122, 134), (137, 143))
    assert contractions / rests >= 5


def test_the_clipped_channels_of_a_real_arm_are_flagged_and_get_no_number(estimate):
    path = shared("recordings/fes_arm/fes_arm.csv")
    assert [line.split()[0] for line in estimate(path)[1].splitlines() if "clipped" in line] == [
        "tric_d"  # the default can read the others between their clipped peaks
    ]
    table, out = estimate(path, "--estimator", "adaptive")
    raw = np.genfromtxt(path, delimiter=",", names=True)
    assert table.dtype.names == raw.dtype.names
    flagged = {line.split()[0] for line in out.splitlines() if "clipped" in line}
    assert flagged == {"bic_d", "tric_d", "delt_post", "tri_g", "delt_post_g"}

    at_rail = np.convolve(np.abs(raw["tric_d"]) > 5.3e-3, np.ones(400) / 400)[19 : len(raw) : 20]
    assert np.isnan(table["tric_d"][at_rail[: len(table)] > 0.1]).all()
    for name in ("trap_sup_g", "dors_d", "bic_g", "delt_ant_g"):
        assert np.isfinite(table[name][40:]).all()


def test_the_output_keeps_the_inputs_units_and_time(estimate, lab_file):
    table, out = estimate(lab_file)
    assert table.dtype.names == ("time_s", "emg")
    assert table["time_s"][0] == 100.01
    assert table["emg"][100:].mean() == pytest.approx(80, rel=0.25)
    assert "add --sync sync" in out


def test_a_bag_gives_the_drive_that_it_recorded(estimate, simulated_bag):
    table, _ = estimate(simulated_bag, "--channel", "hamstrings_left")
    with Bag(simulated_bag) as bag:
        recorded_v = [drive.value[1] for drive in bag.records(Drive)]
    np.testing.assert_allclose(table["hamstrings_left"][100:], recorded_v[100:], rtol=1e-5)


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["gone.csv"], "no such file"),
        (["lab.csv", "--channel", "biceps"], "no channel 'biceps'; choose from emg, sync"),
        (["lab.csv", "--sync", "trigger"], "no channel 'trigger'"),
        (["lab.csv", "--estimator", "magic"], "unknown estimator"),
        (["lab.csv", "--rate", "0"], "0 Hz is outside"),
    ],
)
def test_a_mistake_gets_one_line_and_no_file(refused, lab_file, args, message):
    assert message in refused("estimate", *args, "--out", "drive.csv")
    assert list(lab_file.parent.iterdir()) == [lab_file]


def test_nothing_is_overwritten_unasked(refused, lab_file):
    kept = lab_file.with_name("kept.csv")
    kept.write_text("mine")
    assert "--force" in refused("estimate", lab_file, "--out", kept)
    assert "the recording itself" in refused("estimate", lab_file, "--out", lab_file, "--force")
    assert kept.read_text() == "mine"


def test_a_weak_sync_line_and_the_other_mains_are_pointed_out(estimate, tmp_path):
    evoked, sync, _ = stimulation(8, start_s=6)
    hum = 1e-4 * np.sin(2 * np.pi * 60 * np.arange(len(sync)) / RATE_HZ)
    path = write_table(tmp_path / "weak.csv", emg=evoked + hum, sync=sync / 20)
    _, out = estimate(path, "--sync", "sync", "--estimator", "adaptive")
    assert "lower --sync-threshold" in out
    assert "add --mains 60" in out
    table, out = estimate(path, "--sync", "sync", "--sync-threshold", 0.1)
    assert "--" not in out
    assert np.nanmax(table["emg"][100:]) < 1e-5  # the default needs to be told no mains


def test_a_calibration_is_learnt_from_and_the_result_is_drawn(estimate, lab_file, tmp_path):
    emg, sync, _ = stimulation(6, start_s=3)
    emg[1500:4500] += voluntary(1.5, seed=2)
    write_table(tmp_path / "before.csv", emg=1e6 * emg, sync=sync)
    table, out = estimate(lab_file, "--sync", "sync", "--calibration", "before.csv", "--plot")
    assert "The calibration of emg shows effort; " in out
    assert "rows of learning" in out
    assert np.nanmean(table["emg"][100:]) == pytest.approx(80, rel=0.15)
    assert (tmp_path / "estimate.png").stat().st_size > 20_000


@pytest.mark.parametrize("method", ["adaptive", "mwave_latency"])
def test_any_method_can_be_drawn(estimate, lab_file, tmp_path, method):
    estimate(lab_file, "--estimator", method, "--plot", "drawn.svg")
    assert method in (tmp_path / "drawn.svg").read_text()


def test_a_calibration_that_cannot_serve_is_refused(refused, lab_file, tmp_path):
    write_table(tmp_path / "slow.csv", 1000, emg=voluntary(1))
    write_table(tmp_path / "other.csv", biceps=voluntary(1))
    for more, words in (
        (["--calibration", "slow.csv"], "sampled at 1000 Hz"),
        (["--calibration", "other.csv"], "'emg'"),
        (["--calibration", lab_file, "--estimator", "adaptive"], "takes no calibration"),
    ):
        assert words in refused("estimate", lab_file, "--out", "x.csv", *more)


def test_rest_under_spinal_stimulation_reads_no_higher_than_its_motor_units_explain(estimate):
    path = shared("recordings/spinal_stim/SingleCh_StimON.mat")
    table, _ = estimate(path)

    def strong_over_weak(time_s, values):
        spans_s = [(85, 90), (96, 103), (108, 114), (123, 133), (138, 142)], [(116, 121)]
        within = (np.any([(time_s > a) & (time_s < b) for a, b in each], 0) for each in spans_s)
        return np.divide(*(np.nanmean(values[each]) for each in within))

    # What is not locked to the pulses, from 10 to 30 ms after each, by a method of its own.
    raw = loadmat(path)["raw_on"].ravel().astype(float)
    onsets = find_peaks(np.abs(np.diff(raw, 2)), distance=120)[0][:-2]
    sweeps = np.array([raw[k + 40 : k + 120] - raw[k + 40 : k + 120].mean() for k in onsets])
    unlocked = (sweeps - median_filter(sweeps, (31, 1))).std(axis=1)
    read = strong_over_weak(table["time_s"], table["raw_on"])
    assert 1 < read < strong_over_weak(onsets / 4000, unlocked)
