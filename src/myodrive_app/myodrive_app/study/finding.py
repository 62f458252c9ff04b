"""Finds the bags below a folder."""

import os
from pathlib import Path

from myodrive.errors import MyodriveError

_STORAGE = (".mcap", ".db3", ".zstd")


def bags_below(folder: Path) -> list[Path]:
    """In the order of their paths, damaged ones too. Hidden folders are passed over."""
    if not folder.is_dir():
        raise MyodriveError(f"{folder} is not a folder; give the one that holds the bags")
    found = []
    for place, folders, files in os.walk(folder):
        is_bag = any(name == "metadata.yaml" or name.endswith(_STORAGE) for name in files)
        folders[:] = [] if is_bag else [name for name in folders if not name.startswith(".")]
        if is_bag:
            found.append(Path(place))
    return sorted(found)
