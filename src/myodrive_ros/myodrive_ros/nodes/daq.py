"""The converter → daq/samples, and the latched trial"""

import time
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.context import Context

from myodrive.errors import MyodriveError
from myodrive.safety.guards import stop_switch_open
from myodrive_devices.daq import DAQS, DaqDriver
from myodrive_devices.daq.stage import Acquisition
from myodrive_ros import topics
from myodrive_ros.bags.trial_record import describe_trial
from myodrive_ros.nodes.base import CONNECTING, TrialNode, trial_statuses
from myodrive_ros.trial import START_TIMEOUT_S, TrialPlan, node_names


class DaqNode(TrialNode):
    """Starts sampling once every node is connected, so that none misses the first block."""

    def __init__(self, name: str, plan: TrialPlan, context: Context) -> None:
        super().__init__(name, plan, context)
        self._driver: DaqDriver = DAQS.load(self.setup.daq.driver)(self.setup, plan.port(name))
        self._acquisition = Acquisition(self.setup, plan.trial_id)
        self._awaited = set(node_names(self.setup))
        self._deadline_s = time.monotonic() + START_TIMEOUT_S
        self._sampling = False
        self.subscribe(topics.DIAGNOSTICS, self._on_diagnostics)
        self.emit(describe_trial(self.setup, plan.trial_id))

    def poll(self) -> float:
        if self._awaited and time.monotonic() > self._deadline_s:
            raise MyodriveError(f"{', '.join(sorted(self._awaited))} did not join the graph")
        if not self._sampling:
            return 0.05
        if (block := self._driver.read(timeout_s=0.02)) is not None:
            for samples in self._acquisition.process(block, time.monotonic()):
                if stop_switch_open(self.setup.safety, samples):
                    self.request_stop("the stop switch")
                self.emit(samples)
        self.finished = self._acquisition.finished or self._driver.finished
        return 0.0

    def health(self) -> tuple[bytes, str]:
        if self._awaited:
            return DiagnosticStatus.WARN, f"waiting for {', '.join(sorted(self._awaited))}"
        return super().health()

    def begin_ending(self, reason: str) -> None:
        super().begin_ending(reason)
        self._sampling = False
        self._awaited.clear()

    def close(self) -> None:
        self._driver.close()

    def _on_diagnostics(self, message: Any) -> None:
        if self._awaited:
            statuses = trial_statuses(message, self.plan.trial_id)
            self._awaited -= {
                role for role, s in statuses.items() if not s.message.startswith(CONNECTING)
            }
            if not self._awaited:
                self.plan.note_sampling()
                self._driver.start()
                self._sampling = True
