"""Interference never counts as effort, and real EMG is never taken for interference."""

import re

import numpy as np
import pytest
from scipy.signal import butter, lfilter, sawtooth

from lab import FIXED, SETUPS, mishap, outcome, pulse_rate, relaxing, tone, trial_of
from myodrive.estimators.stage import DriveEstimator
from myodrive.records import Drive, Samples
from myodrive.signals.amplifier import EmgAmplifier
from recordings import SOURCES, guarded
from support import blocks, cycling, steady

COASTING = steady(0), "ergotrainer.level=0"


def band_limited(wave):
    return lambda time_s: lfilter(*butter(2, 450, fs=2000), wave(time_s))


def tones(rms_uv, *pitches_hz):
    return lambda time_s: sum(tone(hz, rms_uv)(time_s) for hz in pitches_hz)


def after(start_s, wave, rise_s=1e-9):
    return lambda time_s: wave(time_s) * np.clip((time_s - start_s) / rise_s, 0, 1)


WAVES = {
    **{f"{hz} Hz": tone(hz, 60) for hz in (33.3, 73, 100, 120, 217, 440)},
    "two tones": tones(40, 77, 141.7),
    "harmonics": tones(25, 100.04, 150.06, 200.08, 300.12),
    "sawtooth": band_limited(lambda time_s: 100 * sawtooth(2 * np.pi * 23 * time_s)),
    "hiss": lambda time_s: np.random.default_rng(0).normal(0, 150, len(time_s)),
}


@pytest.mark.parametrize("name", SETUPS)
@pytest.mark.parametrize("wave", WAVES)
def test_interference_gives_a_relaxed_person_no_pulse_and_is_named_or_removed(name, wave):
    found = outcome(name, 3, *COASTING, added_uv=after(0.5, WAVES[wave]))
    removed = wave in ("100 Hz", "120 Hz")  # the estimator follows the harmonics of either mains
    assert (found.pulses, found.cause) == ([], "" if removed else "interference")


@pytest.mark.parametrize("name", SETUPS)
@pytest.mark.parametrize("hz", [88, 163])
def test_nor_does_interference_that_grows(name, hz):
    found = outcome(name, 5, *COASTING, added_uv=after(0.5, tone(hz, 200), rise_s=5))
    assert (found.pulses, found.cause) == ([], "interference")
    assert float(re.search(r"at (\d+) Hz", found.detail)[1]) == pytest.approx(hz, abs=2)


@pytest.mark.slow
@pytest.mark.parametrize("name", SETUPS)
@pytest.mark.parametrize(
    ("wave", "within_s"),
    [("73 Hz", 1), ("100 Hz", 1), ("217 Hz", 1), ("two tones", 1), ("sawtooth", 1.5)],
)
def test_interference_that_begins_under_pulses_does_not_keep_them_going(name, wave, within_s):
    found = outcome(name, 6, relaxing(3.5), added_uv=after(3, WAVES[wave]))
    assert 3 < found.last_pulse_s < 3.5 + within_s


def test_a_mix_that_looks_like_emg_at_first_is_found_within_seconds():
    mix = tones(20, 43, 71.3, 101.9, 157.1, 211)
    for name in SETUPS:
        found = outcome(name, 4, *COASTING, added_uv=after(0.5, mix))
        assert (found.cause, found.last_pulse_s < 2) == ("interference", True)


@pytest.mark.parametrize("waveform", ["sine", "square", "spikes", "sweep", "heartbeat", "noise"])
def test_nor_does_the_simulators_own_interference_give_a_pulse(waveform):
    hz = 1.2 if waveform == "heartbeat" else 37
    struck = mishap("interference", 0.5, waveform=waveform, frequency_hz=hz, everywhere=True)
    assert outcome("cycling", 3, *COASTING, struck).pulses == []


@pytest.mark.parametrize(
    ("name", "room"),
    [
        ("cycling", ["simulation.mains_hz=60", "simulation.hum_rms_uv=100"]),
        ("cycling", ["simulation.hum_harmonics=[50]", "simulation.hum_rms_uv=50"]),
        ("wrist_grip", ["simulation.hum_rms_uv=350"]),
        ("wrist_grip", ["simulation.mains_hz=60", "simulation.hum_rms_uv=60"]),
    ],
)
def test_nor_does_hum(name, room):
    assert outcome(name, 4, *COASTING, *room).pulses == []


