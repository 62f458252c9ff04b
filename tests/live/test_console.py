"""The console in a real Chromium, against a running trial."""

import os
import signal
import time
from functools import partial

import pytest

from browser import chromium, console_url, opened
from myodrive.records import ErgotrainerState, Note, ProtocolMark, StimState
from myodrive.setup.loading import load_profile
from myodrive_ros.bags import Bag
from stalls import STALLS
from support import protocol, steady

expect = pytest.importorskip("playwright.sync_api").expect

MARKUP = '<img src=x onerror="throw 1"> & µ'
HAS_COLOUR = """([canvas, red, green, blue]) => {
    const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const near = (k, level) => Math.abs(data[k] - level) < 6;
    for (let k = 0; k < data.length; k += 4) {
        if (near(k, red) && near(k + 1, green) && near(k + 2, blue)) return true;
    }
}"""
AMBER, BLUE, GREEN = (242, 169, 59), (76, 195, 230), (79, 208, 143)


@pytest.fixture
def browser():
    with chromium() as running:
        yield running


def await_colour(live, canvas, colour):
    live.wait(lambda: canvas.page.evaluate(HAS_COLOUR, [canvas.element_handle(), *colour]))


def press(page, button):
    """If it is enabled just now."""
    page.evaluate("id => document.getElementById(id).click()", button)


def arm(live, page):
    """As often as it takes on a busy machine, where the tab or the loop may fall behind."""

    def armed():
        for name in ("reset", "arm"):
            press(page, name)
        live.await_states(3)
        return live.state.state == "armed"

    live.call("stim/stop")
    live.wait(lambda: live.state.state != "armed")
    live.wait(armed)


def await_stop(live, page, stop, source):
    def stopped():
        arm(live, page)
        stop()
        live.wait(lambda: live.state.state != "armed")
        live.await_states(4)
        return live.state.detail == f"stopped by {source}"

    live.wait(stopped)


def test_an_operator_runs_a_ride_from_the_console(live, browser):
    live.listen(ErgotrainerState)
    live.run(steady(0.8))
    page = opened(browser, url := console_url(live), viewport={"width": 1100, "height": 600})
    expect(page.locator("#lanes .name b").first).to_have_text("quadriceps left")
    live.await_pulses(20)
    raw, cleaned = page.locator("#lanes canvas").all()[:2]
    await_colour(live, raw, AMBER)
    await_colour(live, cleaned, BLUE)
    await_colour(live, page.locator("#dial canvas"), GREEN)

    page.fill("#note", MARKUP)
    page.press("#note", "Enter")
    expect(page.locator("#notes")).to_contain_text(MARKUP)
    expect(page.locator("#note")).to_have_value("")
    live.wait(
        lambda: (
            press(page, "heavier")
            or live.await_states(3)
            or live.heard[ErgotrainerState][-1].level > 3
        )
    )
    page.mouse.wheel(0, 5000)
    expect(page.locator("#stop")).to_be_in_viewport(ratio=1)

    await_stop(live, page, lambda: page.click("#stop"), "the operator")
    await_stop(live, page, lambda: page.press("#note", "Escape"), "the operator")
    await_stop(live, page, lambda: page.press("#heavier", "Space"), "the operator")
    # A tab that hangs is as lost as one that was closed.
    hang = "() => { const until = Date.now() + 2000; while (Date.now() < until); }"
    await_stop(live, page, lambda: page.evaluate(hang), "the loss of the tab that armed")
    # The summary and the report give the first state after the arming.
    states = live.heard[StimState]
    armed = max(k for k, state in enumerate(states) if state.state == "armed")
    assert states[armed + 1].detail == "stopped by the loss of the tab that armed"

    # Any other tab may come and go.
    live.call("stim/stop")
    live.await_states(25)
    live.rearm()
    stops = live.state.stops
    assert page.complaints == []
    page.close()
    live.await_states(15)
    assert live.state.stops == stops

    page = opened(browser, url, viewport={"width": 700, "height": 500})
    live.rearm()
    os.kill(live.pids["loop"], signal.SIGSTOP)
    expect(page.locator("#fault")).to_contain_text("stale input")
    expect(page.locator("#advice")).to_contain_text("Close other programs")
    expect(page.locator("#signals")).to_have_class("stale")
    os.kill(live.pids["loop"], signal.SIGCONT)
    live.process.send_signal(signal.SIGSTOP)
    expect(page.locator("#offline")).to_contain_text("No data from myodrive")
    live.process.send_signal(signal.SIGCONT)
    arm(live, page)
    page.close()
    live.wait(lambda: live.state.state != "armed")

    page = opened(browser, url)
    expect(page.locator("#name")).to_have_text("cycling")
    page.click("#end")
    expect(page.locator("#offline")).to_contain_text(f"The trial has ended. Bag: {live.bag}")
    assert live.finish() in (0, 3)
    with Bag(live.bag) as bag:
        assert [note.text for note in bag.records(Note)] == [MARKUP]


