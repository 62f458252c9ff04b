"""What each process of a trial printed, kept with the trial's bag."""

import itertools
import time
from contextlib import suppress
from pathlib import Path

LOGS = "logs"
"""The folder within a bag's."""


def append_log(folder: Path, process: str, text: bytes) -> None:
    with suppress(OSError):  # the disk may be full, and the trial has to end in order all the same
        folder.mkdir(exist_ok=True)
        with (folder / f"{process}.log").open("ab") as log:
            log.write(text)


def ending(process: str, code: int, outcome: str | None = None) -> bytes:
    """A log's last line."""
    why = f": it {outcome}" if outcome else ""
    return f"{time.strftime('%F %T')} {process} ended with code {code}{why}\n".encode()


def set_logs_aside(bag: Path) -> Path | None:
    """For a trial that leaves no bag. Returns where its logs now are."""
    names = (f"{bag.name}_{LOGS}{f'_{k}' if k > 1 else ''}" for k in itertools.count(1))
    with suppress(OSError):
        kept = (bag / LOGS).rename(next(p for p in map(bag.with_name, names) if not p.exists()))
        with suppress(OSError):
            bag.rmdir()
        return kept
    return None
