import numpy as np
import pytest

from myodrive.estimators.stage import DriveEstimator
from myodrive.setup.schema import AmplifierSettings, EstimatorSettings
from myodrive.signals.amplifier import EmgAmplifier
from support import RATE_HZ, blocks, drives, stimulation, trusted_rms, voluntary

TIME_S = np.arange(3 * RATE_HZ) / RATE_HZ


@pytest.mark.parametrize("method", ["adaptive", "prediction"])
@pytest.mark.parametrize("synced", [True, False])
def test_effort_is_read_under_a_response_forty_times_larger(method, synced):
    emg, sync, _ = stimulation(8)
    emg[4 * RATE_HZ :] += voluntary(4)
    time_s, rms_v = trusted_rms(drives(emg, sync if synced else None, method=method))
    assert rms_v[(time_s > 2) & (time_s < 4)].max() < 8e-6
    assert 45e-6 < rms_v[time_s > 5].mean() < 95e-6


def test_without_pulses_the_drive_is_the_rms_and_hum_is_left_out():
    hum = 60e-6 * np.sin(2 * np.pi * 50 * TIME_S)
    assert np.nanmean(trusted_rms(drives(voluntary(3) + hum))[1]) == pytest.approx(80e-6, rel=0.15)
    assert np.nanmax(trusted_rms(drives(voluntary(3, 2e-6) + hum))[1]) < 8e-6


def test_there_is_no_confidence_while_the_response_is_unknown():
    emg, sync, _ = stimulation(2, start_s=0.01)
    time_s, rms_v = trusted_rms(drives(emg, sync))
    assert np.isnan(rms_v[time_s < 0.25]).all()
    assert np.isfinite(rms_v[time_s > 0.6]).all()


@pytest.mark.parametrize(("method", "gain"), [("adaptive", 5), ("learning", 100)])
def test_lasting_clipping_takes_the_confidence_away(method, gain):
    emg, sync, _ = stimulation(3)
    last = drives(np.clip(emg * gain, -5e-3, 5e-3), sync, method=method)[-20]
    assert last.saturation[0] > 0.1
    assert last.confidence[0] == 0


def test_a_dead_channel_has_no_confidence():
    assert not any(drive.confidence[0] for drive in drives(np.full(4000, 0.3)))


def test_hum_is_measured_and_emg_is_not_taken_for_it():
    hum = np.sqrt(2) * 1e-3 * np.sin(2 * np.pi * 50 * TIME_S)
    assert drives(hum + voluntary(3))[-1].hum_rms_v[0] == pytest.approx(1e-3, rel=0.05)
    assert not any(drive.hum_rms_v[0] for drive in drives(voluntary(3, 2e-3))[20:])


def test_a_gap_is_counted_and_not_papered_over():
    amplifier = EmgAmplifier(AmplifierSettings(gain=1), RATE_HZ, {"m": "emg"})
    estimator = DriveEstimator(EstimatorSettings(), RATE_HZ, 1, 50)
    parts = [next(blocks({"emg": voluntary(1)}, first_index=first)) for first in (0, 2500)]
    before, after = (estimator.process(amplifier.process(part)) for part in parts)
    assert (before[-1].gaps, before[-1].confidence[0]) == (0, 1)
    assert (after[0].gaps, after[0].confidence[0], after[0].clock.time_s) == (1, 0, 1.26)
