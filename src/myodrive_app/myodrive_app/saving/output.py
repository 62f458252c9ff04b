"""Files that commands write: whole or not at all, and never over another unasked."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from myodrive.errors import MyodriveError


def check_output(path: Path, force: bool, source: Path) -> None:
    if path.is_dir():
        raise MyodriveError(f"{path} is a folder; give a file's name")
    if path.exists() and source.exists() and path.samefile(source):
        raise MyodriveError(f"{path} is the recording itself; write to another file")
    if path.is_file() and not force:
        raise MyodriveError(f"{path} exists; choose another name, or overwrite it with --force")
    if not path.parent.is_dir():
        raise MyodriveError(f"there is no folder {path.parent}; make it first")


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """Gives a draft to write, which takes the file's place if all goes well."""
    if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
        yield path
        return
    path = path.resolve()
    draft = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
