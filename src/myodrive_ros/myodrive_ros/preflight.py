"""Everything that can be found wrong before a process starts."""

import os
import time
from pathlib import Path

from myodrive.control.laws import LAWS
from myodrive.errors import MyodriveError
from myodrive.estimators.stage import DriveEstimator
from myodrive.setup import Setup
from myodrive_devices.daq import DAQS
from myodrive_devices.ergotrainers import ERGOTRAINERS
from myodrive_devices.stimulators import STIMULATORS


def check_setup(setup: Setup) -> None:
    DriveEstimator.for_setup(setup)
    LAWS.load(setup.controller.law)(setup)
    DAQS.load(setup.daq.driver).check(setup)
    STIMULATORS.load(setup.stimulator.driver).check(setup)
    if setup.ergotrainer.driver != "none":
        ERGOTRAINERS.load(setup.ergotrainer.driver)
    port = setup.stimulator.port
    if setup.stimulator.driver != "emulated" and not (port and Path(port).exists()):
        raise MyodriveError(f"no stimulator port {port or 'is given'}; check stimulator.port")


def new_bag_path(setup: Setup, asked: Path | None) -> Path:
    """A place for the bag that is free, and can be written."""
    path = asked
    if path is None:
        stem = f"trials/{setup.name}_{time.strftime('%Y-%m-%d_%H-%M-%S')}"
        names = (stem, *(f"{stem}_{k}" for k in range(2, 100)))
        path = next(Path(name) for name in names if not Path(name).exists())
    if path.exists() or path.is_symlink():
        raise MyodriveError(f"{path} exists, and a bag is never overwritten; choose another --out")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise MyodriveError(f"cannot write into {folder}; choose another --out")
    return path