def begin_calibration(live, page):
    page.click("#calibration summary")
    page.fill("#pseudonym", "p07")
    live.call("stim/stop")
    expect(page.locator("#state")).not_to_have_text("armed")

    def begun():
        page.evaluate("document.getElementById('calibration-form').requestSubmit()")
        page.wait_for_timeout(300)
        return "calibration" in page.inner_text("#name")

    live.wait(begun)


@pytest.mark.slow
def test_a_participant_sees_the_target_and_hears_the_beat(live, browser):
    live.listen(ProtocolMark)
    hold = {"name": "hold", "duration_s": 600, "sensor": "angle", "target": [[0, 0.5]]}
    cues = {"instruction": MARKUP, "metronome_hz": 2, "marks": ["enough"]}
    live.run(protocol(hold | cues, hold | {"name": "next"}), setup="wrist_grip")
    page = opened(
        browser, console_url(live) + "participant", viewport={"width": 800, "height": 500}
    )
    expect(page.locator("#instruction")).to_have_text(MARKUP)
    await_colour(live, page.locator("#tracking canvas"), GREEN)
    for lamp in page.locator("#metronome i").all():
        expect(lamp).to_have_class("beat")
    page.evaluate(
        """() => {
        const start = OscillatorNode.prototype.start;
        window.tones = 0;
        OscillatorNode.prototype.start = function (at) { window.tones++; start.call(this, at); };
        }"""
    )
    page.click("#sound")
    live.wait(lambda: page.evaluate("window.tones") > 3)
    assert page.complaints == []

    page.goto(console_url(live))
    live.wait(
        lambda: press(page, "mark") or live.await_states(3) or len(live.heard[ProtocolMark]) > 1
    )
    expect(page.locator("#step")).to_have_text("2 of 2: next")
    begin_calibration(live, page)
    expect(page.locator("#instruction")).to_contain_text("Relax completely.")
    page.click("#end")
    expect(page.locator("#offline")).to_contain_text("No profile was changed.")
    assert live.finish() == 1
    assert not (live.folder / "profiles").exists()


@pytest.mark.slow
def test_a_calibration_from_the_console_is_saved_and_used(live, browser):
    live.run("protocol=null", setup="wrist_grip")
    page = opened(browser, console_url(live), viewport={"width": 700, "height": 500})
    begin_calibration(live, page)
    page.close()  # drawing without a graphics card would starve the loop for over a minute

    def saved_or_waited(until_s):
        if live.state.state == "fault" and live.state.cause in STALLS:
            live.call("stim/reset")
            live.call("stim/arm")
            live.await_states(3)
        return (live.folder / "profiles/p07.yaml").exists() or time.monotonic() > until_s

    for _ in range(6):
        live.wait(partial(saved_or_waited, time.monotonic() + 50))
    page = opened(browser, console_url(live), viewport={"width": 700, "height": 500})
    expect(page.locator("#notice")).to_contain_text("Saved revision 1 of p07", timeout=60_000)
    expect(page.locator("#name")).to_have_text("wrist grip")
    expect(page.locator("#participant")).to_have_text("p07")
    assert load_profile(live.folder / "profiles/p07.yaml").muscles["wrist_extensor"].closes_loop
