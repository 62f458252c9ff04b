"""Everything that can be found wrong before a process starts."""

import time
from pathlib import Path

from myodrive.control.commutator import Commutator
from myodrive.control.controller import Controller
from myodrive.errors import MyodriveError
from myodrive.estimators.stage import DriveEstimator
from myodrive.setup import Setup
from myodrive_devices.daq import DAQS
from myodrive_devices.ergotrainers.stage import check_loads
from myodrive_devices.stimulators import STIMULATORS


def check_setup(setup: Setup) -> None:
    DriveEstimator.for_setup(setup)
    law = Controller(setup).law
    usable = any(setup.profile.muscles[name].closes_loop for name in setup.recorded_muscles)
    if law and law.effort_driven and not usable:
        raise MyodriveError(
            "the calibration found the EMG too poor to close the loop; "
            "calibrate again, or choose a protocol of preset stimulation"
        )
    DAQS.load(setup.daq.driver).check(setup)
    STIMULATORS.load(setup.stimulator.driver).check(setup)
    Commutator(setup)
    check_loads(setup)
    port = setup.stimulator.port
    if setup.stimulator.driver != "emulated" and not (port and Path(port).exists()):
        raise MyodriveError(f"no stimulator port {port or 'is given'}; check stimulator.port")


def reserve_bag(name: str, asked: Path | None) -> Path:
    """Make the bag's folder. That is also the test that it is free, so no two trials share it."""
    stem = f"trials/{name}_{time.strftime('%Y-%m-%d_%H-%M-%S')}"
    numbered = [Path(stem), *(Path(f"{stem}_{k}") for k in range(2, 100))]
    for path in numbered if asked is None else [asked]:
        try:
            path.resolve().mkdir(parents=True)
        except FileExistsError:
            continue
        except OSError as error:
            raise MyodriveError(
                f"cannot make {path}: {error.strerror}; choose another --out"
            ) from error
        return path if path.exists() else path.resolve()
    raise MyodriveError(f"{path} exists, and a bag is never overwritten; choose another --out")
