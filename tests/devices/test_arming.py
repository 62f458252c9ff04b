"""What a real rig must show before it arms, and the slow start afterwards."""

import pytest

from lab import FIXED, mishap, outcome, relaxing, tone, trial_of
from myodrive.control.controller import Controller
from myodrive.records import Drive, Intensity, ReceivedPulse, StimState
from support import steady, wrist

REAL = "stimulator={driver: rehastim1, dummy_load: true}", "profile.simulated=false"


def refusals(duration_s, *overrides, added_uv=None, law=()):
    """What a real rig's controller says at each step, to the drives of a simulated hand."""
    unstimulated = "safety.stop_channel=ai6", mishap("stop_switch", 0)
    trial = trial_of("wrist_grip", duration_s, *unstimulated, *overrides, added_uv=added_uv)
    controller = Controller(wrist("protocol=null", "sensors={}", *REAL, *law))
    drives = (record for record in trial.run() if isinstance(record, Drive))
    return [" ".join(alarm.detail for alarm in controller.process(d).alarms) for d in drives]


def test_a_resting_muscle_is_ready_after_a_second():
    said = refusals(1.2, steady(0))
    assert ("still being checked" in said[50], said[-1]) == (True, "")


def test_while_rest_reads_as_effort_it_is_not():
    said = refusals(3, relaxing(2))
    assert ("has not been at rest" in said[190], said[-1]) == (True, "")


def test_a_rest_long_ago_does_not_count():
    said = refusals(5, "simulation.effort=[[0, 0], [1, 0], [1.1, 0.6], [9, 0.6]]")
    assert (said[300], "has not been at rest" in said[-1]) == ("", True)


def test_a_law_that_ignores_effort_needs_no_rest():
    assert refusals(1.5, steady(0.4), law=[FIXED])[-1] == ""


@pytest.mark.parametrize(("gain", "words"), [(1, "gain"), (50, "gain"), (8000, "at rest")])
def test_nor_is_a_wrong_gain_ready(gain, words):
    assert words in refusals(1.5, steady(0), f"simulation.gain={gain}")[-1]


def test_nor_is_interference():
    assert "at 73 Hz" in refusals(2, steady(0), added_uv=tone(73, 50))[-1]


def seconds_to_full_current(pulses):
    most_ma = max(pulse.current_ma for pulse in pulses)
    return next(p.time_s for p in pulses if p.current_ma == most_ma) - pulses[0].time_s


@pytest.mark.parametrize(("override", "ramp_s"), [("name=usual", 2.5), ("safety.ramp_s=4", 4)])
def test_the_wrist_takes_seconds_to_reach_full_current(override, ramp_s):
    full = "controller={law: fixed, options: {charge: 1}}"
    pulses = outcome("wrist_grip", 5, full, steady(0), override).pulses
    assert pulses[-1].current_ma == 24
    assert seconds_to_full_current(pulses) == pytest.approx(ramp_s, abs=0.3)


def test_also_for_a_person_who_waits_before_trying():
    late = "simulation.effort=[[0, 0], [4, 0], [4.01, 1], [99, 1]]"
    pulses = outcome("wrist_grip", 8, late, "controller.gain=3").pulses
    assert (pulses[-1].current_ma, seconds_to_full_current(pulses) > 2) == (24, True)


def test_and_again_after_each_arming():
    trial, pulses = trial_of("wrist_grip", 7, FIXED, steady(0)), []
    for record in trial.run():
        if isinstance(record, ReceivedPulse) and trial.time_s > 4:
            pulses.append(record.pulse)
        elif isinstance(record, StimState) and 3.5 < trial.time_s < 3.6:
            trial.gate.stop(trial.time_s, "the test")
        elif isinstance(record, StimState) and trial.time_s > 4:
            trial.gate.arm(trial.time_s)
    assert seconds_to_full_current(pulses) > 1.8


def test_a_motor_that_does_all_the_work_starts_slowly_too():
    motor = "exoskeleton={joints: {wrist: {wrist_extensor: 1}}, motor_share: 1}"
    trial = trial_of("wrist_grip", 4, FIXED, motor, "simulation.exoskeleton=true")
    assists = [record.assist[0] for record in trial.run() if isinstance(record, Intensity)]
    assert (assists[100] < 0.2, assists[-1]) == (True, 0.8)
