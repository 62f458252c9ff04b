"""A study's whole path in a real Chromium, from a new participant to the progress page."""

import csv
import os
import re
import signal
from itertools import pairwise
from pathlib import Path

import pytest
import yaml

from browser import chromium, opened
from live_trial import MYODRIVE
from myodrive.records import StimState, Trim
from myodrive.setup.loading import load_profile
from myodrive_ros.bags import Bag

expect = pytest.importorskip("playwright.sync_api").expect

MARKUP = '=1+1 <img src=x onerror="throw 1"> & µ'
MUSCLE = "wrist_extensor"
CEILING = {f"{MUSCLE}.ceiling": 32}
WAITING = "One moment, please."
BANNERS = """
    window.banners = [];
    addEventListener("DOMContentLoaded", () => {
        const banner = document.getElementById("offline");
        const note = () => banners.push(banner.textContent);
        if (banner) new MutationObserver(note).observe(banner, {childList: true});
    });"""


def children(pid):
    return [
        int(child)
        for task in Path(f"/proc/{pid}/task").iterdir()
        for child in (task / "children").read_text().split()
    ]


def fill(page, **fields):
    for name, value in fields.items():
        page.locator(f"[name='{name}']").last.fill(str(value))


def press(page, name):
    page.get_by_role("button", name=name).click()


def begin(page, button, **fields):
    fill(page, operator="AB", **fields)
    page.check("[name=unchanged]")
    press(page, button)


def enrol(page):
    fill(page, who="P07")
    press(page, "Enter their limits")
    fill(page, **{f"{MUSCLE}.limits.current_ma": 36})
    press(page, "Review and add P07")
    expect(page.locator("dialog")).to_contain_text("36 mA")
    fill(page, operator="AB")
    page.check("[name=confirmed]")
    press(page, "Save and log")
    expect(page.locator("#questions")).to_be_visible()
    for answer in page.locator("[value=no]").all():
        answer.check()
    page.check("[name=sensation][value=yes]")
    fill(page, operator="AB", cleared_by="Dr C", remark=MARKUP)
    press(page, "Record the screening")


def start_home(live):
    live.start(*MYODRIVE, "home")
    live.wait(lambda: "Home page: " in live.output)
    return re.search(r"Home page: (\S+)", live.output)[1]


def kill_home_during_a_calibration(live, page):
    begin(page, "Begin the calibration", **CEILING)
    expect(page.locator("#name")).to_have_text("calibration unstimulated")
    expect(page.locator("#name")).to_have_text("calibration ramps")
    # A busy machine may stall within a trial, but the wait between two must raise no alarm.
    banners = page.evaluate("banners")
    beside = {each for pair in pairwise(banners) if WAITING in pair for each in pair}
    assert beside == {WAITING, ""}
    live.wait(lambda: live.pulses)
    (worker,) = children(live.process.pid)
    live.pids = dict(enumerate(children(worker)))
    os.kill(worker, signal.SIGSTOP)
    try:
        expect(page.locator("#offline")).to_contain_text("No data from myodrive")
    finally:
        os.kill(worker, signal.SIGCONT)
    live.rearm()
    assert live.survivors()
    live.process.kill()
    live.process.wait()
    expect(page.locator("#offline")).to_contain_text("No profile was changed.")
    assert not live.survivors()
    (ramps,) = live.folder.glob("trials/calibration_ramps_P07_*")
    with Bag(ramps) as bag:
        assert not bag.was_cut_short


def calibrate(live, page):
    """Without the console, which saves a minute."""
    page.check("[name=unattended]")
    begin(page, "Begin the calibration", **CEILING)
    expect(page.locator("#calibrated")).to_contain_text("good")
    found = load_profile(live.folder / "profiles/P07.yaml").muscles[MUSCLE]
    for shown in (f"{found.pulse.max_current_ma:g} mA", f"{found.calibration.snr:.1f}"):
        expect(page.locator("#calibrated")).to_contain_text(shown)


