import numpy as np
import pytest
from scipy.signal import coherence

from myodrive.analysis.coherence import interest
from myodrive.measures.bursts import find_bursts
from myodrive.records import Pulse
from myodrive.setup import load_setup
from myodrive.simulation.evoked import EvokedResponse
from myodrive.simulation.mechanics import Ergometer, Muscles
from myodrive.simulation.motor_units import BetaDrive, MotorUnitPool
from myodrive.simulation.rig import SimulatedRig
from support import RATE_HZ, cycling, steady

AFTER_S = np.arange(120) / RATE_HZ


def rng(seed=0):
    return np.random.default_rng(seed)


def pool_emg(seconds, excitation=1.0, recruited=0.0, seed=0, beta_seed=9):
    pool, beta = MotorUnitPool(24, 80e-6, RATE_HZ, rng(seed)), BetaDrive(RATE_HZ, rng(beta_seed))
    steps = []
    for k in range(seconds * 100):
        if k % 5 == 0:
            pool.collide(k / 100, recruited)
        steps.append(pool.step(k / 100, excitation, beta.step(20)))
    return np.concatenate(steps)


def test_a_seed_fixes_the_person():
    def samples(seed):
        rig = SimulatedRig(cycling(f"simulation.seed={seed}"))
        return np.hstack([rig.step() for _ in range(50)])

    np.testing.assert_array_equal(samples(1), samples(1))
    assert not np.array_equal(samples(1), samples(2))


def test_emg_grows_with_effort_up_to_its_set_size():
    assert not pool_emg(1, 0).any()
    assert pool_emg(10, 0.3).std() < 0.6 * pool_emg(10).std()
    assert pool_emg(10).std() == pytest.approx(80e-6, rel=0.15)


def test_collision_block_lowers_the_voluntary_emg():
    assert 0.65 < pool_emg(10, recruited=1).std() / pool_emg(10).std() < 0.9


def test_muscles_that_share_a_drive_cohere_in_the_beta_band():
    def bands(beta_seed):
        pair = np.abs(pool_emg(40)), np.abs(pool_emg(40, seed=1, beta_seed=beta_seed))
        hz, values = coherence(*pair, RATE_HZ, nperseg=512)
        return values[(hz > 15) & (hz < 35)].mean(), values[(hz > 60) & (hz < 120)].mean()

    (beta, above), (unshared, _) = bands(9), bands(10)
    assert beta > 5 * max(above, unshared)


def test_recruitment_has_a_threshold_and_saturates():
    response = EvokedResponse(5e-3, rng())
    curve = [response.recruitment(Pulse(1, 0, ma, 400)) for ma in (10, 35, 50, 90, 120)]
    assert curve[0] == 0 < curve[1] < curve[2] < curve[3] == curve[4] == 1
    assert response.recruitment(Pulse(1, 0, 50, 100)) < curve[2]


def test_m_waves_follow_intensity_and_fatigue_and_vary():
    response = EvokedResponse(5e-3, rng())

    def waves(recruited, fatigue):
        return np.array([response.wave(AFTER_S, recruited, fatigue, 0) for _ in range(50)])

    full, weak, tired = (waves(*state).mean(axis=0) for state in ((1, 0), (0.3, 0), (1, 0.8)))
    assert np.ptp(weak) < 0.7 * np.ptp(full)
    assert np.corrcoef(weak, full)[0, 1] < 0.95
    assert np.ptp(tired) < 0.8 * np.ptp(full)
    assert tired.argmin() > full.argmin() + 4
    assert np.ptp(waves(1, 0), axis=1).std() > 0.02 * np.ptp(full)


def test_the_artefact_is_a_thousand_times_the_emg():
    rig = SimulatedRig(cycling("emg_amplifier.rail=1000"))
    for k in range(10):
        rig.stimulate(Pulse(1, k / 20, 70, 400))
    assert np.abs([rig.step()[0] for _ in range(50)]).max() / 1000 > 1000 * 80e-6


def test_force_comes_late_fades_with_use_and_recovers_with_rest():
    muscle = Muscles(("quadriceps_left",))

    def work(seconds, recruited):
        each_step = np.array([recruited / 5])
        return [muscle.step(0.01, np.zeros(1), each_step, 75) for _ in range(seconds * 100)]

    torque_nm = work(120, 1)
    assert torque_nm[4] == 0
    assert torque_nm[10] < 0.5 * torque_nm[60]
    assert torque_nm[-1] < 0.65 * torque_nm[60]
    work(200, 0)
    assert work(1, 1)[-1] > 1.3 * torque_nm[-1]


def test_the_crank_has_dead_points_and_feels_its_load():
    legs = Muscles(("quadriceps_left", "quadriceps_right"))
    assert legs.leverage(165).max() < 0.01
    assert legs.leverage(75).max() == 1

    def cadence_rpm(level):
        ergometer = Ergometer(level, 40)
        for _ in range(2000):
            ergometer.step(0.01, 6, jammed=False)
        return ergometer.cadence_rpm

    assert cadence_rpm(1) > 1.5 * cadence_rpm(7) > 0


def test_a_train_depresses_a_healthy_reflex_and_a_pause_restores_it():
    def reflex_v(depression, *pulses_s):
        response = EvokedResponse(5e-3, np.random.default_rng(0), reflex_depression=depression)
        for time_s in pulses_s:
            response.depress_reflex(time_s)
        return response.wave(np.arange(0.025, 0.05, 5e-4), 0.5, 0, 0)

    def share(*pulses_s):
        none = reflex_v(1, 0, 0)
        return np.ptp(reflex_v(0.9, *pulses_s) - none) / np.ptp(reflex_v(0, *pulses_s) - none)

    assert (share(0), share(0, 0.05), share(0, 20)) == pytest.approx((1, 0.11, 1), abs=0.01)


def test_coherence_can_be_made_to_fall_with_fatigue():
    def interest_percent(fatigue):
        rider = ["protocol=null", f"simulation.start_fatigue={fatigue}", steady(0.7)]
        rig = SimulatedRig(load_setup("fatigue_ride", [*rider, "simulation.hum_rms_uv=0"]))
        steps = []
        for _ in range(2000):
            rig.ergometer.command("cadence", 70)
            steps.append(rig.person.step([], [], False)[0])
        pair = np.hstack(steps)
        return interest(pair, find_bursts(pair[0], 2400), 2400)["interest_percent"]

    assert interest_percent(0.9) < 0.85 * interest_percent(0)
