"""What the console's pages say, in a real Chromium, of chosen moments of simulated trials."""

import time
from dataclasses import replace

import numpy as np
import pytest

from browser import chromium, opened
from myodrive.protocols.schedule import schedule
from myodrive.records import Drive, Intensity, ProtocolState, StimState
from myodrive.setup import load_setup
from myodrive_app.browser.frames import Frame, TrialView, as_json
from myodrive_app.browser.scope import Scope
from myodrive_app.browser.server import Server
from myodrive_app.live.snapshot import Snapshot
from myodrive_ros.offline.simulated_trial import simulated

pytest.importorskip("playwright.sync_api")


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


def moment(name, **step):
    """An armed trial whose law asks for everything, and in which no pulse has come."""
    trial = simulated(load_setup(name, ["duration_s=0.3"]))
    drive, intensity, state = (trial.all(kind)[-1] for kind in (Drive, Intensity, ProtocolState))
    now = Snapshot(
        StimState(1, "armed", 7, "", "", 0, 0),
        drive=drive,
        intensity=replace(intensity, charge=np.ones(len(drive.muscles))),
        step=replace(state, **step),
    )
    return load_setup(name), now


def read(browser, path, setup, now, expression):
    """The page is read in the same turn as it is found to show the frame, before that ages."""
    view, deadline_s = TrialView(setup, 1, False), time.monotonic() + 60
    with Server(0, lambda: None) as server:
        page = opened(browser, server.url + path)
        shown = "!document.body.matches('.offline') && !/starting/i.test(document.body.innerText)"
        while time.monotonic() < deadline_s:
            own = {"frame_s": time.monotonic(), "notes": [], "remark": "", "keeps": None}
            state = as_json(view.state(now) | Scope(setup).state() | own)
            server.show(Frame(view.description, state, ()))
            if found := page.evaluate(
                f"$ = s => document.querySelector(s), {shown} && {expression}"
            ):
                break
        assert page.complaints == []
        page.close()
    return found


@pytest.mark.parametrize(("name", "said"), [("unassisted", "off"), ("assisted", "on")])
def test_the_participant_is_told_of_stimulation_only_in_a_step_that_has_it(browser, name, said):
    names = [step.name for step in schedule(load_setup("wrist_grip"), 1)]
    setup, now = moment("wrist_grip", index=names.index(f"angle_{name}"))
    state = read(browser, "participant", setup, now, "$('#state').textContent")
    assert state == f"Stimulation {said}"


def test_progress_is_by_time_and_the_amber_bar_by_the_pulses_that_came(browser):
    setup, now = moment("training", index=2, elapsed_s=30, duration_s=1440)
    parts = "[$('#progress').style.width, $('.stim i').style.width, $('.pulse').textContent]"
    assert read(browser, "", setup, now, parts) == ["15%", "0%", "no pulse"]
