"""Reads a trial back from its bag."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TypeVar

from rosbags.highlevel import AnyReader

from myodrive.errors import MyodriveError
from myodrive.records import Trial, trial_of
from myodrive.setup import parse_setup
from myodrive_ros.bags.trial_record import FORMAT_VERSION
from myodrive_ros.bags.typestore import typestore
from myodrive_ros.bags.writer import METADATA, salvage
from myodrive_ros.convert import to_record
from myodrive_ros.topics import TOPIC_OF, TRIAL

R = TypeVar("R")

_MCAP_END = b"\x89MCAP0\r\n"


def is_bag(path: Path) -> bool:
    return path.is_dir() or path.suffix in (".mcap", ".db3") or path.name == METADATA


class Bag:
    """A context manager. Give it a bag's folder, or a file in it."""

    def __init__(self, path: Path) -> None:
        self.path = path.parent if path.name == METADATA else path
        self.was_cut_short = False
        with ExitStack() as self._opened, self._reading():
            self._reader = self._opened.enter_context(
                AnyReader([self._whole_bag()], default_typestore=typestore())
            )
            self._prefix, self.trial = self._find_trial()
            self.setup = parse_setup(self.trial.setup_yaml, f"the setup in {path}")
            self._opened = self._opened.pop_all()

    def __enter__(self) -> "Bag":
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()

    def records(self, kind: type[R]) -> Iterator[R]:
        return (record for _, record in self.timed_records(kind))

    def timed_records(self, *kinds: type) -> Iterator[tuple[int, Any]]:
        """This trial's records in the order of recording, each with that time in ns."""
        wanted = {self._prefix + TOPIC_OF[kind].name: kind for kind in kinds}
        connections = [c for c in self._reader.connections if c.topic in wanted]
        with self._reading():
            for connection, time_ns, data in (
                self._reader.messages(connections) if connections else ()
            ):
                message = self._reader.deserialize(data, connection.msgtype)
                record: object = to_record(wanted[connection.topic], message)
                if trial_of(record) in (None, self.trial.trial_id):
                    yield time_ns, record

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except MyodriveError:
            raise
        except Exception as error:  # damage surfaces as whatever the decoder it meets will raise
            raise MyodriveError(f"{self.path} is no readable bag ({error}); check it") from error

    def _whole_bag(self) -> Path:
        if not self.path.exists():
            raise MyodriveError(f"no such bag: {self.path}; check the path")
        files = sorted(self.path.glob("*.mcap")) if self.path.is_dir() else [self.path]
        if len(files) == 1 and files[0].suffix == ".mcap" and _is_cut_short(files[0]):
            # Mended in a copy: the bag may still be being written.
            self.was_cut_short = True
            copy = Path(self._opened.enter_context(tempfile.TemporaryDirectory()), "bag")
            salvage(files[0], copy)
            return copy
        if (self.path / METADATA).exists():
            return self.path
        if len(files) != 1:
            raise MyodriveError(f"{self.path} is no bag; give a folder that holds a {METADATA}")
        return files[0]

    def _find_trial(self) -> tuple[str, Trial]:
        connections = [c for c in self._reader.connections if c.msgtype == TRIAL.message]
        for connection, _, data in self._reader.messages(connections) if connections else ():
            trial = to_record(Trial, self._reader.deserialize(data, connection.msgtype))
            if trial.format_version > FORMAT_VERSION:
                raise MyodriveError(f"{self.path} is from a later release; upgrade myodrive")
            return connection.topic.removesuffix(TRIAL.name), trial
        held = ", ".join(sorted({c.topic for c in self._reader.connections})) or "nothing"
        raise MyodriveError(f"{self.path} holds {held}, but no myodrive trial; give a trial's bag")


def _is_cut_short(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - len(_MCAP_END), 1))
        return file.read() != _MCAP_END
