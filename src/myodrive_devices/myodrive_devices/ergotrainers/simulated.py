"""Both ends of the simulated trainer's serial line."""

from myodrive.control.load import CADENCE, LEVEL, POWER
from myodrive.simulation.mechanics import Ergometer
from myodrive_devices.ergotrainers.base import Reading
from myodrive_devices.ergotrainers.line_protocol import LineServer, LineTrainer


class SimulatedTrainer(LineTrainer):
    modes = (LEVEL, POWER, CADENCE)


class TrainerEmulator:
    def __init__(self, ergometer: Ergometer) -> None:
        self._ergometer = ergometer
        self._server = LineServer(lambda load: ergometer.command(load.mode, load.target))

    def receive(self, data: bytes, host_s: float) -> bytes:
        """`host_s` is the moment that the simulation has reached."""
        if not self._server.take(data):
            return b""
        crank = self._ergometer
        reading = Reading(
            crank.level, crank.power_w, crank.cadence_rpm, crank.angle_deg % 360, host_s
        )
        return self._server.answer(reading)