def start_session(live, page, **noted):
    earlier = {state.trial_id for state in live.heard[StimState]}
    begin(page, "Start the session", **noted)
    expect(page.locator("#participant")).to_have_text("P07")
    live.wait(lambda: live.heard[StimState] and live.state.trial_id not in earlier)
    live.await_pulses()


def train(live, page, home_url):
    expect(page.locator("form")).to_contain_text(MARKUP)
    start_session(live, page, pain=1, systolic_mmhg=110, diastolic_mmhg=70, remark=MARKUP)
    page.locator("#lanes").get_by_label("Turn down").click()
    expect(page.locator("#lanes .trim")).to_have_class("trim lowered")
    lose_the_tab_that_armed(live, page, home_url)
    page.click("#end")
    expect(page.locator("#offline")).to_contain_text("The trial has ended.")
    page.click("#home")
    expect(page.locator("#before")).to_contain_text(MARKUP)
    press(page, "Keep in the profile")
    expect(page.locator(".kept")).to_be_visible()
    fill(page, pain=3)
    press(page, "Note the check")
    expect(page.locator("#noted")).not_to_have_text("not noted yet")


def lose_the_tab_that_armed(live, page, home_url):
    def armed():
        page.evaluate("for (const id of ['reset', 'arm']) document.getElementById(id).click()")
        live.await_states(3)
        return live.state.state == "armed"

    live.call("stim/stop")
    live.wait(lambda: live.state.state != "armed")
    live.wait(armed)
    page.goto(home_url)
    live.wait(lambda: live.state.state != "armed")
    page.get_by_role("link", name="Open the console").click()
    expect(page.locator("#participant")).to_have_text("P07")


@pytest.mark.slow
def test_a_study_from_a_new_participant_to_the_progress_page(live):
    rig = {"extends": "wrist_grip", "name": "lab", "protocol": "grasp_training"}
    (live.folder / "lab.yaml").write_text(yaml.safe_dump(rig))
    url = start_home(live)
    with chromium() as browser:
        page = opened(browser, url, viewport={"width": 1366, "height": 768})
        page.add_init_script(BANNERS)
        enrol(page)
        press(page, "Check the rig")
        expect(page.locator("#findings")).to_contain_text("every node ran")
        page.get_by_role("link", name="Calibration").click()
        kill_home_during_a_calibration(live, page)
        page.goto(url := start_home(live))
        page.get_by_role("link", name="P07").click()
        page.get_by_role("link", name="Calibration").click()
        expect(page.locator("#failure")).to_contain_text("was not finished")
        calibrate(live, page)
        page.get_by_role("link", name="Continue").click()
        train(live, page, url)

        (bag,) = live.folder.glob("trials/lab_P07_*")
        with Bag(bag) as recorded:
            trim = list(recorded.records(Trim))[-1].shares[0]
        assert load_profile(live.folder / "profiles/P07.yaml").muscles[MUSCLE].trim == trim < 1
        for link in ("Open the report", "Progress of P07"):
            with page.expect_popup(timeout=60_000) as popup:
                page.get_by_role("link", name=link).click()
            expect(popup.value.locator("body")).to_contain_text("P07")
            expect(popup.value.locator("body")).to_have_css(
                "background-color", "rgb(255, 255, 255)"
            )
            popup.value.close()
        with page.expect_download() as download:
            page.get_by_role("link", name="Sessions as CSV").click()
        rows = csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines())
        (row,) = (row for row in rows if row["kind"] == "session")
        noted = (row[key] for key in ("participant", "before_pain", "after_pain", "before_remark"))
        assert tuple(noted) == ("P07", "1", "3", f"'{MARKUP}")
        # The console is on another port, and nothing else may be complained of.
        assert [c for c in page.complaints if not str(c).startswith("http://127.0.0.1:")] == []
