"""Latency, pulse timing, CPU and stopping of a live trial, beside a bare relay in the same run.

PYTHONPATH=tests python benchmarks/latency.py [SECONDS] [key=value …]
"""

import asyncio
import json
import os
import random
import subprocess
import sys
import tempfile
import threading
import time
from itertools import pairwise
from pathlib import Path

import aiohttp
import numpy as np
import pytest
from std_msgs.msg import String

from browser import console_url
from live_trial import LiveTrial
from myodrive.records import StimDelivered, StimState
from myodrive_ros import topics
from myodrive_ros.bags import Bag
from support import cycling

STOPS = int(os.environ.get("STOPS", "200"))


def eight_channels() -> str:
    own = cycling().profile.model_dump(mode="json")
    for side in ("left", "right"):
        own["muscles"][f"gluteus_{side}"] = own["muscles"][f"quadriceps_{side}"]
        own["muscles"][f"gastrocnemius_{side}"] = own["muscles"][f"hamstrings_{side}"]
    wiring = {
        name: {"emg_channel": f"emg{k}", "stim_channel": k}
        for k, name in enumerate(own["muscles"], 1)
    }
    setup = {"extends": "cycling", "muscles": wiring, "profile": own, "daq": {"rate_hz": 5000}}
    return json.dumps(setup | {"simulation": {"effort": [[0, 0.7]]}})


def watch(url: str) -> list[float]:
    """A tab that takes every frame. It draws nothing, for a browser without a GPU takes a core."""

    async def tab() -> None:
        origin = url.rsplit("/", 2)[0]
        async with (
            aiohttp.ClientSession() as web,
            web.ws_connect(f"{url}socket", origin=origin) as s,
        ):
            async for _ in s:
                frames_s.append(time.monotonic())
                await s.send_json({"do": "seen", "frame_s": time.monotonic()})

    frames_s: list[float] = []
    threading.Thread(target=lambda: asyncio.run(tab()), daemon=True).start()
    return frames_s


def spread(times_s: list[float]) -> str:
    return "median {:.1f} ms, p99 {:.1f} ms".format(*np.percentile(times_s, [50, 99]) * 1000)


def relay_s(duration_s: float) -> list[float]:
    command = [sys.executable, Path(__file__).with_name("relay.py"), str(duration_s)]
    return json.loads(subprocess.check_output(command))


def cpu_s(pid: int) -> float:
    ticks = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")


def ride(live: LiveTrial, duration_s: float) -> float:
    """Gives the p99 that the stimulator node reports."""
    pids = live.pids | {"launcher": live.process.pid}
    began_s, before_s = time.monotonic(), {name: cpu_s(pid) for name, pid in pids.items()}
    while time.monotonic() < began_s + duration_s:
        live.await_pulses()
    used = {n: (cpu_s(pid) - before_s[n]) / (time.monotonic() - began_s) for n, pid in pids.items()}
    shares = ", ".join(f"{name} {share:.0%}" for name, share in used.items())
    print(f"CPU, of one core: {sum(used.values()):.0%} ({shares})")
    median_ms, p99_ms = (float(live.values[f"latency_{key}_ms"]) for key in ("median", "p99"))
    print(f"last sample to command: median {median_ms:.1f} ms, p99 {p99_ms:.1f} ms")
    print(f"pulses: {live.state.released} sent, {live.state.dropped} dropped")
    return p99_ms / 1000


def stop(live: LiveTrial) -> float:
    """Gives the p99 from the request to the gate's closing, after which no pulse is sent."""
    requests, closed_s, last_s = live.node.create_publisher(String, topics.STOP.name, 10), [], []
    for _ in range(STOPS):
        live.rearm()
        time.sleep(random.uniform(0, 0.05))  # anywhere between two pulses
        count, asked_s, wall_s = live.state.stops, time.monotonic(), time.time()
        heard = len(live.stamps_s)
        requests.publish(String())
        live.wait(lambda count=count: live.state.stops > count)
        states = zip(live.heard[StimState][heard:], live.stamps_s[heard:], strict=True)
        closed_s.append(next(s for state, s in states if state.stops > count) - wall_s)
        live.await_states(1)
        last_s.append(max(live.pulses[-1].host_s - asked_s, 0))
    print(f"stop to closed gate: {spread(closed_s)}")
    print(f"stop to last pulse at the device: {spread(last_s)}")
    return float(np.percentile(last_s, 99))


def main(duration_s: float, overrides: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        (setup := Path(folder, "eight.yaml")).write_text(eight_channels())
        live = LiveTrial(Path(folder), pytest.MonkeyPatch())
        bare_s = relay_s(duration_s / 2)
        try:
            live.run(*overrides, setup=setup)
            frames_s = watch(console_url(live))
            p99s_s = {"loop": ride(live, duration_s), "stop": stop(live)}
        finally:
            live.close()
        with Bag(live.bag) as bag:
            late_s = [each.pulse.time_s - each.due_s for each in bag.records(StimDelivered)]
    faults = sum(a.state != "fault" == b.state for a, b in pairwise(live.heard[StimState]))
    print(f"faults: {faults}; console: {len(frames_s) / np.ptp(frames_s):.0f} frames a second")
    print(f"pulse written after it was due: {spread(late_s)}")
    bare_s += relay_s(duration_s / 2)
    print(f"bare relay, before and after: {spread(bare_s)}")
    for name, p99_s in p99s_s.items():
        print(f"{name} p99 over the relay's: {p99_s / np.percentile(bare_s, 99):.1f}")


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 60, sys.argv[2:])
