"""Real drivers on pseudo-terminals, and standard messages, in the live graph."""

import math
import os
import signal
import time

import pytest
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from live_trial import MYODRIVE
from myodrive.records import Crank, ErgotrainerState, RiderTruth, StimState
from myodrive.signals.encoder import wrap_deg
from myodrive_ros.runtime.graph import MESSAGES
from support import ROOT, steady


@pytest.mark.slow
def test_a_motomed_shares_the_rehastims_link_gives_the_angle_and_stops_with_it(live):
    live.listen(ErgotrainerState, RiderTruth)
    joints = live.collect(JointState, "joint_states")
    motor = "ergotrainer={driver: motomed, mode: cadence, cadence_rpm: 45}"
    live.run(steady(0.6), "stimulator.emulates=rehastim2", motor, "encoder.driver=ergometer")
    live.await_pulses(20)
    live.wait(lambda: joints and joints[-1].velocity[0] == pytest.approx(1.5 * math.pi, rel=0.05))
    assert joints[-1].name == ["crank"]
    live.call("stim/stop")
    live.wait(lambda: live.heard[ErgotrainerState][-1].cadence_rpm < 38)
    assert live.state.state != "armed"


@pytest.mark.slow
def test_a_joint_state_is_the_angle_until_it_falls_silent(live):
    live.listen(Crank, RiderTruth)
    publisher, sending = live.node.create_publisher(JointState, "bike/joints", 10), [True]

    def send():
        if sending[0]:
            position = [1.0, time.monotonic() * 1.5 * math.pi]
            publisher.publish(
                JointState(
                    header=MESSAGES.header(time.time_ns()),
                    name=["seat", "pedals"],
                    position=position,
                )
            )

    live.node.create_timer(0.02, send)
    source = "encoder={driver: joint_state, port: bike/joints, channel: pedals}"
    live.run(source, "stimulator.emulates=p24", "controller.law=fixed")
    live.wait(lambda: live.call("stim/reset") and live.call("stim/arm").success)
    live.rearm()
    cranks = [crank for crank in live.heard[Crank][-50:] if crank.valid]
    assert min(abs(wrap_deg(c.angle_deg - 270 * c.clock.host_s)) for c in cranks) < 2
    sending[0], silent_s = False, time.monotonic()
    live.wait(lambda: live.state.state == "fault")
    assert live.pulses[-1].host_s - silent_s < 0.15


@pytest.mark.slow
def test_the_assist_effort_is_published_and_falls_to_zero_when_stale(live):
    efforts = live.collect(Float64MultiArray, "sim/effort_commands")
    setup = ROOT / "examples/shared_torque/shared_torque.yaml"
    live.run("protocol=null", steady(0.8), "stimulator.emulates=rehamove3", setup=setup)
    live.rearm()
    live.wait(lambda: efforts[-1].data[0] > 0.05)
    assert not live.node.count_publishers("effort_controller/commands")
    os.kill(live.pids["loop"], signal.SIGSTOP)
    live.wait(lambda: live.state.state == "fault")
    count = len(efforts)
    live.wait(lambda: len(efforts) > count + 20)
    assert {message.data[0] for message in efforts[-10:]} == {0}
    os.kill(live.pids["loop"], signal.SIGCONT)


@pytest.mark.slow
def test_the_doctor_passes_a_sound_rig_without_a_pulse(live):
    encoder = "encoder={driver: serial_absolute, ramp_end: 1024}"
    live.start(*MYODRIVE, "doctor", "cycling", "--duration", 2, "--set", encoder)
    assert (live.finish(), live.pulses) == (0, [])
    assert "ok   encoder: it turned" in live.output
    assert "armed" not in {state.state for state in live.heard[StimState]}
