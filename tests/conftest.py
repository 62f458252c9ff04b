import os
from collections import Counter, defaultdict

# Before NumPy is imported: BLAS threads only slow the tiny matrices here.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

# A busy machine must not fail a property, nor chance make one run differ from the next.
settings.register_profile(
    "steady", deadline=None, derandomize=True, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("steady")
pytest.register_assert_rewrite("support", "lab", "live_trial", "browser", "manual", "campaign")


@pytest.fixture(autouse=True, scope="session")
def own_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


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


def pytest_sessionstart(session):
    """Compiles once, before the workers start and before any test waits for a trial."""
    if not hasattr(session.config, "workerinput"):
        from myodrive.compiled import compile_all

        compile_all()


def pytest_addoption(parser):
    parser.addoption("--injections", type=int, default=0, help="fail with fewer faults injected")


def pytest_sessionfinish(session):
    if least := session.config.getoption("injections"):
        passed = session.config.pluginmanager.get_plugin("terminalreporter").stats.get("passed", [])
        if sum(len(dict(each.user_properties).get("injections", ())) for each in passed) < least:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED


def pytest_terminal_summary(terminalreporter):
    """The fault campaign's figures."""
    sessions = [dict(report.user_properties) for report in terminalreporter.stats.get("passed", [])]
    kinds = defaultdict(list)
    for name, last_s, cause in (each for s in sessions for each in s.get("injections", ())):
        kinds[name if name.endswith(("launcher", "tones")) else name.split()[0]].append(
            (last_s, cause)
        )
    if not kinds:
        return
    count, pulses = sum(map(len, kinds.values())), sum(s.get("pulses", 0) for s in sessions)
    terminalreporter.section(f"{count} injections in the sessions that passed, {pulses} pulses")
    for kind, results in sorted(kinds.items()):
        lasts_ms = [1000 * last_s for last_s, _ in results if last_s is not None]
        last = f"last pulse within {max(lasts_ms):3.0f} ms" if lasts_ms else ""
        causes = dict(Counter(cause or "no fault" for _, cause in results))
        terminalreporter.line(f"{kind:24}{len(results):3}  {last:26}{causes}")
