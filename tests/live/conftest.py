import pytest

from live_trial import LiveTrial


@pytest.fixture
def live(tmp_path, monkeypatch):
    trial = LiveTrial(tmp_path, monkeypatch)
    yield trial
    trial.close()
