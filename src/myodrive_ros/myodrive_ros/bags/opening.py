"""Opens any rosbag2 bag: MCAP or SQLite, split, compressed or cut short."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from rosbags.highlevel import AnyReader
from rosbags.interfaces import Connection
from rosbags.typesys.store import Typestore

from myodrive.errors import MyodriveError
from myodrive_ros.bags.typestore import typestore
from myodrive_ros.bags.writer import METADATA, salvage

CUT_SHORT = "The bag was cut short; what is whole of it was read."

_STORAGE = (".mcap", ".db3")
_PLAIN = re.compile(r"^  compression_mode: (''|\"\")$", re.M)
_MCAP_END = b"\x89MCAP0\r\n"


class NoRoomError(MyodriveError):
    """The bag may well be sound."""


def is_bag(path: Path) -> bool:
    return path.is_dir() or path.suffix in _STORAGE or path.name == METADATA


class AnyBag:
    """Give it a bag's folder, or a file in it."""

    def __init__(self, path: Path) -> None:
        self.path = path.parent if path.name == METADATA else path
        self.was_cut_short = False
        with ExitStack() as self._opened, self.reading():
            self._reader = self._opened.enter_context(
                AnyReader([self._whole_bag()], default_typestore=typestore())
            )
            self._opened = self._opened.pop_all()

    @property
    def connections(self) -> list[Connection]:
        return self._reader.connections

    @property
    def contents(self) -> str:
        """For an error message."""
        held = sorted({f"{c.topic} ({c.msgtype})" for c in self.connections})
        more = f" and {len(held) - 8} more" if len(held) > 8 else ""
        return ", ".join(held[:8]) + more or "nothing"

    @property
    def typestore(self) -> Typestore:
        """The message definitions as this bag has them."""
        return self._reader.typestore

    def messages(self, connections: list[Connection]) -> Iterator[tuple[str, int, Any]]:
        """Topic, time in ns, and message, in the order of recording."""
        with self.reading():
            for connection, time_ns, data in self.raw_messages(connections):
                yield connection.topic, time_ns, self._reader.deserialize(data, connection.msgtype)

    def raw_messages(
        self, connections: list[Connection]
    ) -> Iterator[tuple[Connection, int, bytes]]:
        with self.reading():
            yield from self._reader.messages(connections) if connections else ()

    def close(self) -> None:
        self._opened.close()

    @contextmanager
    def reading(self) -> Iterator[None]:
        try:
            yield
        except MyodriveError:
            raise
        except Exception as error:  # damage surfaces as whatever the decoder it meets will raise
            raise MyodriveError(f"{self.path} is no readable bag ({error}); check it") from error

    def _whole_bag(self) -> Path:
        if not self.path.exists():
            raise MyodriveError(f"no such bag: {self.path}; check the path")
        files = [self.path]
        if self.path.is_dir():
            files = [file for file in self.path.iterdir() if file.suffix in _STORAGE]
        if len(files) == 1 and files[0].suffix == ".mcap" and _is_cut_short(files[0]):
            # Mended in a copy: the bag may still be being written.
            self.was_cut_short = True
            try:
                copy = Path(self._opened.enter_context(tempfile.TemporaryDirectory()), "bag")
                salvage(files[0], copy)
            except OSError as error:
                raise NoRoomError(
                    f"{self.path} was cut short, and is kept; reading it needs room for a copy "
                    f"({error.strerror}); free some space, or set TMPDIR"
                ) from error
            return copy
        if (self.path / METADATA).exists():
            # One plain MCAP file says all that the metadata does, which is slow to read.
            text = (self.path / METADATA).read_text(encoding="utf-8", errors="replace")
            plain = [file.suffix for file in files] == [".mcap"] and _PLAIN.search(text)
            return (
                files[0]
                if plain and text.count(".mcap") == text.count(files[0].name)
                else self.path
            )
        if len(files) != 1 or files[0].suffix not in _STORAGE:
            raise MyodriveError(f"{self.path} is no bag; give a folder that holds a {METADATA}")
        return files[0]


def _is_cut_short(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - len(_MCAP_END), 1))
        return file.read() != _MCAP_END
