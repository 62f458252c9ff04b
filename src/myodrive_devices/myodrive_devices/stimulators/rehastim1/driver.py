"""The host sends every single pulse: the device has no watchdog to end a train of its own."""

import contextlib
import math
import time
from collections import deque
from dataclasses import replace

from myodrive.errors import MyodriveError
from myodrive.records import Pulse
from myodrive.setup import Setup
from myodrive_devices.errors import DeviceError
from myodrive_devices.serial_line import Line, SerialLine
from myodrive_devices.stimulators.base import StimulatorDriver
from myodrive_devices.stimulators.rehastim1 import codec

_HANDSHAKE_S = 3.0
# A device that stalls would fire its backlog in a burst, so nothing is sent behind a late ack.
_OVERDUE_S = 0.04
_ACK_TIMEOUT_S = 0.25


class RehaStim1(StimulatorDriver):
    def __init__(self, line: Line, port: str) -> None:
        self._line = line
        self._port = port
        self._sent_s: deque[float] = deque()

    @classmethod
    def check(cls, setup: Setup) -> None:
        for name, muscle in zip(setup.muscles, setup.muscle_profiles, strict=True):
            pulse = muscle.pulse
            if pulse.max_current_ma > codec.MAX_CURRENT_MA or not (
                codec.MIN_WIDTH_US <= pulse.max_width_us <= codec.MAX_WIDTH_US
            ):
                raise MyodriveError(
                    f"a RehaStim 1 gives up to {codec.MAX_CURRENT_MA} mA at {codec.MIN_WIDTH_US} "
                    f"to {codec.MAX_WIDTH_US} µs; change the pulse of '{name}' in the profile"
                )

    @classmethod
    def open(cls, setup: Setup, port: str) -> "RehaStim1":
        line = SerialLine(port, baudrate=115200, stopbits=2, rtscts=True)
        try:
            # The stop also ends a train that another program left running.
            line.write(codec.STOP)
            deadline_s = time.monotonic() + _HANDSHAKE_S
            while not (answer := line.read()) and time.monotonic() < deadline_s:
                time.sleep(0.005)
            if answer != codec.STOP_ACK:
                raise DeviceError(f"no RehaStim 1 answers on {port}; switch it to ScienceMode")
        except DeviceError:
            line.close()
            raise
        return cls(line, port)

    def ready(self, now_s: float) -> bool:
        return not self._sent_s or now_s - self._sent_s[0] < _OVERDUE_S

    def fit(self, pulse: Pulse) -> Pulse | None:
        steps = min(pulse.current_ma, codec.MAX_CURRENT_MA) // codec.CURRENT_STEP_MA
        width_us = math.floor(min(pulse.width_us, codec.MAX_WIDTH_US))
        if steps == 0 or width_us < codec.MIN_WIDTH_US:
            return None
        current_ma = float(steps * codec.CURRENT_STEP_MA)
        return replace(pulse, current_ma=current_ma, width_us=float(width_us))

    def send(self, pulse: Pulse, now_s: float) -> None:
        frame = codec.encode_pulse(pulse.channel, int(pulse.current_ma), int(pulse.width_us))
        self._line.write(frame)
        self._sent_s.append(now_s)

    def poll(self, now_s: float) -> int:
        answers = self._line.read()
        if answers != codec.PULSE_ACK * len(answers) or len(answers) > len(self._sent_s):
            raise DeviceError(f"{self._port} answered {answers[:8].hex(' ')}; check the stimulator")
        for _ in answers:
            self._sent_s.popleft()
        if self._sent_s and now_s - self._sent_s[0] > _ACK_TIMEOUT_S:
            raise DeviceError(f"{self._port} did not acknowledge a pulse; check the stimulator")
        return len(answers)

    def close(self) -> None:
        with contextlib.suppress(DeviceError):  # a lost device gets no more pulses either
            self._line.write(codec.STOP)
        self._line.close()
