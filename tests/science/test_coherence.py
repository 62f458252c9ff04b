import numpy as np
import pytest
from scipy import signal

from myodrive.measures.coherence import BETA_HZ, segment_coherence
from myodrive.measures.pooling import PooledCoherence
from myodrive.simulation.motor_units import BetaDrive
from support import RATE_HZ, bursting, stimulation, values, voluntary

SEGMENT = 500


def noise(count, seed=0):
    return np.random.default_rng(seed).standard_normal(count)


def spectra(first, second, **options):
    segments = np.stack([first.reshape(-1, SEGMENT), second.reshape(-1, SEGMENT)], axis=1)
    return segment_coherence(segments, RATE_HZ, **options)


def pooled(pair, window_s=np.inf):
    pool, step = PooledCoherence(RATE_HZ, window_s), np.ones((2, 20), bool)
    for part in np.hsplit(pair, pair.shape[1] // 20):
        pool.update(part, step, np.zeros((1, 20)), active=True)
    return pool.spectra()


def muscles(duration_s, shared_drive):
    """Two muscles whose EMG is modulated in the beta band, together or each on its own."""
    count = duration_s * RATE_HZ
    drives = [BetaDrive(RATE_HZ, np.random.default_rng(7 if shared_drive else k)) for k in (8, 9)]
    return [voluntary(duration_s, seed=k) * drive.step(count) for k, drive in enumerate(drives)]


def test_the_sliding_pool_equals_scipy_over_its_window():
    common = noise(40 * RATE_HZ)
    pair = np.abs([common + noise(len(common), 1), np.roll(common, 3) + noise(len(common), 2)])
    pair[:, 1000:1100] *= 1e7  # long out of the window, and must leave no trace
    ours = pooled(pair, window_s=9.9)
    options = {"fs": RATE_HZ, "window": ("tukey", 0.1), "nperseg": SEGMENT, "noverlap": 0}
    window = pair[:, -10 * RATE_HZ :]
    assert ours.segments == 40
    np.testing.assert_allclose(ours.coherence, signal.coherence(*window, **options)[1], atol=1e-9)
    np.testing.assert_allclose(
        ours.phase_rad[1:-1], np.angle(signal.csd(*window, **options)[1][1:-1])
    )


def test_a_common_part_gives_the_analytic_coherence_and_areas():
    common = noise(400 * SEGMENT)
    found = spectra(common + noise(len(common), 1), common + noise(len(common), 2))
    assert found.coherence.mean() == pytest.approx(0.25, abs=0.01)
    assert found.area(*BETA_HZ) == pytest.approx(20 * 0.25, abs=0.5)
    assert found.area(*BETA_HZ, above=0.1) == pytest.approx(found.area(*BETA_HZ) - 2)
    assert found.interest_percent() == pytest.approx(25, abs=1.5)
    assert found.auto[0, 1:-1].mean() == pytest.approx(2 / (RATE_HZ / 2), rel=0.02)


def test_a_delay_shows_in_phase_and_cumulant():
    first = noise(200 * SEGMENT)
    found = spectra(first, np.roll(first, 10))
    assert found.phase_rad[5] == pytest.approx(-2 * np.pi * 20 * 0.005, abs=0.02)
    lags_ms, cumulant = found.cumulant()
    assert (lags_ms[cumulant.argmax()], cumulant.max()) == pytest.approx((5, 0.98), abs=0.02)


def test_chance_and_the_baseline_pass_the_limit_one_time_in_twenty():
    first, second = noise(20 * SEGMENT), noise(20 * SEGMENT, 1)
    for found in (spectra(first, second), spectra(first, first, shuffled=True)):
        assert found.limit == pytest.approx(0.1459, abs=1e-4)
        assert 0.01 < (found.coherence > found.limit).mean() < 0.16


@pytest.mark.parametrize("pulse_hz", [20, 25, 50 / 3])
def test_fixed_rate_pulses_make_false_peaks_that_are_not_passed_off_as_drive(pulse_hz):
    evoked, sync, _ = stimulation(30, pulse_hz)
    evoked *= 1 + 0.3 * np.sin(np.arange(len(evoked)) / RATE_HZ)  # the intensity changes

    def a_sub_hz(shared_drive):
        first, second = muscles(30, shared_drive)
        channels = {"first": first + evoked, "second": second + 0.6 * evoked, "sync": sync}
        return values(channels, "coherence_sub")[-1, 0], channels

    false_hz, channels = a_sub_hz(shared_drive=False)
    naive = pooled(np.abs([channels["first"], channels["second"]]))
    assert naive.coherence[np.abs(naive.hz - pulse_hz).argmin()] > 0.95
    assert naive.area(*BETA_HZ, above=naive.limit) > 5
    assert false_hz < 0.2
    assert a_sub_hz(shared_drive=True)[0] > 0.6


def test_beta_coherence_tells_a_shared_drive_and_waits_for_enough_data():
    together, apart = (
        values(dict(zip("ab", muscles(20, shared), strict=True)), "coherence_beta")
        for shared in (True, False)
    )
    assert np.isnan(together[:350]).all()
    assert together[-1, 0] == together[-1, 1] > 8 * apart[-1, 0]


def test_coherence_of_interest_over_bursts():
    common, *own = (voluntary(25, seed=seed) * bursting(25) for seed in range(3))
    half, none = (
        values({"a": share * common + own[0], "b": share * common + own[1]}, "coherence_interest")
        for share in (1, 0)
    )
    assert np.isnan(half[:1900]).all()
    assert half[-1, 0] == pytest.approx(28, abs=6)
    assert none[-1, 0] == pytest.approx(100 / 20, abs=2.5)


@pytest.mark.parametrize("pulse_hz", [20, 30])
def test_bursts_under_fixed_rate_pulses_make_no_false_sidebands(pulse_hz):
    evoked, sync, _ = stimulation(40, pulse_hz)
    first, second = (emg * bursting(40) + evoked for emg in muscles(40, shared_drive=False))
    assert values({"first": first, "second": second, "sync": sync}, "coherence_sub")[-1, 0] < 0.4
