"""Both ends of a serial line: the port that a driver opens, and the one an emulator offers."""

import os
import termios
import tty
from pathlib import Path
from typing import Any, Protocol

import serial

from myodrive_devices.errors import DeviceError


class Line(Protocol):
    """Neither call waits for the other end."""

    def write(self, data: bytes) -> None: ...

    def read(self) -> bytes: ...

    def close(self) -> None: ...


class SerialLine:
    def __init__(self, port: str, **settings: Any) -> None:
        self._name = port
        if os.path.realpath(port).startswith("/dev/pts/"):
            settings.pop("parity", None)  # an emulator's terminal has none, and refuses it
        try:
            self._port = serial.Serial(port, timeout=0, write_timeout=0, exclusive=True, **settings)
        except (OSError, ValueError, termios.error) as error:
            reason = os.strerror(code) if (code := getattr(error, "errno", None)) else error
            raise DeviceError(f"cannot open {port} ({reason}); check the cable and port") from error

    def write(self, data: bytes) -> None:
        # pyserial spins when the line is full; bytes that must wait would be late pulses anyway.
        try:
            written = os.write(self._port.fileno(), data)
        except OSError as error:
            raise self._lost(error) from error
        if written < len(data):
            raise self._lost("it takes no more bytes")

    def read(self) -> bytes:
        try:
            return self._port.read(4096)
        except OSError as error:
            raise self._lost(error) from error

    def close(self) -> None:
        self._port.close()

    def _lost(self, reason: object) -> DeviceError:
        return DeviceError(f"lost {self._name} ({reason}); check the cable, then start again")


class PseudoTerminal:
    """The device's end. A driver opens `link` as it would a real port."""

    def __init__(self, link: Path) -> None:
        # Holding the driver's end open too keeps reads from failing while no driver is attached.
        self._device_end, self._driver_end = os.openpty()
        tty.setraw(self._driver_end)
        os.set_blocking(self._device_end, False)
        self._link = link
        link.symlink_to(os.ttyname(self._driver_end))

    def fileno(self) -> int:
        return self._device_end

    def write(self, data: bytes) -> None:
        try:
            os.write(self._device_end, data)
        except BlockingIOError:
            return  # a real device also talks on, whether or not the host listens

    def read(self) -> bytes:
        try:
            return os.read(self._device_end, 4096)
        except BlockingIOError:
            return b""

    def close(self) -> None:
        self._link.unlink(missing_ok=True)
        os.close(self._device_end)
        os.close(self._driver_end)
