"""Finds the bags below a folder."""

import os
from pathlib import Path

from myodrive.errors import MyodriveError

STORAGE = (".mcap", ".db3", ".zstd")


def bags_below(folder: Path) -> list[Path]:
    """In the order of their paths, damaged ones too. Hidden folders are passed over.

    A folder that may not be read is given as well, so that it is named and not silently missed.
    """
    if not folder.is_dir():
        raise MyodriveError(f"{folder} is not a folder; give the one that holds the bags")
    found, seen = list[Path](), set[str]()
    walk = os.walk(folder, onerror=lambda e: found.append(Path(e.filename)), followlinks=True)
    for place, folders, files in walk:
        if (real := os.path.realpath(place)) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        if any(name == "metadata.yaml" or name.endswith(STORAGE) for name in files):
            found.append(Path(place))
    return sorted(found)
