"""Both ends of the simulated trainer's serial line.

The driver sends `MODE TARGET\\n`; the trainer answers `LEVEL POWER_W CADENCE_RPM\\n`.
"""

from myodrive.control.load import CADENCE, LEVEL, POWER, Load
from myodrive.setup import Setup
from myodrive.simulation.mechanics import Ergometer
from myodrive_devices.ergotrainers.base import ErgotrainerDriver, Reading
from myodrive_devices.errors import DeviceError
from myodrive_devices.serial_line import Line, SerialLine


class SimulatedTrainer(ErgotrainerDriver):
    modes = (LEVEL, POWER, CADENCE)

    def __init__(self, setup: Setup, port: str, line: Line | None = None) -> None:
        self._line = line or SerialLine(port)
        self._port = port
        self._load = Load(LEVEL, setup.ergotrainer.level)
        self._partial = b""

    def set_level(self, level: float) -> None:
        self.set_load(Load(LEVEL, level))

    def set_load(self, load: Load) -> None:
        self._load = load

    def read(self) -> Reading | None:
        *lines, self._partial = (self._partial + self._line.read()).split(b"\n")
        self._line.write(f"{self._load.mode} {self._load.target}\n".encode())
        try:
            return Reading(*map(float, lines[-1].split())) if lines else None
        except (ValueError, TypeError) as error:
            raise DeviceError(f"{self._port} answered {lines[-1]!r}") from error

    def close(self) -> None:
        self._line.close()


class TrainerEmulator:
    def __init__(self, ergometer: Ergometer) -> None:
        self._ergometer = ergometer
        self._partial = b""

    def receive(self, data: bytes) -> bytes:
        *lines, self._partial = (self._partial + data).split(b"\n")
        if not lines:
            return b""
        crank, (mode, target) = self._ergometer, lines[-1].decode().split()
        crank.command(mode, float(target))
        return f"{crank.level} {crank.power_w} {crank.cadence_rpm}\n".encode()
