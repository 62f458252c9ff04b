import signal
from pathlib import Path

import numpy as np
import pytest
from myodrive_msgs.srv import SetLoad
from rosbags.highlevel import AnyReader

from live_trial import MYODRIVE
from myodrive.files import read_recording
from myodrive.records import (
    Crank,
    Drive,
    ErgotrainerState,
    ReceivedPulse,
    RiderTruth,
    Samples,
    StimCommand,
    StimDelivered,
    StimState,
)
from myodrive_ros.bags import Bag
from myodrive_ros.live.plan import node_names
from myodrive_ros.topics import TOPICS
from support import ROOT, cycling, shared, steady


def test_stimulation_and_power_follow_effort_and_end_with_it(live, cli):
    effort = "[[0, 0.4], [6, 0.4], [6.1, 1], [12, 1], [12.01, 0], [99, 0]]"
    live.run(f"simulation.effort={effort}", "duration_s=14")
    assert live.finish() == 0
    assert "Profile: simulated-rider (simulated), with pulses up to 70 mA." in live.output
    assert "Faults: 0. Gaps: 0." in live.output
    assert live.output.splitlines()[-1] == f"Bag: {live.bag}"

    with Bag(live.bag) as bag:
        pulses = [received.pulse for received in bag.records(ReceivedPulse)]
        delivered = [each.pulse for each in bag.records(StimDelivered)]
        truths = list(bag.records(RiderTruth))
        assert [s.first_index for s in bag.records(Samples)] == list(range(0, 28000, 20))
    light, hard = (
        (
            sum(p.charge_uc for p in pulses if start_s < p.time_s < start_s + 4),
            np.mean([t.power_w for t in truths if start_s < t.time_s < start_s + 4]),
        )
        for start_s in (2, 8)
    )
    assert hard[0] > 1.5 * light[0] > 0
    assert hard[1] > 1.5 * light[1]
    assert 11.5 < pulses[-1].time_s < 13
    assert [(p.channel, p.charge_uc) for p in delivered] == [
        (p.channel, p.charge_uc) for p in pulses
    ]

    with AnyReader([live.bag]) as reader:
        live_topics = [
            t for t in TOPICS if t.publisher in (None, "operator", *node_names(cycling()))
        ]
        assert {t.name.lstrip("/") for t in live_topics} - {t[1:] for t in reader.topics} == {
            "torque",
            "notes",
            "crank/forces",
            "commutator/trust",
        }
    assert "reproduced" in cli("replay", live.bag)[1]


def test_the_graph_reports_takes_a_load_stays_local_and_ends_on_ctrl_c(live, monkeypatch):
    live.listen(ErgotrainerState)
    # As a sourced ROS installation leaves it; the trial must not heed it.
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    monkeypatch.delenv("FASTDDS_DEFAULT_PROFILES_FILE")
    live.run(steady(0.7))
    live.wait(lambda: set(live.statuses) == {f"/{name}" for name in node_names(cycling())})

    assert not live.call("ergotrainer/set_load", SetLoad, level=float("nan")).success
    assert live.call("ergotrainer/set_load", SetLoad, level=5.0).success
    live.wait(lambda: any(state.level == 5 for state in live.heard[ErgotrainerState]))

    pids = [live.process.pid, *live.pids.values()]
    sockets = {fd.readlink().name for pid in pids for fd in Path(f"/proc/{pid}/fd").iterdir()}
    tables = [path for path in Path("/proc/net").glob("[ut][dc]p*") if path.is_file()]
    rows = [line.split() for path in tables for line in path.read_text().splitlines()[1:]]
    assert {row[1][:-5] for row in rows if f"socket:[{row[9]}]" in sockets} == {"0100007F"}

    live.await_pulses()
    live.process.send_signal(signal.SIGINT)
    assert live.finish() == 0
    with Bag(live.bag) as bag:
        order = [record for _, record in bag.timed_records(Samples, StimState)]
        assert not bag.was_cut_short
    stopped = next(k for k, r in enumerate(order) if getattr(r, "cause", "") == "stop")
    assert any(isinstance(record, Samples) for record in order[stopped:])


@pytest.mark.slow
def test_a_real_ride_through_the_graph_gives_its_cadence_and_commands_in_range(live):
    path = shared("recordings/cycling/cycling.csv")
    live.run(f"daq.port={path}", "duration_s=16", setup=ROOT / "config/recorded_ride.yaml")
    assert live.finish() == 0
    with Bag(live.bag) as bag:
        cadence_rpm = [c.cadence_rpm for c in bag.records(Crank) if c.clock.time_s > 7]
        pulses = [p for c in bag.records(StimCommand) for p in c.pulses if p.time_s > 5]
    assert np.mean(cadence_rpm) == pytest.approx(70, abs=1.5)

    # Judged on the file's own angle, when each pulse's force would arrive, past its freezes.
    angle_deg = np.unwrap(read_recording(path).channels["Angle"], period=360)
    moved = np.flatnonzero(np.diff(angle_deg, prepend=0) > 1)
    for output, muscle in enumerate(bag.setup.muscle_profiles, 1):
        due = [(p.time_s + 0.2) * 2000 for p in pulses if p.channel == output]
        into_deg = (np.interp(due, moved, angle_deg[moved]) - muscle.start_deg + 15) % 360 - 15
        assert len(due) > 40
        assert into_deg.max() < (muscle.stop_deg - muscle.start_deg) % 360 + 15


def test_a_live_replay_publishes_the_drive_and_no_command(live, simulated_bag):
    live.listen(Drive, StimCommand)
    live.start(*MYODRIVE, "replay", simulated_bag, "--live")
    live.wait(lambda: live.heard[Drive])
    assert not live.node.count_publishers("stim/command")
    assert live.finish() == 0
    with Bag(simulated_bag) as bag:
        recorded_v = [drive.rms_v for drive in bag.records(Drive)]
    live.wait(lambda: live.heard[Drive][-1].clock.time_s == 5)
    heard_v = [drive.rms_v for drive in live.heard[Drive]]  # discovery may miss the first
    np.testing.assert_allclose(heard_v, recorded_v[-len(heard_v) :])
