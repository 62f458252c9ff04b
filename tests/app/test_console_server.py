"""Who gets in, and what a tab can do to the server. Real sockets, with no trial behind them."""

import asyncio
import http.client
import json
import time
from dataclasses import replace
from types import SimpleNamespace
from urllib.parse import urlsplit

import aiohttp
import numpy as np
import pytest

from myodrive.errors import MyodriveError
from myodrive.records import Drive, Emg, StimDelivered, StimState
from myodrive_app.browser import server as served
from myodrive_app.browser.console import BrowserConsole
from myodrive_app.browser.frames import Frame
from myodrive_app.browser.requests import Calibrate, Press
from myodrive_app.browser.scope import Scope
from myodrive_app.browser.tabs import ArmingTabs, Tab
from myodrive_app.live.snapshot import Snapshot
from support import cycling, ride, steady


@pytest.fixture
def server():
    stops = []
    with served.Server(0, lambda: stops.append(1)) as running:
        running.stops = stops
        yield running


def status(server, path=None, **headers):
    url = urlsplit(server.url)
    connection = http.client.HTTPConnection(url.netloc)
    connection.request("GET", (path or "{}").format(url.path), headers=headers)
    code = connection.getresponse().status
    connection.close()
    return code


def talk(server, conversation, origin=None):
    async def run():
        async with aiohttp.ClientSession() as session:
            own = f"http://{urlsplit(server.url).netloc}"
            await asyncio.wait_for(
                conversation(
                    lambda: session.ws_connect(f"{server.url}socket", origin=origin or own)
                ),
                30,
            )

    asyncio.run(run())


def test_only_its_own_pages_with_the_token_get_in(server):
    port = urlsplit(server.url).port
    assert status(server) == status(server, Host=f"localhost:{port}") == 200
    assert status(server, "{}participant") == 200
    for path in ("/", "/socket", "/wrong/", "/wrong/socket", "/%ff/", "/operator.js"):
        assert status(server, path) == 403, path
    assert status(server, "{}..%2fserver.py") == 404
    assert status(server, Host=f"rebound.invalid:{port}") == 403
    assert status(server, Origin="http://127.0.0.1:1") == 403
    assert status(server, "{}socket", Upgrade="websocket", Connection="Upgrade") == 403
    with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
        talk(server, lambda connect: connect(), origin="http://other.invalid")


def test_each_run_has_its_own_token_and_a_taken_port_is_named(server):
    with served.Server(0, print) as other:
        assert urlsplit(other.url).path != urlsplit(server.url).path
    with pytest.raises(MyodriveError, match=r"change console\.port"):
        served.Server(urlsplit(server.url).port, print)


def test_a_new_tab_is_not_shown_an_old_frame(server, monkeypatch):
    async def conversation(connect):
        server.show(Frame("1", '"old"'))
        monkeypatch.setattr(served, "time", SimpleNamespace(monotonic=lambda: time.monotonic() + 9))
        tab = await connect()
        await tab.send_json({"do": "mark"})
        while not server.requests:
            await asyncio.sleep(0.01)
        server.show(Frame("1", '"new"'))
        assert (await tab.receive_json())["now"] == "new"

    talk(server, conversation)


def test_a_slow_tab_gets_only_the_latest_frame_and_every_trace(server, monkeypatch):
    monkeypatch.setattr(served, "LOST_S", 60)

    def show(k):
        server.show(Frame(trial, json.dumps(k), tuple((s, str(s)) for s in range(k + 1))))

    async def conversation(connect):
        show(0)
        tab = await connect()
        assert await tab.receive_json() == {"trial": 7, "now": 0, "traces": [0], "answers": []}
        for k in range(1, 100):
            show(k)
        await tab.send_json({"do": "seen", "frame_s": 0})
        frame = await tab.receive_json()
        assert (frame["trial"], frame["now"], frame["traces"]) == (None, 99, [*range(1, 100)])

    trial = "7"
    talk(server, conversation)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "[" * 5000,
        '{"do": "fire"}',
        '{"do": "load", "steps": 9}',
        '{"do": "seen", "frame_s": NaN}',
        '{"do": "note", "text": "\\ud800"}',
        '{"do": "note", "text": "a\\u0000b"}',
        json.dumps({"do": "note", "text": "x" * 2001}),
    ],
    ids=lambda text: text[:24],
)
def test_a_bad_request_is_answered_and_stop_still_works(server, text):
    async def conversation(connect):
        tab = await connect()
        await tab.send_str(text)
        await tab.send_json({"do": "stop"})
        while not server.requests:
            await asyncio.sleep(0.01)
        server.show(Frame("1", "2"))
        assert [done for _, done, _ in (await tab.receive_json())["answers"]] == [False]

    talk(server, conversation)
    assert ([asked.do for _, asked in server.requests], server.stops) == (["stop"], [1])


