"""Cycling's laws, trainers and amplifiers in closed loop. benchmarks/ has the long rides."""

import json

import numpy as np
import pytest

from myodrive.analysis.amplifier import analyse_amplifier
from myodrive.analysis.crank_forces import analyse_passive
from myodrive.analysis.session import Session
from myodrive.analysis.turns import turn_starts_s
from myodrive.control.laws import LAWS, Observation
from myodrive.control.load import Load, LoadKeeper
from myodrive.errors import MyodriveError
from myodrive.estimators.offline import Chain
from myodrive.records import (
    Crank,
    CrankForces,
    DaqTime,
    ErgotrainerState,
    ReceivedPulse,
    RiderTruth,
    Samples,
    StimState,
)
from myodrive.setup import load_setup
from myodrive.setup.loading import revised
from myodrive.signals.crank_forces import CrankForceMeter
from myodrive_ros.live.preflight import check_setup
from myodrive_ros.offline.simulated_trial import simulated
from support import blocks, cycling, protocol, steady

MOTOR = "ergotrainer={mode: cadence, cadence_rpm: 40}"
RELAXING = "simulation.effort=[[0, 1], [4, 1], [4.01, 0], [99, 0]]"


def ride(duration_s, *overrides, name="cycling"):
    return simulated(load_setup(name, [f"duration_s={duration_s}", *overrides]))


def truth(trial, field, after_s=0):
    return trial.field(RiderTruth, field)[trial.field(RiderTruth, "time_s") > after_s]


def pulse_times_s(trial):
    return trial.field(ReceivedPulse, "pulse.time_s")


@pytest.mark.slow
def test_cadence_is_held_through_a_load_step():
    light = {"name": "light", "duration_s": 16, "level": 1, "effort": 0, "stimulation": "law"}
    trial = ride(
        36, "controller.law=cadence", protocol(light, light | {"level": 3, "duration_s": 20})
    )
    starts_s = turn_starts_s(truth(trial, "time_s", 8), truth(trial, "angle_deg", 8))
    errors_rpm = 60 / np.diff(starts_s) - 40
    assert np.sqrt(np.mean(errors_rpm**2)) < 1.5
    # Single turns scatter by up to 1 rpm, so only their mean shows an error that stays.
    assert abs(errors_rpm[-6:].mean()) < 0.5


def test_the_cadence_law_does_not_wind_up():
    law = LAWS.load("cadence")(cycling("controller.law=cadence"))

    def charge(rpm, steps, in_control=True):
        seen = Observation(0, np.zeros(4), in_control, crank=Crank(DaqTime(1, 0, 0), 0, rpm, True))
        return [law.charge(seen)[0] for _ in range(steps)][-1]

    assert charge(20, 3000) == 1
    assert charge(42, 100) < 0.2
    assert charge(38, 3000) > 0.9
    charge(38, 1, in_control=False)
    assert charge(40, 100) < 0.1


@pytest.mark.slow
def test_assistance_is_as_needed_and_only_while_the_rider_tries():
    law = "controller={law: assist_as_needed, options: {cadence_rpm: 42}}", "ergotrainer.level=3"
    weak, strong = (
        ride(18, *law, f"simulation.effort=[[0, {effort}], [15, {effort}], [15.01, 0], [99, 0]]")
        for effort in (0.45, 0.9)
    )
    for trial in (weak, strong):
        assert truth(trial, "cadence_rpm")[1000:1500].mean() == pytest.approx(42, abs=2.5)
        assert pulse_times_s(trial)[-1] < 16
    assert (
        strong.pulses("quadriceps_left")[2].sum() < 0.85 * weak.pulses("quadriceps_left")[2].sum()
    )


def test_coherence_picks_one_of_five_levels():
    setup = cycling(
        "estimator.method=coherence_sub", "profile.thresholds.coherence_sub=[1, 2, 3, 4]"
    )
    law = LAWS.load("coherence_levels")(setup)
    charges = [
        law.charge(Observation(0, np.ones(4), value=np.full(4, v)))[0]
        for v in (np.nan, 0.5, 1, 2.9, 3.5, 9)
    ]
    assert charges == [0, 0.2, 0.4, 0.6, 0.8, 1]


@pytest.mark.slow
def test_symmetry_evens_out_a_weak_leg():
    rig = "simulation.right_strength=0.6", "ergotrainer.cadence_rpm=40"
    passive = {"name": "passive", "duration_s": 11, "effort": 0}
    tables = analyse_passive(ride(11, *rig, protocol(passive), name="shared_electrodes"))["sides"]
    table = f"profile.passive={json.dumps({side: t.tolist() for side, t in tables.items()})}"
    law = "controller={law: symmetry, options: {charge: 0.6, per_s: 0.2}}"
    trial = ride(24, *rig, table, law, "protocol=null", name="shared_electrodes")
    index = trial.field(CrankForces, "symmetry")
    assert index[500] < -0.1
    assert abs(index[-400:].mean()) < 0.04
    legs_w = trial.field(CrankForces, "left_power_w") + trial.field(CrankForces, "right_power_w")
    assert legs_w[-1] == pytest.approx(truth(trial, "power_w", 18).mean(), rel=0.1)


