"""The simulated rig as the drivers meet it: pseudo-terminals and a socket, in real time."""

import select
import time
from pathlib import Path
from typing import Any

from myodrive.records import ReceivedPulse, RiderTruth
from myodrive.setup import Setup
from myodrive.simulation.rig import SimulatedRig
from myodrive_devices.daq.simulated import DaqEmulator
from myodrive_devices.ergotrainers.simulated import TrainerEmulator
from myodrive_devices.serial_line import PseudoTerminal
from myodrive_devices.stimulators.rehastim1.emulator import RehaStim1Emulator


class Bench:
    """Offers the ports `stimulator`, `daq` and `ergotrainer` in a folder."""

    def __init__(self, setup: Setup, folder: Path) -> None:
        self._started_s: float | None = None
        self._stimulator = RehaStim1Emulator()
        self._stimulator_port = PseudoTerminal(folder / "stimulator")
        self._ports: list[Any] = [self._stimulator_port]
        self._rig = SimulatedRig(setup) if setup.daq.driver == "simulated" else None
        if self._rig is not None:
            self._daq = DaqEmulator(folder / "daq")
            self._ports.append(self._daq)
        self._trainer_port = None
        if self._rig is not None and self._rig.ergometer:
            self._trainer = TrainerEmulator(self._rig.ergometer)
            self._trainer_port = PseudoTerminal(folder / "ergotrainer")
            self._ports.append(self._trainer_port)
        self.person = self._rig.person if self._rig else None
        self._opened_s = time.monotonic()

    def run(self, timeout_s: float) -> tuple[list[ReceivedPulse], list[RiderTruth]]:
        """Wait for bytes or for the next step, and deal with what came."""
        rig = self._rig
        if rig is not None and self._started_s is not None:
            timeout_s = min(timeout_s, max(self._started_s + rig.step_ends_s - time.monotonic(), 0))
        readable = select.select(self._ports, [], [], timeout_s)[0]
        now_s = time.monotonic()
        time_s = now_s - (self._started_s or self._opened_s)

        answer, pulses = self._stimulator.receive(self._stimulator_port.read(), time_s)
        if answer:
            self._stimulator_port.write(answer)
        received = [ReceivedPulse(pulse, now_s) for pulse in pulses]
        if rig is None:
            return received, []
        if self._trainer_port and self._trainer_port in readable:
            self._trainer_port.write(self._trainer.receive(self._trainer_port.read()))
        if self._started_s is None:
            if self._daq in readable:
                self._daq.accept()
                self._started_s = now_s
            return received, []
        for pulse in pulses:
            rig.stimulate(pulse)
        if time_s < rig.step_ends_s:
            return received, []
        self._daq.send(rig.step())
        return received, [rig.person.truth()]

    def close(self) -> None:
        for port in self._ports:
            port.close()
