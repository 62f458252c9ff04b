"""The frames of ScienceMode 2, 3 and 4: F0, an escaped header, a stuffed body, 0F."""

from collections.abc import Callable
from typing import NamedTuple

_START, _STOP, _ESCAPE, _KEY = 0xF0, 0x0F, 0x81, 0x55
_LONGEST = 1200


class Packet(NamedTuple):
    number: int
    command: int
    data: bytes = b""


class Framing:
    def __init__(self, header: Callable[[bytes], bytes]) -> None:
        """`header` gives the length and checksum of a stuffed body."""
        self._header = header
        self.header_bytes = 1 + 2 * len(header(b""))

    def frame(self, body: bytes) -> bytes:
        reserved = (_START, _STOP, _ESCAPE)
        stuffed = b"".join(_escaped(byte) if byte in reserved else bytes([byte]) for byte in body)
        return self.opening(stuffed) + stuffed + bytes([_STOP])

    def opening(self, stuffed: bytes) -> bytes:
        return bytes([_START]) + b"".join(map(_escaped, self._header(stuffed)))


class Deframer:
    """Takes bytes however they are cut, and gives each whole body; None for what is not one."""

    def __init__(self, framing: Framing) -> None:
        self._framing = framing
        self._held = b""

    def feed(self, data: bytes) -> list[bytes | None]:
        held, opening = self._held + data, self._framing.header_bytes
        found: list[bytes | None] = []
        while held:
            # An escaped byte of the header may itself look like a start or a stop.
            shaped = held[0] == _START and set(held[1:opening:2]) <= {_ESCAPE}
            ends = [k for mark in (_STOP, _START) if (k := held.find(mark, opening)) >= 0]
            if shaped and not ends and len(held) < _LONGEST:
                break
            end = min(ends, default=0)
            stuffed = held[opening:end]
            if shaped and held[end] == _STOP and held.startswith(self._framing.opening(stuffed)):
                found.append(_unstuffed(stuffed))
                held = held[end + 1 :]
            else:
                found += [None] * (found[-1:] != [None])
                held = held[k:] if (k := held.find(_START, 1)) > 0 else b""
        self._held = held
        return found


def _escaped(byte: int) -> bytes:
    return bytes([_ESCAPE, byte ^ _KEY])


def _unstuffed(stuffed: bytes) -> bytes:
    each = iter(stuffed)
    return bytes(next(each, _KEY) ^ _KEY if byte == _ESCAPE else byte for byte in each)