def test_constant_power_is_the_same_at_any_cadence():
    trials = [ride(8, steady(e), "ergotrainer={mode: power, power_w: 12}") for e in (0.6, 1)]
    assert truth(trials[1], "cadence_rpm")[-1] > 1.3 * truth(trials[0], "cadence_rpm")[-1]
    assert [t.all(ErgotrainerState)[-1].power_w for t in trials] == pytest.approx([12, 12], abs=0.1)


def test_a_motor_holds_its_cadence_and_lets_go_at_a_stop():
    stop = "safety.stop_channel=ai6", "simulation.mishaps=[{kind: stop_switch, start_s: 4}]"
    trial = ride(7, steady(0), MOTOR, "simulation.start_cadence_rpm=0", *stop)
    assert truth(trial, "cadence_rpm")[300:400] == pytest.approx(np.full(100, 40), abs=0.5)
    assert trial.all(ErgotrainerState)[round(4.1 / 0.05)].mode == "off"
    assert truth(trial, "cadence_rpm")[-1] < 25


def test_a_motor_needs_a_live_armed_gate_and_a_setup_that_means_to_use_it():
    modes = ("level", "cadence")
    keeper = LoadKeeper(cycling(MOTOR), modes)
    assert keeper.load(0).mode == "off"
    keeper.track(StimState(1, "armed", 5, "", "", 0, 0), 1)
    assert (keeper.load(1.1), keeper.load(1.4).mode) == (Load("cadence", 40), "off")
    assert all(keeper.ask(Load("cadence", rpm)) for rpm in (85, -1, np.nan))
    assert "no mode 'cadence'" in LoadKeeper(cycling(), modes).ask(Load("cadence", 30))


def test_a_crank_that_jams_under_the_motor_is_a_fault_even_without_pulses():
    jam = "simulation.mishaps=[{kind: jam, start_s: 4, duration_s: 2}]"
    trial = ride(7, "protocol=passive_table", jam, name="shared_electrodes")
    assert trial.all(StimState)[-1].cause == "crank_stalled"
    assert truth(trial, "cadence_rpm")[-1] < 5


def test_a_dead_force_sensor_gives_no_index_and_then_a_fault():
    setup = load_setup(
        "shared_electrodes",
        [
            "protocol=null",
            f"profile.passive={ {side: [[0, 0]] * 8 for side in ('left', 'right')} }",
        ],
    )
    meter, law = CrankForceMeter(setup), LAWS.load("symmetry")(setup)
    swing = np.sin(np.arange(24000) / 2000 * 2 * np.pi)
    charges = []
    for samples in blocks(
        {"ai6": 0 * swing, "ai7": 0 * swing, "ai8": 0.3 + swing, "ai9": swing}, (20,)
    ):
        crank = Crank(samples.clock, 360 * samples.clock.time_s % 360, 60, True)
        (forces,) = meter.process(samples, [crank])
        charges.append(
            law.charge(Observation(crank.clock.time_s, np.zeros(4), crank=crank, forces=forces))
        )
    assert (np.ptp(charges), law.alarms[0].cause) == (0, "no_force")


def test_the_ride_at_85_percent_sets_off_and_keeps_its_cadence():
    trial = ride(12, "protocol=ride_85", name="fatigue_ride")
    assert truth(trial, "cadence_rpm").min() > 45
    assert truth(trial, "cadence_rpm", 8).mean() == pytest.approx(70, abs=5)
    assert truth(trial, "power_w", 8).mean() == pytest.approx(170, abs=1)


def test_a_manual_trainer_prompts_for_each_load():
    step = {"name": "easy", "duration_s": 11, "level": 2}
    states = ride(
        12,
        "ergotrainer.driver=manual",
        protocol(step, {"name": "hard", "duration_s": 1, "power_w": 80}),
    ).all(ErgotrainerState)
    assert [states[k].prompt for k in (5, 210, -1)] == [
        "Set the trainer to level 2.",
        "",
        "Set the trainer to 80 W.",
    ]
    assert np.isnan(states[-1].power_w)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["ergotrainer.driver=manual", MOTOR], "no mode 'cadence'"),
        (["ergotrainer.driver=none", "protocol=effort_levels"], "sets a load"),
        (["protocol=ride_85"], "no peak_power_w"),
        (["controller.law=cadence", MOTOR], "fight the motor"),
        (["controller.law=symmetry"], "needs both crank_forces"),
        (["controller.law=coherence_levels"], "needs a coherence"),
        (["controller.law=coherence_levels", "estimator.method=coherence_beta"], "analyze levels"),
        (["emg_amplifier.front_end=instrumentation"], "amplifier's dead time"),
        (["emg_amplifier={front_end: blankable, sync_channel: null}"], "give a sync_channel"),
    ],
)
def test_what_cannot_work_is_refused(overrides, message):
    with pytest.raises(MyodriveError, match=message):
        check_setup(cycling(*overrides))


