"""A real trial in its own processes and DDS domain, and a real node that watches it."""

import contextlib
import itertools
import os
import signal
import subprocess
import sys
import time
from collections import defaultdict
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_srvs.srv import Trigger

from myodrive.records import ReceivedPulse, StimState
from myodrive_ros.messages.convert import to_record
from myodrive_ros.runtime.graph import join, message_class, qos
from myodrive_ros.topics import TOPIC_OF
from stalls import STALLS, reports_a_stall

MYODRIVE = (sys.executable, "-m", "myodrive_app")
PATIENCE_S = 60
# Each of up to four workers of pytest-xdist has domains of its own.
_domains = itertools.count(
    4 * os.getpid() + int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]), 4
)


class LiveTrial:
    def __init__(self, folder, monkeypatch):
        monkeypatch.setenv("ROS_DOMAIN_ID", str(1 + next(_domains) % 100))
        self.folder = folder
        self.bag = folder / "bag"
        self.heard = defaultdict(list)
        self.process = None
        self.pids = {}
        self._context = join()
        self.node = Node("probe", context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self.listen(ReceivedPulse)
        self.faulted_s, self.stamps_s = None, []
        topic = TOPIC_OF[StimState]
        self.node.create_subscription(
            message_class(topic.message), topic.name, self._note_state, qos(topic, 1000)
        )
        self.statuses, self.values = {}, {}
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._note_statuses, 50)

    def _note_state(self, message):
        states = self.heard[StimState]
        if message.state == "fault" and not (states and states[-1].state == "fault"):
            self.faulted_s = time.monotonic()
        self.stamps_s.append(message.header.stamp.sec + message.header.stamp.nanosec / 1e9)
        states.append(to_record(StimState, message))

    def _note_statuses(self, message):
        self.statuses |= {status.name: status.message for status in message.status}
        self.values |= {pair.key: pair.value for status in message.status for pair in status.values}

    def listen(self, *kinds):
        for kind in kinds:
            topic = TOPIC_OF[kind]
            self.node.create_subscription(
                message_class(topic.message),
                topic.name,
                lambda message, kind=kind: self.heard[kind].append(to_record(kind, message)),
                qos(topic, 1000),
            )

    def collect(self, kind, topic, profile=10):
        """The list that a topic's messages gather in."""
        messages = []
        self.node.create_subscription(kind, topic, messages.append, profile)
        return messages

    def start(self, *command, **options):
        with (self.folder / "output").open("wb") as output:
            streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
            self.process = subprocess.Popen(
                [str(part) for part in command], cwd=self.folder, **streams | options
            )

    def run(self, *overrides, setup="cycling", ros_args=(), **options):
        """Start a trial, and return once it samples."""
        settings = [part for override in overrides for part in ("--set", override)]
        self.start(
            *MYODRIVE,
            "run",
            setup,
            "--out",
            self.bag,
            *settings,
            "--ros-args",
            *ros_args,
            **options,
        )
        self.await_nodes()

    def await_nodes(self):
        def sampling():
            assert self.process.poll() is None, self.output
            return self.heard[StimState] and self.statuses.get("/daq") == "running"

        self.wait(sampling)
        for task in Path(f"/proc/{self.process.pid}/task").iterdir():
            with contextlib.suppress(FileNotFoundError):  # a thread may have just ended
                for pid in (task / "children").read_text().split():
                    words = Path(f"/proc/{pid}/cmdline").read_text().split("\0")
                    if "myodrive_ros.nodes" in words:
                        self.pids[words[words.index("myodrive_ros.nodes") + 1]] = int(pid)

    @property
    def state(self):
        return self.heard[StimState][-1]

    @property
    def pulses(self):
        return self.heard[ReceivedPulse]

    @property
    def output(self):
        return (self.folder / "output").read_text()

    @property
    def stalled(self):
        said = (self.folder / "output").exists() and reports_a_stall(self.output)
        return said or any(state.cause in STALLS for state in self.heard[StimState])

    def wait(self, condition):
        deadline_s = time.monotonic() + PATIENCE_S
        while (asked_s := time.monotonic()) and not condition():
            assert asked_s < deadline_s, f"waited in vain\n{self.output[-3000:]}\n{self.statuses}"
            # As long as the condition took, or a slow one would let the messages pile up.
            until_s = time.monotonic() + min(time.monotonic() - asked_s, 0.2)
            self._executor.spin_once(timeout_sec=0.02)
            while time.monotonic() < until_s:
                self._executor.spin_once(timeout_sec=0.02)

    def await_pulses(self, count=5):
        """Return with stimulation under way; gives the new pulses."""
        since_s = time.monotonic()

        def flowing():
            if self.state.cause in STALLS:
                self.rearm()
            return sum(pulse.host_s > since_s for pulse in self.pulses) >= count

        self.wait(flowing)
        return [pulse for pulse in self.pulses if pulse.host_s > since_s]

    def await_states(self, count=5):
        """Let the gate's loop go on for so many reports."""
        count += len(self.heard[StimState])
        self.wait(lambda: len(self.heard[StimState]) >= count)

    def call(self, name, service=Trigger, **fields):
        client = self.node.create_client(service, name)
        assert client.wait_for_service(PATIENCE_S)
        reply = client.call_async(service.Request(**fields))
        self.wait(reply.done)
        self.node.destroy_client(client)
        return reply.result()

    def rearm(self):
        """Reset and arm, as often as it takes for a backlog's alarms to pass."""

        def stimulating():
            if self.state.state != "armed":
                self.call("stim/reset")
                self.call("stim/arm")
                self.await_states(2)
            return self.state.state == "armed" and len(self.pulses) >= enough

        self.await_states(2)
        enough = len(self.pulses) + 5
        self.wait(stimulating)

    def finish(self):
        """Wait for the end; no process may outlive it. Gives the exit code."""
        self.wait(lambda: self.process.poll() is not None)
        assert not self.survivors()
        return self.process.returncode

    def survivors(self):
        def running(pid):
            with contextlib.suppress(OSError):
                return "myodrive_ros.nodes" in Path(f"/proc/{pid}/cmdline").read_text()

        return [pid for pid in self.pids.values() if running(pid)]

    def close(self):
        if self.process:
            self.process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self.process.wait(20)
            self.process.kill()
            self.process.wait()
        for pid in self.survivors():
            os.kill(pid, signal.SIGKILL)
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.shutdown()
