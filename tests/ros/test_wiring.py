import re

import pytest

from myodrive import records
from myodrive.control.load import CADENCE, LEVEL, OFF, POWER
from myodrive.protocols import runner
from myodrive.records import Drive, Intensity, Note, Samples, StimCommand
from myodrive.safety import gate
from myodrive.safety.advice import ADVICE
from myodrive.safety.readiness import NOT_READY
from myodrive.setup import bundled_setups, load_setup
from myodrive.wired import wired
from myodrive_ros import topics, wiring
from myodrive_ros.live.plan import process_nodes
from myodrive_ros.offline.simulated_trial import SimulatedTrial
from myodrive_ros.runtime.graph import message_class
from support import ROOT, cycling

# Written out, so that a changed annotation cannot move a wire unnoticed.
ROUTES = """
daq/samples daq: emg_amplifier encoder sensors protocol
emg emg_amplifier: estimator fatigue
crank encoder: commutator controller protocol
crank/forces encoder: controller
drive estimator: controller
intensity controller: commutator exoskeleton
stim/command commutator: stimulator daq
stim/delivered stimulator: estimator controller fatigue
stim/state stimulator: commutator controller protocol tones daq ergotrainer exoskeleton
ergotrainer/state ergotrainer: stimulator daq commutator controller
recorder/state recorder: stimulator
operator/state operator: stimulator
sensors sensors: controller
torque estimator: controller
fatigue fatigue: protocol
commutator/trim commutator: controller
protocol/state protocol: controller simulator ergotrainer tones
"""


def test_the_stages_declare_the_released_routes_and_none_reads_the_truth():
    rows = [line.replace(":", "").split() for line in ROUTES.strip().splitlines()]
    expected = {name: (publisher, set(readers)) for name, publisher, *readers in rows}
    found = {t.name: (t.publisher, set(t.subscribers)) for t in topics.TOPICS if t.subscribers}
    assert found == expected


@pytest.mark.parametrize("name", bundled_setups())
def test_a_simulation_has_the_stages_of_the_live_graph_and_gives_their_records(name):
    setup = load_setup(name, ["duration_s=0.5"])
    nodes = [node for node in wiring.nodes_of(setup) if node.name != "tones"]
    trial = SimulatedTrial(setup)
    assert list(trial.stages) == [stage for node in nodes for stage in node.classes]
    given = {type(record) for record in trial.run()}
    assert {Samples, Drive, StimCommand} <= given <= set().union(*(n.gives for n in nodes))


class Cheer:
    def __init__(self, setup):
        self._threshold = setup.controller.threshold

    @wired
    def watch(self, intensity: Intensity) -> Note | None:
        trying = intensity.effort.max() > self._threshold
        return Note(intensity.clock, "Well done") if trying else None


def test_a_new_stage_is_one_class_and_one_entry(monkeypatch):
    monkeypatch.setattr(wiring, "NODES", (*wiring.NODES, wiring.Node("cheer", (Cheer,))))
    setup = cycling("duration_s=2")
    assert "cheer" in process_nodes(setup)["loop"]
    assert "cheer" in wiring.readers_of(Intensity)
    assert any(isinstance(record, Note) for record in SimulatedTrial(setup).run())


def constants(message, prefix=""):
    kind = message_class(f"myodrive_msgs/{message}")
    kind = getattr(kind, "Request", kind)
    names = [name for name in dir(kind) if re.fullmatch(rf"{prefix}[A-Z][A-Z_]*", name)]
    return {getattr(kind, name) for name in names if name != "SLOT_TYPES"}


def test_each_state_that_the_code_gives_is_a_constant_of_its_message():
    assert constants("msg/StimState") == {gate.DISARMED, gate.ARMED, gate.FAULT, "stop", "reset"}
    statuses = {runner.WAITING, runner.RUNNING, runner.DONE, runner.ABANDONED}
    assert constants("msg/ProtocolState") == statuses | {"none", "law", "preset"}
    events = {runner.BEGIN, runner.END, runner.INTERRUPTED, runner.MARK}
    events |= {runner.PAUSED, runner.RESUMED}
    assert constants("msg/ProtocolMark") == events
    assert constants("msg/ErgotrainerState") == {LEVEL, POWER, CADENCE, OFF}
    assert constants("srv/SetMode") == {LEVEL, POWER, CADENCE}
    source = "".join(path.read_text() for path in ROOT.glob("src/**/*.py"))
    raised = set(re.findall(r'Alarm\(\s*"(\w+)"', source)) - {"stop", "reset"}
    assert len(raised) > 15
    assert raised <= constants("msg/Alarm") == {*ADVICE, NOT_READY}


def test_an_id_is_a_whole_number_that_a_float_can_hold():
    assert all(0 < each == int(float(each)) for each in (records.new_id() for _ in range(1000)))