@pytest.mark.parametrize(
    "overrides",
    [
        ["commutator.mode=jittered"],
        ["commutator={mode: single, angles_deg: [20, 45, 70, 95, 200, 225, 250, 275]}"],
        [
            "commutator={mode: doublet, angles_deg: [50, 90, 230, 270]}",
            "profile.min_doublet_ms=10",
            "simulation.m_wave_mv=3",
        ],
        ["emg_amplifier.front_end=fast_recovery"],
        ["emg_amplifier.front_end=blankable"],
        ["emg_amplifier.front_end=current_conveyor"],
        ["emg_amplifier.front_end=shared_electrode"],
        ["emg_amplifier.front_end=instrumentation", "commutator.rate_hz=16"],
    ],
)
def test_each_mode_and_amplifier_assists_and_lets_go(overrides):
    trial = ride(6, RELAXING, MOTOR, *overrides)
    assert 3.2 < pulse_times_s(trial)[-1] < 5
    assert trial.all(StimState)[-2].state == "armed"


def test_eight_muscles_each_get_their_range():
    setup = cycling("duration_s=5", RELAXING.replace("4", "3"), MOTOR)
    muscles, profiles = dict(setup.muscles), dict(setup.profile.muscles)
    for k, (name, start_deg) in enumerate(
        [
            ("gluteus_left", 350),
            ("gastrocnemius_left", 80),
            ("gluteus_right", 170),
            ("gastrocnemius_right", 260),
        ]
    ):
        muscles[name] = {"emg_channel": f"ai{k + 8}", "stim_channel": k + 5}
        profiles[name] = revised(
            profiles["quadriceps_left"], "", start_deg=start_deg, stop_deg=(start_deg + 110) % 360
        )
    trial = simulated(
        revised(setup, "", muscles=muscles, profile=revised(setup.profile, "", muscles=profiles))
    )
    angle_deg = np.unwrap(truth(trial, "angle_deg"), period=360)
    for name, muscle in profiles.items():
        into_deg = (
            np.interp(trial.pulses(name)[0] + 0.2, truth(trial, "time_s"), angle_deg)
            - muscle.start_deg
            + 8
        ) % 360 - 8
        assert len(into_deg) > 8
        assert into_deg.max() < (muscle.stop_deg - muscle.start_deg) % 360 + 8
    assert pulse_times_s(trial)[-1] < 4
    assert trial.all(StimState)[-2].state == "armed"


def amplifier_of(trial):
    blocks = trial.all(Samples)
    recorded = dict(
        zip(blocks[0].channels, np.hstack([b.values for b in blocks]).astype(float), strict=True)
    )
    return analyse_amplifier(Session(Chain.of(trial.setup), recorded))


@pytest.mark.parametrize(
    ("settings", "dead_ms"),
    [
        ("front_end: instrumentation", 40),
        ("front_end: fast_recovery", 5),
        ("front_end: blankable", 5.33),
        ("front_end: blankable, dead_time_ms: 10", 10),
        ("front_end: current_conveyor", 4.5),
        ("front_end: shared_electrode", 9),
        ("front_end: ideal", 1.5),  # only the spike, which is at the rail
    ],
)
def test_the_dead_time_is_recovered_from_the_signal(settings, dead_ms):
    pulses = {
        "name": "pulses",
        "duration_s": 2.5,
        "effort": 0,
        "stimulation": "preset",
        "intensity": [[0, 1]],
    }
    rig = (
        f"emg_amplifier={{{settings}}}",
        "daq.rate_hz=5000",
        "commutator.rate_hz=10",
        "simulation.m_wave_mv=0",
    )
    trial = ride(
        3,
        *rig,
        protocol({"name": "quiet", "duration_s": 0.5, "effort": 0}, pulses),
        name="wrist_grip",
    )
    found = amplifier_of(trial)["channels"]["wrist_extensor"]
    assert found["dead_time_ms"] == pytest.approx(dead_ms, abs=0.5)


def test_a_current_amplifier_reads_nanoamperes_with_hum_and_inverted_crosstalk():
    lift = protocol(
        {
            "name": "lift",
            "duration_s": 3,
            "effort": 1,
            "isometric": True,
            "muscles": ["vastus_lateralis_right"],
        }
    )
    trial = ride(3, lift, "simulation.crosstalk=0.2", name="fatigue_ride")
    assert np.nanmean(trial.drive_v("vastus_lateralis_right")[100:]) == pytest.approx(
        120e-6, rel=0.35
    )
    assert np.abs(trial.all(Samples)[-1].values[0]).max() > 0.2  # V, from some 100 nA
    found = amplifier_of(trial)
    assert found["crosstalk"][0]["gain"] == pytest.approx(-0.2, abs=0.03)
    assert found["channels"]["vastus_medialis_right"]["hum_rms"] > 20e-6
