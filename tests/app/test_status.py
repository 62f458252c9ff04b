from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from rich.console import Console

from myodrive.control.load import Load
from myodrive.records import Drive, ErgotrainerState, ProtocolState, Readings, StimState
from myodrive_app.live.key_bindings import Keys
from myodrive_app.live.snapshot import Snapshot
from myodrive_app.live.status import render_panel
from myodrive_ros.offline.simulated_trial import simulated
from support import cycling, protocol, wrist


def panel(**changes):
    hold = {"name": "hold", "duration_s": 1, "sensor": "angle", "target": [[0, 0.5]]}
    trial = simulated(wrist(protocol(hold), "duration_s=0.3"))
    stim, drive, step, readings = (
        trial.all(k)[-1] for k in (StimState, Drive, ProtocolState, Readings)
    )
    drive = replace(drive, value=np.array([30.0]), unit="%")
    readings = replace(readings, values=np.array([12.2, 0, 0]))  # half of the range
    console = Console(width=100, record=True)
    console.print(
        render_panel(
            trial.setup,
            Snapshot(stim, drive=drive, step=replace(step, **changes), readings=readings),
        )
    )
    return console.export_text()


def test_a_person_on_target_is_in_the_middle_of_the_band():
    assert "·━━━━●━━━━━·" in panel() or "·━━━━━●━━━━·" in panel()
    assert "●·" in panel(target=0.9)


def test_the_feedback_bar_shows_only_when_the_step_says_so():
    assert (panel(feedback=True).count("█"), panel().count("█")) == (30, 0)


def test_a_waiting_step_warns_of_its_motor():
    assert "runs at 30 rpm" in panel(status="waiting", load_mode="cadence", load=30)


@pytest.mark.parametrize(
    ("typed", "calls"),
    [
        (["-"], [("set_load", Load("cadence", 25))]),
        (["."], []),
        (
            ["2", ".", "<"],
            [("shift_range", "hamstrings_left", 1, 0), ("shift_range", "hamstrings_left", 0, -1)],
        ),
        (["]", "3", "]"], [("trim", "", 1), ("trim", "quadriceps_right", 1)]),
        (["1[[", "0o", "]]"], [("trim", "quadriceps_left", -1)] * 2 + [("trim", "", 0)]),
        (["cp", "c"], [("stop", "a pause"), ("resume",)]),
        (["M"], [("mark",)]),
        (["\x1b[a", "am "], [("stop",)] * 2),
    ],
)
def test_keys_make_their_calls_and_a_stop_comes_first(typed, calls):
    made, stopped = [], ErgotrainerState(1, 0, 0, 0, "off", 30)
    names = ("arm", "mark", "set_load", "shift_range", "stop", "trim", "resume")
    operator = SimpleNamespace(
        **{n: lambda *a, n=n: made.append((n, *a)) for n in names}, latest=lambda _: stopped
    )
    keys = Keys(cycling(), operator, operator.stop)
    for each in typed:
        keys.obey(each)
    assert made == calls
