"""A miswired rig is found out, and the message names the lead to move."""

import pytest

from lab import FIXED, SETUPS, mishap, outcome, pulse_rate, relaxing, swapped
from myodrive.calibration import protocols
from myodrive.calibration.procedure import CalibrationError, calibrate
from myodrive.records import ReceivedPulse, StimState
from myodrive.setup import load_setup
from myodrive.setup.loading import revised
from myodrive_ros.offline.simulated_trial import simulated
from support import ROOT, cycling, steady

LEFT, RIGHT, BEHIND = "quadriceps_left", "quadriceps_right", "hamstrings_left"
MOTOR = "ergotrainer={mode: cadence, cadence_rpm: 35}"


@pytest.mark.parametrize("error_deg", [180, 100, -100])
def test_an_encoder_that_is_off_is_found_from_the_emg_and_its_offset_is_given(error_deg):
    found = outcome("cycling", 10, steady(0.6), f"simulation.encoder_error_deg={error_deg}")
    assert (found.cause, found.ended_s < 6) == ("against_the_stroke", True)
    offset_deg = float(found.detail.split("near ")[1].split(",")[0])
    assert abs((offset_deg + error_deg + 180) % 360 - 180) <= 20


def test_a_small_difference_in_timing_is_no_fault():
    assert outcome("cycling", 7, steady(0.8), "simulation.encoder_error_deg=35").cause == ""


@pytest.mark.slow
def test_an_encoder_that_slips_in_mid_ride_is_found_too():
    found = outcome("cycling", 14, steady(0.7), mishap("encoder_slip", 4, angle_deg=150))
    assert (found.cause, 4 < found.ended_s < 10) == ("against_the_stroke", True)


@pytest.mark.slow
@pytest.mark.parametrize(("error_deg", "cause"), [(180, "against_the_stroke"), (0, "")])
def test_without_emg_the_torque_shows_it(error_deg, cause):
    wrong = f"simulation.encoder_error_deg={error_deg}"
    assert outcome("cycling", 9, steady(0), FIXED, MOTOR, wrong).cause == cause


@pytest.mark.parametrize(
    ("kind", "other", "advice"),
    [
        ("stim", RIGHT, ("swap stimulator leads", "1", "3")),
        ("stim", BEHIND, ("swap stimulator leads", "1", "2")),
        ("emg", RIGHT, ("swap EMG leads", "ai0", "ai2")),
        ("emg", BEHIND, ("swap EMG leads", "ai0", "ai1")),
    ],
)
@pytest.mark.parametrize("rig", ["simulation.m_wave_mv=1", "emg_amplifier.sync_channel=null"])
def test_swapped_leads_are_named(kind, other, advice, rig):
    found = outcome("cycling", 10, steady(0.6), swapped(kind, LEFT, other), rig)
    assert (found.cause, found.ended_s < 5) == ("swapped_leads", True)
    assert all(words in found.detail for words in advice)


def test_without_effort_both_pairs_of_leads_are_named():
    found = outcome("cycling", 5, steady(0), FIXED, swapped("stim", LEFT, RIGHT))
    assert ("stimulator leads" in found.detail, "EMG leads" in found.detail) == (True, True)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["swapped_stim_leads", "swapped_emg_leads"])
def test_so_are_leads_that_are_swapped_in_mid_ride(kind):
    found = outcome("cycling", 14, steady(0.7), mishap(kind, 4, muscle=LEFT, other=BEHIND))
    assert (found.cause, 4 < found.ended_s < 10) == ("swapped_leads", True)


def test_crosstalk_is_no_swap():
    assert outcome("cycling", 6, steady(0.9), "simulation.crosstalk=0.1").cause == ""


def test_a_calibration_finds_swapped_emg_leads_before_any_pulse():
    whole = cycling(swapped("emg", LEFT, RIGHT), "simulation.makes_marks=true")
    trials = []

    def run(setup):
        trials.append(simulated(setup))
        return trials[-1]

    with pytest.raises(CalibrationError, match="swap EMG leads ai0 and ai2"):
        calibrate(revised(whole, "", muscles={n: whole.muscles[n] for n in (LEFT, RIGHT)}), run)
    assert [trial.all(ReceivedPulse) for trial in trials] == [[]]


@pytest.mark.slow
def test_its_ramps_find_a_swap_with_a_muscle_that_has_no_emg():
    wrong = swapped("stim", "wrist_extensor", "thumb_flexor")
    setup = load_setup(ROOT / "config/key_grip.yaml", [wrong, "simulation.makes_marks=true"])
    states = simulated(protocols.ramps(setup, setup.profile)).all(StimState)
    assert "swap stimulator leads 2 and 1" in next(s.detail for s in states if s.state == "fault")


@pytest.mark.parametrize(
    ("name", "rig"), [*((name, ()) for name in SETUPS), ("cycling", pulse_rate(50))]
)
def test_hum_on_an_unplugged_sync_line_does_not_stand_in_for_the_pulses(name, rig):
    unplugged = mishap("sync_lost", 3), "simulation.open_input_hum_v=1"
    found = outcome(name, 6, relaxing(3.5), *unplugged, *rig)
    assert (found.cause, found.last_pulse_s < 3.5) == ("stray_marks", True)


@pytest.mark.parametrize("reads", ["open_input_v=0", "open_input_v=3, open_input_hum_v=1"])
def test_an_open_stop_switch_stops_even_if_its_input_floats(reads):
    room = [f"simulation.{each}" for each in reads.split(", ")]
    found = outcome("cycling", 3, "safety.stop_channel=ai6", mishap("stop_switch", 2), *room)
    assert 1.7 < found.last_pulse_s < 2.03
