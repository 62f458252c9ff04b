import pytest

from live_trial import LiveTrial
from stalls import PAUSE_S, HostPauses, MachineStalledError


@pytest.fixture
def live(tmp_path, monkeypatch):
    trial = LiveTrial(tmp_path, monkeypatch)
    yield trial
    trial.close()


def pytest_collection_modifyitems(items):
    """A trial must stop when the machine stalls, and that fails most tests of it."""
    for item in items:
        if "live" in item.fixturenames and not item.get_closest_marker("campaign"):
            item.add_marker(pytest.mark.flaky(reruns=2, only_rerun=MachineStalledError.__name__))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    (pauses := HostPauses()).start()
    try:
        try:
            return (yield)
        finally:
            pauses.finish()
    except Exception as error:
        if pauses.longest_s >= PAUSE_S:
            reason = f"The host withheld a core for {1000 * pauses.longest_s:.0f} ms."
            raise MachineStalledError(reason) from error
        # A test that injects faults causes stalls itself, so they do not excuse it.
        live = None if item.get_closest_marker("injects") else item.funcargs.get("live")
        if live and live.stalled:
            raise MachineStalledError("The trial stopped because its data came late.") from error
        raise
