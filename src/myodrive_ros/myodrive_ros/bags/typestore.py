"""Our message definitions, for the rosbags library."""

import os
import sys
from functools import cache
from pathlib import Path

from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from myodrive.errors import MyodriveError


def definitions_folder() -> Path:
    prefixes = [
        *filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)),
        sys.prefix,
    ]
    folders = (Path(prefix, "share/myodrive_msgs/msg") for prefix in prefixes)
    folder = next((folder for folder in folders if folder.is_dir()), None)
    if folder is None:
        raise MyodriveError("myodrive_msgs is missing; install myodrive in a virtual environment")
    return folder


@cache
def typestore() -> Typestore:
    types = {}
    for path in definitions_folder().glob("*.msg"):
        text = path.read_text(encoding="utf-8")
        types.update(get_types_from_msg(text, f"myodrive_msgs/msg/{path.stem}"))
    store = get_typestore(Stores.ROS2_JAZZY)
    store.register(types)
    return store
