"""Two network namespaces joined by a virtual cable, the second with clocks of its own."""

import fcntl
import os
import shutil
import subprocess
import termios
import time

import pytest

from campaign.device import Device
from campaign.plans import faketime
from live_trial import MYODRIVE
from myodrive.records import StimDelivered
from myodrive.setup.schema import MAX_INPUT_AGE_S
from myodrive_ros.bags import Bag
from support import steady

HOSTS = {"rig": "10.77.0.1", "compute": "10.77.0.2"}
# Fast DDS takes two hosts with one id for one host.
OWN_ID = '[ ! -e /etc/machine-id ] || mount --bind machine-id /etc/machine-id; exec "$@"'


def ip(*words, check=True):
    return subprocess.run(["ip", *words], check=check).returncode


@pytest.fixture
def spaces():
    names = {host: f"myodrive-{os.getpid()}-{host}" for host in HOSTS}
    if not shutil.which("ip") or ip("netns", "add", names["rig"], check=False):
        pytest.skip("only root, with iproute2, can make network namespaces")
    try:
        ip("netns", "add", names["compute"])
        veth = ("cable", "type", "veth", "peer", "cable", "netns", names["compute"])
        ip("-n", names["rig"], "link", "add", *veth)
        for host, address in HOSTS.items():
            ip("-n", names[host], "address", "add", f"{address}/30", "dev", "cable")
            for link in ("lo", "cable"):
                ip("-n", names[host], "link", "set", link, "up")
        yield names
    finally:
        for name in names.values():
            ip("netns", "delete", name, check=False)


@pytest.mark.parametrize("offset_s", [-100, pytest.param(86400, marks=pytest.mark.campaign)])
def test_a_cut_link_stops_stimulation_whatever_the_other_clock_says(live, spaces, offset_s):
    environment = os.environ | faketime(live.folder)
    (live.folder / "clock").write_text(f"{offset_s:+}\n")
    device = Device("rehastim1", live.folder / "port")
    hosts = "graph.hosts={{rig: {rig}, compute: {compute}}}".format(**HOSTS)
    run = [*MYODRIVE, "run", "cycling", "--no-console", "--set", hosts]
    monotonic_s = max(offset_s, -int(time.monotonic()) + 1)
    (live.folder / "machine-id").write_text(f"{1:032}\n")
    skewed = ["unshare", "--mount", "--time", f"--monotonic={monotonic_s}", "sh", "-c", OWN_ID, "-"]
    computer = subprocess.Popen(
        ["ip", "netns", "exec", spaces["compute"], *skewed, *run, "--out", live.bag],
        env=environment,
        cwd=live.folder,
    )
    keyboard, terminal = os.openpty()

    def press(key, until):
        asked_s = time.monotonic()
        os.write(keyboard, key)
        live.wait(lambda: until() or time.monotonic() > asked_s + 0.5)

    def stimulate():
        enough = len(device.pulses) + 20

        def flowing():
            for key in (b"r", b"a"):
                press(key, lambda: len(device.pulses) > enough)
            return len(device.pulses) > enough and device.pulses[-1].host_s > time.monotonic() - 0.1

        live.wait(flowing)

    try:
        live.start(
            *("ip", "netns", "exec", spaces["rig"], *run),
            *(word for each in (steady(0.8), *device.settings) for word in ("--set", each)),
            stdin=terminal,
            start_new_session=True,
            preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
        )
        live.wait(lambda: "disarmed" in live.output)
        stimulate()
        ip("-n", spaces["compute"], "link", "set", "cable", "down")
        cut_s, faults = time.monotonic(), live.output.count("stale_input")
        live.wait(lambda: live.output.count("stale_input") > faults)
        ip("-n", spaces["compute"], "link", "set", "cable", "up")
        # The backlog then arrives, and must not pass for new.
        lines = live.output.count(" effort ")
        live.wait(lambda: live.output.count(" effort ") > lines + 1)
        assert device.pulses[-1].host_s - cut_s < MAX_INPUT_AGE_S
        stimulate()
        os.write(keyboard, b"q")
        assert live.finish() == 0
        live.wait(lambda: computer.poll() is not None)
    finally:
        computer.terminate()
        computer.wait()
        device.close()
        os.close(keyboard)
        os.close(terminal)
    with Bag(live.bag) as bag:
        ages_s = [delivered.input_age_s for delivered in bag.records(StimDelivered)]
    assert len(ages_s) > 40
    assert 0 < min(ages_s) <= max(ages_s) < MAX_INPUT_AGE_S
