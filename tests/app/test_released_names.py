"""released_names.txt has each module of release 28f410c, followed by its public names."""

import importlib
import importlib.util
import subprocess
import sys

from myodrive.moved import MOVED
from support import ROOT


def test_every_released_name_can_still_be_imported():
    missing = []
    for line in (ROOT / "tests/released_names.txt").read_text().splitlines():
        path, *names = line.split()
        if path == "myodrive_ros.launching" and not importlib.util.find_spec("launch_ros"):
            assert importlib.util.find_spec(path)
            continue
        module = importlib.import_module(path)
        missing += [f"{path}.{name}" for name in names if not hasattr(module, name)]
    assert not missing


def test_an_old_path_gives_the_very_same_module():
    for old in ("myodrive_ros.trial", "myodrive_devices.files"):
        assert importlib.import_module(old) is importlib.import_module(MOVED[old])
    old, new = (
        importlib.import_module(f"{p}.files.reader") for p in ("myodrive_devices", "myodrive")
    )
    assert (old, old.__name__) == (new, "myodrive.files.reader")


def test_an_old_path_works_as_the_first_import_and_as_a_program(tmp_path):
    first = "from myodrive_devices.files.recording import Recording"
    subprocess.run([sys.executable, "-c", first], check=True)
    command = [sys.executable, "-m", "myodrive_ros.republish", tmp_path / "none", "cycling"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr[:19]) == (1, "replay: no such bag")
