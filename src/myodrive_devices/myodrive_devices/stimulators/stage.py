"""The stimulator stage: the gate, with a driver behind it."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace

from myodrive.records import Alarm, StimDelivered
from myodrive.safety.gate import MAX_LATENESS_S, Gate
from myodrive_devices.errors import DeviceError
from myodrive_devices.stimulators.base import StimulatorDriver


class Stimulator:
    def __init__(
        self, gate: Gate, connect: Callable[[], StimulatorDriver], clock: Callable[[], float]
    ) -> None:
        self.gate = gate
        self._connect = connect
        self._clock = clock
        self._driver: StimulatorDriver | None = connect()
        self._unacknowledged: deque[StimDelivered] = deque()

    @property
    def awaits_acknowledgement(self) -> bool:
        return bool(self._unacknowledged)

    def service(self) -> list[StimDelivered]:
        """Send what is due. Returns the pulses that the device has since acknowledged."""
        if self._driver is None:
            return []
        delivered = []
        try:
            # Errors are read first, so that no pulse follows one.
            count = self._driver.poll(self._clock())
            delivered = [self._unacknowledged.popleft() for _ in range(count)]
            self._send_due(self._driver)
        except DeviceError as error:
            self.gate.trip(Alarm("device_error", str(error)))
            self._disconnect()
        return delivered

    def reset(self) -> None:
        """Clear a fault. A device that failed must first answer again, or this raises."""
        if self._driver is None:
            self._driver = self._connect()
        self.gate.reset()

    def close(self) -> None:
        self.gate.stop(self._clock(), "the end of the trial")
        self._disconnect()

    def _send_due(self, driver: StimulatorDriver) -> None:
        now_s = self._clock()
        for released in self.gate.release(now_s, driver.ready(now_s)):
            pulse = driver.fit(released.pulse)
            # The process may have been frozen since the gate looked.
            if pulse is not None and self._clock() - now_s < MAX_LATENESS_S:
                driver.send(pulse, now_s)
                self.gate.note_sent(pulse)
                self._unacknowledged.append(replace(released, pulse=pulse))

    def _disconnect(self) -> None:
        if self._driver is not None:
            self._driver.close()
        self._driver = None
        self._unacknowledged.clear()