@pytest.mark.parametrize(("set_hz", "true_hz"), [(50, 60), (60, 50)])
def test_the_mains_is_measured_so_that_a_wrong_setting_does_no_harm(set_hz, true_hz):
    room = f"emg_amplifier.mains_hz={set_hz}", f"simulation.mains_hz={true_hz}"
    trial = trial_of("cycling", 4, steady(0.8), *room, "simulation.hum_rms_uv=100")
    drives = [record for record in trial.run() if isinstance(record, Drive)]
    assert drives[-1].mains_hz == true_hz
    assert (trial.gate.state.cause, trial.gate.state.released > 50) == ("stop", True)


def test_the_verdicts_do_not_depend_on_the_block_size():
    room = "simulation.mains_hz=60", "simulation.hum_rms_uv=100"
    trial = trial_of("cycling", 3, steady(0.8), *room, added_uv=after(2, tone(73, 150)))
    samples = [record for record in trial.run() if isinstance(record, Samples)]
    signals = dict(zip(samples[0].channels, np.hstack([s.values for s in samples]), strict=True))

    def verdicts(*sizes):
        setup = cycling()
        amplifier = EmgAmplifier(setup.emg_amplifier, 2000, setup.emg_channels)
        estimator = DriveEstimator.for_setup(setup)
        drives = [
            d for b in blocks(signals, sizes) for d in estimator.process(amplifier.process(b))
        ]
        return np.array([[*d.interference_rms_v, *d.hum_rms_v, d.mains_hz * 1e-6] for d in drives])

    assert verdicts(20)[:, 0].any()
    np.testing.assert_allclose(verdicts(7, 333, 1000), verdicts(20), atol=1e-9)


def test_a_response_at_a_harmonic_of_the_mains_is_no_loose_electrode():
    found = outcome("cycling", 10, "simulation.seed=3", "commutator.rate_hz=25", steady(1))
    assert (found.cause, found.last_pulse_s > 9.5) == ("", True)


@pytest.mark.slow
@pytest.mark.parametrize("mains_hz", [50, 60])
@pytest.mark.parametrize("rate_hz", [15, 25, 30, 40, 50])
def test_a_loose_electrode_ends_the_pulses_at_any_rate(rate_hz, mains_hz):
    room = f"emg_amplifier.mains_hz={mains_hz}", mishap("loose_electrode", 3)
    found = outcome("cycling", 4, FIXED, steady(0.7), *pulse_rate(rate_hz), *room)
    assert (found.cause, 2.8 < found.last_pulse_s < 3.3) == ("loose_electrode", True)


@pytest.mark.parametrize(("gain", "cause"), [(1, "wrong_gain"), (20_000, "interference")])
def test_a_wrong_gain_is_a_fault_and_gives_no_pulse(gain, cause):
    found = outcome("cycling", 3, *COASTING, f"simulation.gain={gain}")
    assert (found.pulses, found.cause, "gain" in found.detail) == ([], cause, True)


# Two channels do hold interference: noise around 400 Hz, and 180 µV of 60 Hz hum.
# In the third, whose responses clip, the estimator leaves 16 µV that repeat at 8 Hz.
_ALARMING = {"cycling": ["TA"], "fes_arm": ["delt_post", "tri_g"]}


@pytest.mark.parametrize(
    "source",
    [
        pytest.param(name, marks=[pytest.mark.slow] if name != "wrist_30hz" else [])
        for name in SOURCES
    ],
)
def test_real_recordings_raise_no_other_alarm_even_with_the_wrists_low_threshold(source):
    alarmed = [
        channel
        for channel, _, intensities in guarded(SOURCES[source])
        if {alarm.cause for each in intensities for alarm in each.alarms}
        & {"interference", "loose_electrode", "wrong_gain"}
    ]
    assert alarmed == _ALARMING.get(source, [])


@pytest.mark.slow
def test_real_hum_shows_its_own_mains():
    ((_, drives, _),) = guarded(SOURCES["spinal_off"])
    assert (drives[0].mains_hz, {drive.mains_hz for drive in drives[300:]}) == (50, {60})


def test_nor_do_the_edges_of_a_slow_square_wave_keep_pulses_going():
    edges = mishap("interference", 3, waveform="square", frequency_hz=2, rms_uv=200)
    assert outcome("wrist_grip", 9, relaxing(3.5), edges).last_pulse_s < 6


def test_a_high_sweep_that_grows_gives_no_pulse():
    sweep = mishap("interference", 0.5, waveform="sweep", frequency_hz=420, rms_uv=107, rise_s=3)
    found = outcome("wrist_grip", 3, steady(0), sweep)
    assert (found.pulses, found.cause) == ([], "interference")
