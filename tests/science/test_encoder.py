import numpy as np
import pytest

from myodrive.files import read_recording
from myodrive.setup.schema import EncoderSettings
from myodrive.signals.encoder import Encoder, wrap_deg
from support import RATE_HZ, blocks, shared

TIME_S = np.arange(4 * RATE_HZ) / RATE_HZ


def ramp(angle_deg):
    """A 7-bit, falling, noisy ramp, with a sample caught in each flyback."""
    volts = 5 - 5 * (np.round(angle_deg / 360 * 128) % 128) / 128
    volts[1:][np.abs(np.diff(volts)) > 4] = 2.5
    return volts + np.random.default_rng(0).normal(0, 0.02, len(volts))


def track(signal, sizes=(20,), **settings):
    encoder = Encoder(EncoderSettings(**settings), RATE_HZ)
    cranks = [c for block in blocks({"crank": signal}, sizes) for c in encoder.process(block)]
    return np.array([(c.clock.time_s, c.angle_deg, c.cadence_rpm, c.valid) for c in cranks]).T


@pytest.mark.parametrize("rpm", [0, 15, 60, 110, -30])
def test_angle_and_cadence_are_finer_than_the_encoder(rpm):
    time_s, angle_deg, cadence_rpm, valid = track(ramp(6 * rpm * TIME_S), offset_deg=40)[:, 50:]
    assert valid.all()
    assert np.abs(wrap_deg(angle_deg - 40 - 6 * rpm * time_s)).max() < 1
    assert np.abs(cadence_rpm - rpm).max() < 1.5


@pytest.mark.parametrize("rpm", [35, 70])
@pytest.mark.parametrize("frozen_s", [0.045, 0.17])
def test_a_frozen_signal_is_flagged_and_leaves_the_cadence_alone(rpm, frozen_s):
    true_deg = 6 * rpm * TIME_S
    true_deg[(TIME_S > 2) & (2 + frozen_s > TIME_S)] = 12 * rpm
    time_s, _, cadence_rpm, valid = track(ramp(true_deg))[:, 50:]
    assert not valid[np.searchsorted(time_s, 2 + frozen_s) - 1]
    assert valid[time_s > 2.03 + frozen_s].all()
    assert np.abs(cadence_rpm - rpm).max() < 8


def test_a_sudden_stop_is_never_reported_as_valid_motion():
    time_s, _, cadence_rpm, valid = track(ramp(360 * np.minimum(TIME_S, 2)))
    assert np.abs(cadence_rpm[(time_s > 2.03) & (valid > 0)]).max() < 2
    assert valid[-1]


@pytest.mark.parametrize(
    "signal", [np.random.default_rng(0).uniform(0, 5, 4000), np.full(4000, np.nan)]
)
def test_garbage_is_never_valid(signal):
    assert not track(signal)[3].any()


def test_blocks_do_not_matter():
    signal = ramp(300 * TIME_S)
    np.testing.assert_array_equal(track(signal, (1, 33, 400)), track(signal))


def test_the_recorded_rider_turns_at_70_rpm_through_the_freezes():
    angle = read_recording(shared("recordings/cycling/cycling.csv")).channels["Angle"]
    cadence_rpm = track(angle, ramp_start=0, ramp_end=360)[2, 600:2300]
    assert cadence_rpm.mean() == pytest.approx(70, abs=1)
    assert np.abs(cadence_rpm - 70).max() < 10
