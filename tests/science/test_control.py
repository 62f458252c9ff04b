from dataclasses import replace

import numpy as np
import pytest

from myodrive.control.charge import current_and_width
from myodrive.control.commutator import Commutator, trapezoid
from myodrive.control.controller import Controller
from myodrive.control.laws import Proportional
from myodrive.records import Crank, DaqTime, Drive, Intensity
from myodrive.setup.profile import PulseRange
from support import cycling

MUSCLES = tuple(cycling().muscles)
UNSEEN = np.full(4, -1.0)


def clock(step):
    return DaqTime(1, step / 100, 50 + step / 100)


def control(rms_uv, *overrides, steps=60, **fields):
    controller, zeros = Controller(cycling(*overrides)), np.zeros(4)
    rms_v = np.broadcast_to(rms_uv, 4) * 1e-6
    drive = replace(
        Drive(clock(0), MUSCLES, rms_v, zeros + 1, zeros, zeros, zeros, UNSEEN, 0, rms_v, "V"),
        **fields,
    )
    return [controller.process(replace(drive, clock=clock(k))) for k in range(steps)]


def commutate(cadence_rpm, *overrides, steps=400, charge=1.0, valid=True, arming_id=7):
    commutator = Commutator(cycling(*overrides))
    commutator.arming_id = arming_id
    commands = []
    for k in range(steps):
        now_rpm = cadence_rpm(k) if callable(cadence_rpm) else cadence_rpm
        commutator.track(Crank(clock(k), now_rpm * 6 * k / 100 % 360, now_rpm, valid))
        charges = np.full(4, charge(k) if callable(charge) else charge)
        commands.append(
            commutator.process(Intensity(clock(k), MUSCLES, charges, charges, (), UNSEEN))
        )
    return commands


def causes(records):
    return {alarm.cause for record in records for alarm in record.alarms}


@pytest.mark.parametrize(
    ("size_uv", "found"), [(70, {"against_the_stroke"}), (400, {"spasm"})], ids=["effort", "spasm"]
)
def test_a_burst_outside_its_range_is_miswiring_unless_it_was_a_spasm(size_uv, found):
    controller, rest, results = Controller(cycling()), np.zeros(4), []
    for k in range(700):
        angle_deg = 2.4 * k
        rms_v = np.array([size_uv if 540 < angle_deg < 690 else 4, 4, 4, 4]) * 1e-6
        controller.track(Crank(clock(k), angle_deg % 360, 40, True))
        drive = Drive(clock(k), MUSCLES, rms_v, rest + 1, rest, rest, rest, UNSEEN, 0, rms_v, "V")
        results.append(controller.process(drive))
    assert causes(results) == found


def test_charge_control_matches_the_published_example():
    pulses = PulseRange(max_current_ma=50, min_width_us=100, max_width_us=500)
    assert current_and_width(0.5, pulses) == pytest.approx((35.4, 382.8), abs=0.05)


@pytest.mark.parametrize(("rms_uv", "charge"), [(4, 0), (19, 0), (49.6, 0.5), (80, 1), (150, 1)])
def test_charge_is_proportional_to_effort_above_the_threshold(rms_uv, charge):
    assert control(rms_uv)[-1].charge == pytest.approx([charge] * 4)


def test_muscles_follow_the_strongest_or_each_their_own():
    assert control([80, 4, 4, 4])[-1].charge == pytest.approx([1, 1, 1, 1])
    assert control([80, 4, 4, 4], "controller.pooled=false")[-1].charge == pytest.approx(
        [1, 0, 0, 0]
    )


def test_a_muscle_in_doubt_neither_gets_nor_causes_pulses():
    confidence = np.array([0.4, 1, 1, 1])
    assert control(80, confidence=confidence)[-1].charge == pytest.approx([0, 1, 1, 1])
    assert not control([80, 4, 4, 4], confidence=confidence)[-1].charge.any()


def test_drive_that_the_response_could_explain_is_not_believed():
    assert not control(40, evoked_rms_v=np.full(4, 2e-3))[-1].charge.any()


