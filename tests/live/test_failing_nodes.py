"""Judged on the bytes that reached the emulated stimulator, not on the gate's own word."""

import os
import signal
import time

import pytest
from rosbags.highlevel import AnyReader

from myodrive.setup.schema import MAX_INPUT_AGE_S
from myodrive_ros.trial import node_names
from support import cycling, steady

NODES = [name for name in node_names(cycling()) if name != "simulator"]
OWN_PATHS = ("estimator", "stimulator", "recorder")  # the others end a trial as the first does


def signal_node(live, name, number):
    os.kill(live.pids[name], number)
    return time.monotonic()


def test_freezing_any_node_silences_the_stimulator_until_it_is_reset(live):
    live.run(steady(0.8))
    for name in NODES:
        live.rearm()
        frozen_s = signal_node(live, name, signal.SIGSTOP)
        live.wait(lambda since_s=frozen_s: time.monotonic() - since_s > 0.8)
        signal_node(live, name, signal.SIGCONT)
        live.wait(lambda: live.state.state == "fault")
        live.await_states()
        assert live.state.cause in ("stale_input", "device_error"), name
        assert live.pulses[-1].host_s - frozen_s < MAX_INPUT_AGE_S, name
    live.rearm()


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.slow] * (name not in OWN_PATHS)) for name in NODES],
)
def test_killing_any_node_silences_the_stimulator_and_ends_the_trial(live, name):
    live.run(steady(0.8))
    live.await_pulses(15)
    # With the launcher held back, the silence can only be the gate's doing.
    live.process.send_signal(signal.SIGSTOP)
    killed_s = signal_node(live, name, signal.SIGKILL)
    if name != "stimulator":
        live.wait(lambda: live.state.state == "fault")
    live.process.send_signal(signal.SIGCONT)

    assert live.finish() == 1
    assert live.pulses[-1].host_s - killed_s < MAX_INPUT_AGE_S
    assert f"myodrive: the {name} node was killed by SIGKILL" in live.output
    assert "Traceback" not in live.output
    with AnyReader([live.bag]) as reader:
        assert reader.topics["/stim/command"].msgcount > 0


def test_killing_the_launcher_ends_every_node_and_closes_the_bag(live):
    live.run(steady(0.8))
    live.await_pulses()
    live.process.kill()
    live.wait(lambda: not live.survivors())
    assert live.state.state == "disarmed"
    assert (live.bag / "metadata.yaml").exists()
