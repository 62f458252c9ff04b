"""A whole trial in one process, on the simulator's clock: repeatable, and faster than life."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator

from myodrive.analysis.trial import RecordedTrial
from myodrive.control import button
from myodrive.control.commutator import Commutator
from myodrive.control.controller import Controller
from myodrive.control.exoskeleton import Assist
from myodrive.errors import MyodriveError
from myodrive.estimators.offline import Chain
from myodrive.estimators.stage import DriveEstimator
from myodrive.estimators.torque import TorqueEstimator
from myodrive.protocols.runner import WAITING, ProtocolRunner
from myodrive.records import ErgotrainerState, ProtocolState, Samples, StimDelivered, StimState
from myodrive.safety.gate import STOP_SWITCH, Gate
from myodrive.safety.guards import stop_switch_open
from myodrive.setup import Setup
from myodrive.signals.crank_forces import CrankForceMeter
from myodrive.signals.encoder import Encoder
from myodrive.signals.sensors import Sensors
from myodrive.simulation.rig import SimulatedRig
from myodrive_devices.daq import Block
from myodrive_devices.daq.stage import Acquisition
from myodrive_devices.simulated_devices import SimulatedDevices

_STEPS_PER_STATE = 5
# There is no operator to arm again, so a protocol that waits will wait in vain.
_PATIENCE_S = 2.0


class SimulatedTrial:
    """The stages of the live graph, and the real driver's bytes, with no transport between."""

    def __init__(self, setup: Setup, trial_id: int = 1) -> None:
        if not (setup.simulated and setup.daq.driver == "simulated"):
            raise MyodriveError(
                "only a wholly simulated setup can be simulated; use `myodrive run`"
            )
        self.time_s = 0.0
        self.rig = SimulatedRig(setup)
        self._setup = setup
        self._trial_id = trial_id
        rate_hz = setup.daq.rate_hz
        self._acquisition = Acquisition(setup, trial_id)
        self._encoder = Encoder(setup.encoder, rate_hz) if setup.encoder else None
        self._sensors = Sensors(setup) if setup.sensors else None
        self.protocol = ProtocolRunner(setup, trial_id) if setup.protocol else None
        self._button = button.Button(line) if (line := setup.panel.button_channel) else None
        self._amplifier = Chain.of(setup).amplifier_stage()
        self._estimator = DriveEstimator.for_setup(setup)
        self._torque = TorqueEstimator(setup)
        self._controller = Controller(setup)
        self._commutator = Commutator(setup, trial_id)
        self.gate = Gate(setup, trial_id, new_arming_id=itertools.count(1).__next__)
        self._forces = CrankForceMeter(setup) if setup.crank_forces else None
        self._devices = SimulatedDevices(setup, trial_id, self.rig, self.gate, lambda: self.time_s)
        self.trainer = self._devices.trainer
        self._assist = Assist(setup) if setup.exoskeleton else None
        self._running_s = 0.0
        presses = any(mishap.kind == "button" for mishap in setup.simulation.mishaps)
        self._patience_s = math.inf if setup.duration_s or presses else _PATIENCE_S

    def run(self) -> Iterator[object]:
        """Every record of the trial, in order. `time_s` is the time of the latest."""
        index, reported, person = 0, None, self.rig.person
        if self._encoder:
            yield self._commutator.ranges.record(self._trial_id)
        for step in itertools.count():
            while self.gate.next_due_s < self.rig.step_ends_s:
                self.time_s = max(self.time_s, self.gate.next_due_s)
                yield from self._stimulate()
            values = self.rig.step()
            self.time_s = person.time_s
            yield person.truth()
            if self.protocol and person.will.marks(self.time_s):
                self.protocol.mark()
            if (encoder := self._devices.encoder) and (angles := self._acquisition.angles):
                angles.add(self.time_s, encoder.read(self.time_s))
            block = None if self.rig.step_was_lost else Block(index, values)
            for samples in self._acquisition.process(block, self.time_s) if block else ():
                yield samples
                yield from self._beside(samples)
                yield from self._control(samples)
            index += values.shape[1]
            yield from self._stimulate()
            if self._is_over():
                break

            state = self.gate.state
            self._commutator.arming_id = state.arming_id
            for stage in (self._controller, self.protocol, self._button):
                if stage:
                    stage.track(state)
            if step % _STEPS_PER_STATE == 0 or state.state != reported:
                reported = state.state
                yield state
            yield from self._serve_motors(state, step)
        self.gate.stop(self.time_s, "the end of the trial")
        yield from self._stimulate()
        yield self.gate.state

    def _serve_motors(self, state: StimState, step: int) -> Iterator[ErgotrainerState]:
        if self._assist:
            self._assist.track(state, self.time_s)
            self.rig.person.motor_nm = float(self._assist.torques_nm(self.time_s)[0])
        if self.trainer is None:
            return
        self.trainer.keeper.track(state, self.time_s)
        gives_angle = self._acquisition.angles if self._devices.encoder is None else None
        if step % (2 if gives_angle else _STEPS_PER_STATE) == 0 and (
            now := self.trainer.service(self.time_s)
        ):
            self._commutator.track_trainer(now)
            self._controller.track(now)
            if gives_angle:
                gives_angle.add(now.angle_host_s, now.angle_deg)
            yield now

    def _is_over(self) -> bool:
        if not self.protocol or self.protocol.status != WAITING:
            self._running_s = self.time_s
        given_up = self.time_s - self._running_s > self._patience_s
        return (
            self._acquisition.finished or given_up or bool(self.protocol and self.protocol.finished)
        )

    def _beside(self, samples: Samples) -> Iterator[object]:
        if stop_switch_open(self._setup.safety, samples):
            self.gate.stop(self.time_s, STOP_SWITCH)
        for request in self._button.process(samples) if self._button else ():
            if request == button.STOP:
                self.gate.stop(self.time_s, "the button")
            elif request == button.ARM:
                self.gate.arm(self.time_s)
            else:
                self._devices.stimulator.reset()
        cranks = self._encoder.process(samples) if self._encoder else []
        for crank in cranks:
            for stage in (self._commutator, self._controller, self.protocol):
                if stage:
                    stage.track(crank)
            yield crank
        for forces in self._forces.process(samples, cranks) if self._forces else ():
            self._controller.track(forces)
            yield forces
        for readings in self._sensors.process(samples) if self._sensors else ():
            self._controller.track(readings)
            yield readings
        for record in self.protocol.process(samples) if self.protocol else ():
            if isinstance(record, ProtocolState):
                self._controller.track(record)
                self.rig.person.will.cue = record
                if self.trainer:
                    self.trainer.keeper.track(record, self.time_s)
            yield record

    def _control(self, samples: Samples) -> Iterator[object]:
        emg = self._amplifier.process(samples)
        yield emg
        for torque in self._torque.process(emg):
            self._controller.track(torque)
            yield torque
        for drive in self._estimator.process(emg):
            intensity = self._controller.process(drive)
            if self._assist:
                self._assist.track(intensity, self.time_s)
            yield from (drive, intensity)
            if command := self._commutator.process(intensity):
                self.gate.submit(command, self.time_s)
                self._acquisition.track(command)
                yield from (command, *self._commutator.news)

    def _stimulate(self) -> Iterator[object]:
        for record in self._devices.stimulate():
            if isinstance(record, StimDelivered):
                self._torque.track(record)
                self._controller.track(record)
            yield record


def simulated(setup: Setup) -> RecordedTrial:
    """Run a trial, and keep its records in memory."""
    records: dict[type, list[object]] = defaultdict(list)
    for record in SimulatedTrial(setup).run():
        records[type(record)].append(record)
    return RecordedTrial(setup, records.__getitem__)