def test_a_law_that_ignores_relaxing_is_overruled(monkeypatch):
    monkeypatch.setattr(Proportional, "charge", lambda *_: np.ones(4))
    assert control(80)[-1].charge.all()
    assert not any(intensity.charge.any() for intensity in control(4))


@pytest.mark.parametrize(
    ("cause", "rms_uv", "fields"),
    [
        ("spasm", 400, {}),
        ("loose_electrode", 60, {"hum_rms_v": np.array([0, 1e-3, 0, 0])}),
        ("saturation", 60, {"saturation": np.full(4, 0.4), "confidence": np.zeros(4)}),
        ("no_signal", 60, {"confidence": np.zeros(4)}),
        ("invalid_value", np.nan, {}),
        ("invalid_value", -60, {}),
    ],
)
def test_bad_emg_gives_no_charge_and_then_an_alarm(cause, rms_uv, fields):
    intensities = control(rms_uv, steps=210, **fields)
    assert next(i.alarms[0].cause for i in intensities if i.alarms) == cause
    assert not any(intensity.charge.any() for intensity in intensities)


def test_lost_samples_raise_an_alarm():
    assert causes(control(60, gaps=1)) == {"gap"}


@pytest.mark.parametrize(
    ("angle_deg", "share"), [(299, 0), (315, 0.5), (0, 1), (45, 0.5), (60, 0), (180, 0)]
)
def test_a_range_may_cross_zero_and_ramps_at_both_ends(angle_deg, share):
    assert trapezoid(angle_deg, 300, 60, 30) == share


@pytest.mark.parametrize("rpm", [23, 61])
def test_pulses_fill_the_range_advanced_by_the_cadence(rpm):
    commands = commutate(rpm, steps=3000)
    left = [p for command in commands for p in command.pulses if p.channel == 1]
    angles_deg = np.array([rpm * 6 * (p.time_s + 0.2) % 360 for p in left])
    assert 5 < angles_deg.min() < 8
    assert 142 < angles_deg.max() < 145
    assert np.diff([p.time_s for p in left]).min() == pytest.approx(0.05)
    on_plateau = [35 <= angle_deg <= 115 for angle_deg in angles_deg]
    assert [p.current_ma == 70 for p in left] == on_plateau
    leads_s = [p.time_s - command.clock.time_s for command in commands for p in command.pulses]
    assert leads_s == pytest.approx([0.05] * len(leads_s))


@pytest.mark.parametrize(
    ("rpm", "options"), [(5, {}), (-40, {}), (50, {"valid": False}), (50, {"arming_id": 0})]
)
def test_no_pulse_unless_armed_and_turning_forwards(rpm, options):
    commands = commutate(rpm, **options)
    assert not any(command.pulses or command.alarms for command in commands)


def test_a_command_carries_its_oldest_input():
    commutator = Commutator(cycling())
    commutator.track(Crank(clock(3), 0, 50, True))
    command = commutator.process(Intensity(clock(40), MUSCLES, np.ones(4), np.ones(4), (), UNSEEN))
    assert command.clock == clock(3)


@pytest.mark.parametrize(
    ("then_rpm", "cause"), [(0, "crank_stalled"), (-30, "crank_reversed"), (100, "crank_racing")]
)
def test_a_crank_that_misbehaves_under_stimulation_raises_an_alarm(then_rpm, cause):
    commands = commutate(lambda k: 50 if k < 200 else then_rpm)
    assert next(command.alarms[0].cause for command in commands if command.alarms) == cause


@pytest.mark.parametrize("rpm", [95, 1e30])
def test_a_racing_crank_gets_no_pulse_even_before_it_is_a_fault(rpm):
    assert not any(command.pulses for command in commutate(rpm))


def test_coasting_to_rest_is_no_fault():
    assert not causes(commutate(lambda k: 50 * (k < 200), charge=lambda k: 1.0 * (k < 190)))


@pytest.mark.parametrize("charge", [np.nan, np.inf, -0.1, 1.1])
def test_an_impossible_charge_is_an_alarm_and_no_pulse(charge):
    commands = commutate(50, charge=charge)
    assert causes(commands) == {"invalid_value"}
    assert not any(command.pulses for command in commands)
