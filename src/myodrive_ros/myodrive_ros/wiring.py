"""The nodes of a trial. Each stage says what it takes and gives, in its `@wired` methods.

The live graph, its processes, `simulate`, `replay` and the manual's picture all come from here.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, get_type_hints

from myodrive.control.commutator import Commutator
from myodrive.control.controller import Controller
from myodrive.control.exoskeleton import Assist
from myodrive.control.switches import Switches
from myodrive.estimators.fatigue import FatigueMonitor
from myodrive.estimators.offline import amplifier_for
from myodrive.estimators.stage import DriveEstimator
from myodrive.estimators.torque import TorqueEstimator
from myodrive.protocols.runner import ProtocolRunner
from myodrive.records import Note, OperatorState, ReceivedPulse, RecorderState, RiderTruth, Trial
from myodrive.setup import Setup
from myodrive.signals.crank_forces import CrankSensors
from myodrive.signals.sensors import Sensors
from myodrive.simulation.rig import SimulatedRig
from myodrive.wired import ports
from myodrive_devices.daq.stage import Acquisition
from myodrive_devices.ergotrainers.stage import Ergotrainer
from myodrive_devices.stimulators.stage import Stimulator
from myodrive_devices.tones import Tones

LOOP = "loop"
"""The process that the nodes without a device share. They hand their records on directly."""

ON_THE_RIG = "on the rig"
"""In a process of its own, on the DAQ's machine. A device, or the age of an input, needs that."""

APART = "apart"
"""In a process of its own."""


@dataclass(frozen=True)
class Node:
    name: str
    stages: tuple[Callable[..., Any], ...] = ()
    """Classes or functions that make its stages from the setup, and perhaps the trial's id."""
    device: type | None = None
    """A stage that needs a driver, and is made by the node's own class or by the simulation."""
    gives_too: tuple[type, ...] = ()
    """Records that come from no stage."""
    wanted: Callable[[Setup], object] = lambda _: True
    place: str = LOOP
    guest: bool = False
    """A copy of it may join a running trial."""
    priority: int = 11
    """Above 0, its process runs in real time. Below 0, it interrupts no other process."""
    settings_too: tuple[str, ...] = ()
    """Sections of the setup that are its parameters, besides the one of its own name."""

    @cached_property
    def classes(self) -> list[type]:
        made = [s if isinstance(s, type) else get_type_hints(s)["return"] for s in self.stages]
        return [*made, self.device] if self.device else made

    @cached_property
    def takes(self) -> set[type]:
        return {kind for stage in self.classes for port in ports(stage) for kind in port.takes}

    @cached_property
    def gives(self) -> set[type]:
        given = {kind for stage in self.classes for port in ports(stage) for kind in port.gives}
        return given | set(self.gives_too)

    def make(self, setup: Setup, trial_id: int) -> list[Any]:
        return [
            stage(setup, trial_id) if len(inspect.signature(stage).parameters) > 1 else stage(setup)
            for stage in self.stages
        ]


# A record goes to its readers in this order, so that a step's drive finds that step's crank.
NODES = (
    Node("daq", (Acquisition, Switches), gives_too=(Trial, Note), place=ON_THE_RIG, priority=12),
    Node("encoder", (CrankSensors,), wanted=lambda setup: setup.encoder),
    Node("sensors", (Sensors,), wanted=lambda setup: setup.sensors),
    Node("protocol", (ProtocolRunner,), wanted=lambda setup: setup.protocol),
    Node("emg_amplifier", (amplifier_for,), guest=True),
    Node("estimator", (TorqueEstimator, DriveEstimator.for_setup), guest=True),
    Node("controller", (Controller,), guest=True),
    Node("commutator", (Commutator,)),
    Node("fatigue", (FatigueMonitor,), wanted=lambda setup: setup.watches_fatigue),
    Node("stimulator", device=Stimulator, place=ON_THE_RIG, priority=13, settings_too=("safety",)),
    Node(
        "ergotrainer",
        device=Ergotrainer,
        wanted=lambda setup: setup.ergotrainer.driver != "none",
        place=ON_THE_RIG,
        priority=0,
    ),
    Node("exoskeleton", (Assist,), wanted=lambda setup: setup.exoskeleton, place=APART),
    Node(
        "tones",
        device=Tones,
        wanted=lambda setup: setup.panel.tones,
        place=ON_THE_RIG,
        priority=0,
        settings_too=("panel",),
    ),
    Node(
        "simulator",
        device=SimulatedRig,
        gives_too=(RiderTruth, ReceivedPulse),
        wanted=lambda setup: setup.is_emulated("stimulator") or setup.is_emulated("daq"),
        place=ON_THE_RIG,
        priority=10,
        settings_too=("simulation",),
    ),
    # These two read the topics as they are on the wire.
    Node(
        "recorder",
        gives_too=(RecorderState,),
        wanted=lambda setup: setup.graph.record,
        priority=-1,
        place=APART,
    ),
    Node(
        "visualizer",
        wanted=lambda setup: setup.graph.visualizer,
        priority=-1,
        place=APART,
        guest=True,
    ),
    # This is `myodrive run` itself, which starts the others.
    Node("operator", gives_too=(OperatorState,), wanted=lambda _: False, place=ON_THE_RIG),
)


def named(name: str) -> Node:
    """A node that is not in the table has no stage, and wires itself."""
    return next((node for node in NODES if node.name == name), Node(name))


def nodes_of(setup: Setup) -> list[Node]:
    return [node for node in NODES if node.wanted(setup)]


def publisher_of(kind: type) -> str:
    (name,) = (node.name for node in NODES if kind in node.gives)
    return name


def readers_of(kind: type) -> tuple[str, ...]:
    return tuple(node.name for node in NODES if kind in node.takes)
