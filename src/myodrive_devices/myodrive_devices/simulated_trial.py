"""A whole trial in one process, on the simulator's clock: repeatable, and faster than life."""

import itertools
from collections.abc import Iterator

from myodrive.control.commutator import Commutator
from myodrive.control.controller import Controller
from myodrive.errors import MyodriveError
from myodrive.estimators.stage import DriveEstimator
from myodrive.records import ErgotrainerState, Pulse, ReceivedPulse, Samples
from myodrive.safety.gate import Gate
from myodrive.safety.guards import stop_switch_open
from myodrive.setup import Setup
from myodrive.signals.amplifier import EmgAmplifier
from myodrive.signals.encoder import Encoder
from myodrive.simulation.rig import SimulatedRig
from myodrive_devices.daq import Block
from myodrive_devices.daq.stage import Acquisition
from myodrive_devices.stimulators.rehastim1.driver import RehaStim1
from myodrive_devices.stimulators.rehastim1.emulator import RehaStim1Emulator
from myodrive_devices.stimulators.stage import Stimulator

_STEPS_PER_STATE = 5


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
        rate_hz, amplifier = setup.daq.rate_hz, setup.emg_amplifier
        self._acquisition = Acquisition(setup, trial_id)
        self._encoder = Encoder(setup.encoder, rate_hz)
        self._amplifier = EmgAmplifier(amplifier, rate_hz, setup.emg_channels)
        self._estimator = DriveEstimator.for_setup(setup)
        self._controller = Controller(setup)
        self._commutator = Commutator(setup)
        self.gate = Gate(setup, trial_id, new_arming_id=itertools.count(1).__next__)
        self._cable = _Cable(self)
        self._stimulator = Stimulator(
            self.gate, lambda: RehaStim1(self._cable, "the emulator"), lambda: self.time_s
        )

    def run(self) -> Iterator[object]:
        """Every record of the trial, in order. `time_s` is the time of the latest."""
        index, reported = 0, None
        for step in itertools.count():
            while self.gate.next_due_s < self.rig.step_ends_s:
                self.time_s = max(self.time_s, self.gate.next_due_s)
                yield from self._stimulate()
            values = self.rig.step()
            self.time_s = self.rig.rider.time_s
            yield self.rig.rider.truth()
            for samples in self._acquisition.process(Block(index, values), self.time_s):
                yield from self._control(samples)
            index += values.shape[1]
            yield from self._stimulate()
            if self._acquisition.finished:
                break

            state = self.gate.state
            self._commutator.arming_id = state.arming_id
            if step % _STEPS_PER_STATE == 0 or state.state != reported:
                reported = state.state
                yield state
            if step % _STEPS_PER_STATE == 0 and self._setup.ergotrainer.driver != "none":
                crank = self.rig.rider.ergometer
                yield ErgotrainerState(
                    self._trial_id, crank.level, crank.power_w, crank.cadence_rpm
                )
        self.gate.stop(self.time_s, "the end of the trial")
        yield from self._stimulate()
        yield self.gate.state

    def _control(self, samples: Samples) -> Iterator[object]:
        yield samples
        if stop_switch_open(self._setup.safety, samples):
            self.gate.stop(self.time_s, "the stop switch")
        for crank in self._encoder.process(samples):
            self._commutator.track(crank)
            yield crank
        emg = self._amplifier.process(samples)
        yield emg
        for drive in self._estimator.process(emg):
            intensity = self._controller.process(drive)
            yield from (drive, intensity)
            if command := self._commutator.process(intensity):
                self.gate.submit(command, self.time_s)
                yield command

    def _stimulate(self) -> Iterator[object]:
        yield from self._stimulator.service()
        for pulse in self._cable.fired:
            self.rig.stimulate(pulse)
            yield ReceivedPulse(pulse, self.time_s)
        self._cable.fired.clear()


class _Cable:
    """A serial line straight into the emulator."""

    def __init__(self, trial: SimulatedTrial) -> None:
        self.fired: list[Pulse] = []
        self._trial = trial
        self._emulator = RehaStim1Emulator()
        self._answers = b""

    def write(self, data: bytes) -> None:
        answer, pulses = self._emulator.receive(data, self._trial.time_s)
        self._answers += answer
        self.fired += pulses

    def read(self) -> bytes:
        answers, self._answers = self._answers, b""
        return answers

    def close(self) -> None:
        self._answers = b""
