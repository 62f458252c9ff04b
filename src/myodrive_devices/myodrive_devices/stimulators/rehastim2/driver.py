"""Single pulses on a RehaStim 2. Only the gate's loop feeds its watchdog."""

import itertools
import math
from typing import Any, ClassVar

from myodrive.records import Pulse
from myodrive_devices.serial_line import Line
from myodrive_devices.stimulators.framing import Deframer, Packet
from myodrive_devices.stimulators.rehastim2 import codec
from myodrive_devices.stimulators.rehastim2.codec import Command
from myodrive_devices.stimulators.rehastim2.motomed import Motomed
from myodrive_devices.stimulators.serial_driver import Rating, SerialStimulator

# A question, and not the mute watchdog command, so that a dead link shows between pulses too.
_ASK_EVERY_S = 0.3
_SILENT_S = 0.25


class RehaStim2(SerialStimulator):
    # Where its document and its README differ, the narrower figure counts.
    rating = Rating(
        "RehaStim 2",
        channels=8,
        step_ma=2,
        max_current_ma=126,
        min_width_us=20,
        max_width_us=500,
        max_rate_hz=40,
        min_doublet_ms=8,
    )
    line_settings: ClassVar[dict[str, Any]] = {"baudrate": 460800, "parity": "E"}

    def __init__(self, line: Line, port: str) -> None:
        super().__init__(line, port)
        self.motomed = Motomed(self._write, port)
        self._deframer = Deframer(codec.FRAMING)
        self._numbers = itertools.cycle(codec.NUMBERS)
        self._asked_s = -math.inf
        self._answered = True

    def send(self, pulse: Pulse, now_s: float) -> None:
        data = codec.PULSE.pack(pulse.channel - 1, int(pulse.width_us), int(pulse.current_ma))
        self._unanswered.append((now_s, self._write(Command.SINGLE_PULSE, data)))

    def _shake_hands(self) -> None:
        def idle() -> bool:
            packets = [packet for packet in self._packets() if packet]
            for init in [p for p in packets if p.command == Command.INIT][-1:]:
                self._line.write(codec.encode(Packet(init.number, Command.INIT_ACK, b"\0")))
                self._write(Command.GET_MODE)
            return any(p.command == Command.GET_MODE + 1 and p.data == b"\0\0" for p in packets)

        # A device that is still in an earlier session drops it when its watchdog runs out.
        self._await(idle)

    def _take_answers(self, now_s: float) -> None:
        for packet in self._packets():
            if packet is None:
                raise self._error("sent a corrupt packet")
            if not self.motomed.take(packet, now_s):
                self._take(packet)
        if not self._answered and now_s - self._asked_s > _SILENT_S:
            raise self._error("has fallen silent")
        if self._answered and now_s - self._asked_s > _ASK_EVERY_S:
            self._write(Command.GET_MODE)
            self._asked_s, self._answered = now_s, False

    def _take(self, packet: Packet) -> None:
        result = codec.result_of(packet)
        if packet.command == Command.STIMULATION_ERROR:
            raise self._error(f"reports {codec.STIMULATION_ERRORS.get(result, f'error {result}')}")
        if packet.command == Command.INIT:
            raise self._error("has restarted, or its watchdog ran out")
        if packet.command not in (Command.SINGLE_PULSE + 1, Command.GET_MODE + 1):
            raise self._error(f"sent the unexpected command {packet.command}")
        if packet.command == Command.GET_MODE + 1 and result in (0, -8):  # busy is alive too
            self._answered = True
        elif result:
            raise self._error(f"refused a command, for {codec.RESULTS.get(result, result)}")
        else:
            self._acknowledged(packet.number)

    def _say_stop(self) -> None:
        self._write(Command.STOP)
        self.motomed.end()

    def _packets(self) -> list[Packet | None]:
        return [codec.decode(body) for body in self._deframer.feed(self._line.read())]

    def _write(self, command: int, data: bytes = b"") -> int:
        number = next(self._numbers)
        self._line.write(codec.encode(Packet(number, command, data)))
        return number
