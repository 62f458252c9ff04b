import os

# Before NumPy is imported: BLAS threads only slow the tiny matrices here.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest

pytest.register_assert_rewrite("support", "live_trial")


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Calls the myodrive command in an empty folder; gives exit code, output and errors."""
    from myodrive_app.cli import main

    monkeypatch.chdir(tmp_path)

    def call(*args):
        code = main([str(arg) for arg in args])
        return code, *capsys.readouterr()

    return call


@pytest.fixture
def refused(cli):
    """Calls the command, expects one line of error and nothing else, and gives that line."""

    def call(*args):
        code, out, err = cli(*args)
        assert (code, out, err.count("\n")) == (2, "", 1)
        return err

    return call


@pytest.fixture(scope="session")
def simulated_bag(tmp_path_factory):
    from myodrive_app.cli import main

    path = tmp_path_factory.mktemp("bags") / "ride"
    assert main(["simulate", "cycling", "--duration", "5", "--out", str(path)]) == 0
    return path
