"""The compiled loops, against the libraries that would do the same more slowly."""

import numpy as np
import pytest
from scipy.fft import next_fast_len
from scipy.signal import butter, lfilter

from myodrive.algebra import partition, solve
from myodrive.measures import periodicity
from myodrive.setup.schema import AmplifierSettings
from myodrive.signals.amplifier import EmgAmplifier
from myodrive.simulation.motor_units import BetaDrive
from support import blocks

RNG = np.random.default_rng(0)


@pytest.mark.parametrize("count", [1, 2, 7, 50])
def test_partition_finds_each_rank_among_equal_values_and_ends_with_nan(count):
    values = RNG.integers(0, 9, count).astype(float)
    assert [partition(values.copy(), k) for k in range(count)] == sorted(values)
    values[::2] = np.nan
    partition(mixed := values.copy(), count // 2)
    assert np.array_equal(np.sort(mixed), np.sort(values), equal_nan=True)


def test_solve_agrees_with_lapack():
    root, columns = RNG.standard_normal((2, 6, 6))
    expected = np.linalg.solve(root @ root.T, columns)
    solve(root @ root.T, columns)
    assert columns == pytest.approx(expected)


def test_the_amplifiers_filter_is_scipys_butterworth():
    signal, settings = 3 + RNG.standard_normal(900).astype(np.float32), AmplifierSettings(gain=1)
    wired = settings.model_copy(update={"sync_channel": "sync"})
    amplifier = EmgAmplifier(wired, 2000, {"muscle": "emg"})
    parts = blocks({"emg": signal, "sync": 0 * signal}, (7, 100))
    found = np.hstack([amplifier.process(part).emg_v[0] for part in parts])
    design = butter(1, settings.highpass_hz, "highpass", fs=2000)
    assert found == pytest.approx(lfilter(*design, signal - signal[0]), abs=1e-5)


def test_the_beta_drive_is_noise_through_scipys_band_pass():
    design, impulse = butter(2, (15, 35), "bandpass", fs=2000), np.eye(1, 2000)[0]
    noise = np.random.default_rng(1).standard_normal(400) / np.linalg.norm(
        lfilter(*design, impulse)
    )
    drive = BetaDrive(2000, np.random.default_rng(1))
    found = np.hstack([drive.step(20, 0.1) for _ in range(20)])
    assert found == pytest.approx(1 + 0.1 * lfilter(*design, noise))


def test_similarity_allows_for_the_samples_that_are_left_out():
    valid = np.repeat(RNG.random((2, 60)) < 0.6, 20, axis=1)
    tone = np.sin(2 * np.pi * np.arange(1200) / 80) * valid
    similarity = periodicity.self_similarity(tone, 2000, valid)
    for row, mask in zip(similarity, valid.astype(float), strict=True):
        pairs = np.correlate(mask, mask, "full")[len(mask) - 1 :]
        assert np.array_equal(np.isnan(row), pairs / (pairs[0] + 1e-9) <= 0.05)
    assert similarity[:, 80:500:80] == pytest.approx(1, abs=0.1)
    assert periodicity.repetition(similarity, 2000, 3)[1] == pytest.approx(25, rel=0.1)


def test_fast_lengths_are_scipys():
    assert all(
        periodicity.fast_length(n) == next_fast_len(n, real=True) for n in range(1, 7000, 13)
    )