def test_too_much_of_anything_is_refused(server, monkeypatch):
    monkeypatch.setattr(served, "MAX_MESSAGES_PER_S", 5)

    async def conversation(connect):
        big, chatty, *rest = [await connect() for _ in range(served.MAX_TABS)]
        with pytest.raises(aiohttp.WSServerHandshakeError, match="503"):
            await connect()
        await big.send_str("x" * (served.MAX_MESSAGE_BYTES + 1))
        assert (await big.receive()).data == aiohttp.WSCloseCode.MESSAGE_TOO_BIG
        for _ in range(20):
            await chatty.send_json({"do": "mark"})
        assert (await chatty.receive()).extra == "too many messages"
        assert not any(tab.closed for tab in rest)

    talk(server, conversation)


def test_a_tab_is_watched_from_its_request_to_the_end_of_that_arming():
    tabs, tab = ArmingTabs(), Tab(seen_s=10)
    tabs.add(tab, 10)
    assert not tabs.any_lost(True, 10.5)
    assert tabs.any_lost(True, 11.1)  # its request may still be on the way
    assert tabs.any_lost(False, 60)
    assert not tabs.any_lost(True, 60)


class Calls:
    def __init__(self):
        self.made = []

    def __getattr__(self, name):
        return lambda *_: self.made.append(name)


def attended(*requests, age_s=0, state="disarmed"):
    calls, tab = Calls(), Tab(seen_s=time.monotonic() + 60 - age_s)
    with BrowserConsole(cycling()) as console:
        console.check_calibration = calls.check
        console.begin(cycling(), 1, calls.signal)
        console.server.requests += [(tab, request) for request in requests]
        console.attend(calls, Snapshot(StimState(1, state, 0, "", "", 0, 0)))
    return calls.made, [why for _, done, why in tab.answers if not done]


def test_arming_gives_way_to_a_stop_and_needs_fresh_data():
    assert attended(Press(do="arm")) == (["arm"], [])
    assert attended(Press(do="arm"), Press(do="stop")) == (["signal"], [])
    assert attended(Press(do="arm"), age_s=62) == ([], ["this tab showed old data; try again"])
    calibrate = Calibrate(do="calibrate", participant="p07", ceiling_ma=None)
    assert attended(calibrate, state="armed") == ([], ["stop stimulation first"])


def test_the_scope_takes_out_the_responses_and_survives_a_gap():
    records, scope = ride(6, steady(0.8)), Scope(cycling())
    blocks = records[Emg][:300] + records[Emg][320:]
    blocks[5] = replace(blocks[5], emg_v=blocks[5].emg_v * np.nan)
    traces = [t for k in range(0, len(blocks), 7) for t in scope.traces(blocks[k : k + 7])]
    raw, cleaned = (np.abs(np.hstack([t[kind] for t in traces])) for kind in ("raw", "cleaned"))
    assert raw.shape == cleaned.shape == (4, 2 * len(blocks), 2)
    assert raw.max() > 4000 > 400 > np.percentile(cleaned, 99) > 50
    assert sum(len(t["pulses_s"][0]) for t in traces) == sum(e.pulse[0].sum() for e in blocks)


def test_the_cleaned_trace_is_the_estimators_own_and_in_its_place():
    records, scope = ride(3, steady(0.8)), Scope(cycling())
    blocks, drives = records[Emg], records[Drive]
    for k in range(0, 280, 7):  # the drives lag behind
        (trace,) = scope.traces(blocks[k + 2 : k + 9], drives[k : k + 7])
    assert trace["start_s"] - trace["delay_s"] == pytest.approx(drives[k].clock.time_s - 0.09)
    own_uv = np.nan_to_num([d.cleaned_v.reshape(4, 2, 10) * 1e6 for d in drives[k : k + 7]])
    highest = np.array(trace["cleaned"])[..., 1]
    assert highest.max() > 20
    assert highest == pytest.approx(np.hstack(own_uv.max(axis=3)), abs=0.6)


def test_the_scope_shows_how_far_the_m_waves_have_shrunk():
    records, scope = (
        ride(19, steady(1), "controller.law=fixed", "commutator.ramp_deg=0"),
        Scope(cycling()),
    )
    shown = []
    for k, emg in enumerate(records[Emg]):
        while records[StimDelivered] and records[StimDelivered][0].pulse.time_s < emg.clock.time_s:
            scope.track(records[StimDelivered].pop(0))
        scope.traces([replace(emg, emg_v=emg.emg_v * (0.6 if k > 1300 else 1))])
        shown.append(scope.state()["decline"][0])
    assert np.isnan(shown[100])
    assert (shown[1300], shown[-1]) == pytest.approx((0, 0.4), abs=0.07)
