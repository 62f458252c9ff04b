"""The operator's view of a running trial, and their calls to it."""

import math
import time
from collections.abc import Callable
from typing import Any, TypeVar

from diagnostic_msgs.msg import DiagnosticStatus
from myodrive_msgs.srv import SetMode, ShiftRange
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_srvs.srv import Trigger

from myodrive.control.load import Load
from myodrive.records import trial_of
from myodrive_ros import topics
from myodrive_ros.convert import to_record
from myodrive_ros.graph import best_effort, lean_node_options, message_class, qos
from myodrive_ros.nodes.base import trial_statuses

R = TypeVar("R")

_SHOWN = (
    topics.CRANK,
    topics.FORCES,
    topics.DRIVE,
    topics.INTENSITY,
    topics.SENSORS,
    topics.TORQUE,
    topics.PROTOCOL_STATE,
    topics.TRAINER_STATE,
    topics.STIM_STATE,
    topics.RANGES,
    topics.TRUST,
)
_LASTING = (topics.RANGES, topics.TRUST)  # these hold until the next one comes
_STALE_S = 1.0
_SILENT_S = 1.5
_SPINS = 24  # enough for one of each topic, and the diagnostics of a tenth of a second


class Operator(Node):
    """Keeps only the latest of each topic, and best effort, so it can never hold up the loop."""

    def __init__(self, context: Context, namespace: str, trial_id: int) -> None:
        super().__init__("operator", namespace=namespace, context=context, **lean_node_options())
        self.refusal = ""
        """Why the last call failed, if it did."""
        self._trial_id = trial_id
        self._latest: dict[type | None, tuple[float, Any]] = {}
        self._heard_s: dict[str, float] = {}
        self._warnings: dict[str, str] = {}
        for topic in _SHOWN:
            self._watch(topic, self._keeper(topic), qos(topic) if topic.latched else best_effort(1))
        self._watch(topics.DIAGNOSTICS, self._on_diagnostics, best_effort(30))
        self._arm: Any = self.create_client(Trigger, topics.ARM_SERVICE)
        self._reset: Any = self.create_client(Trigger, topics.RESET_SERVICE)
        self._mark: Any = self.create_client(Trigger, topics.MARK_SERVICE)
        self._set_load: Any = self.create_client(SetMode, topics.SET_MODE_SERVICE)
        self._shift_range: Any = self.create_client(ShiftRange, topics.SHIFT_RANGE_SERVICE)
        self._spinner = SingleThreadedExecutor(context=context)
        self._spinner.add_node(self)

    def refresh(self) -> None:
        for _ in range(_SPINS):
            self._spinner.spin_once(timeout_sec=0)

    def latest(self, kind: type[R]) -> R | None:
        """None if there is nothing recent."""
        heard_s, message = self._latest.get(kind, (-_STALE_S, None))
        return to_record(kind, message) if time.monotonic() - heard_s < _STALE_S else None

    def silent_nodes(self) -> list[str]:
        return [role for role, s in self._heard_s.items() if time.monotonic() - s > _SILENT_S]

    @property
    def warnings(self) -> str:
        """What the nodes warn of, such as whom they still wait for."""
        return "; ".join(f"{role}: {text}" for role, text in self._warnings.items() if text)

    def arm(self) -> None:
        self._call(self._arm, Trigger.Request())

    def reset(self) -> None:
        self._call(self._reset, Trigger.Request())

    def mark(self) -> None:
        self._call(self._mark, Trigger.Request())

    def set_load(self, load: Load) -> None:
        self._call(self._set_load, SetMode.Request(mode=load.mode, target=float(load.target)))

    def shift_range(self, muscle: str, start_steps: int, stop_steps: int) -> None:
        request = ShiftRange.Request(muscle=muscle, start_steps=start_steps, stop_steps=stop_steps)
        self._call(self._shift_range, request)

    def _call(self, client: Any, request: Any) -> None:
        # A call that waited for its service could arm long after the key was pressed.
        if not client.service_is_ready():
            self.refusal = f"{client.srv_name} is not available"
            return
        client.call_async(request).add_done_callback(self._on_reply)

    def _on_reply(self, future: Any) -> None:
        reply = future.result()
        self.refusal = "" if reply.success else reply.message

    def _watch(self, topic: topics.Topic, callback: Callable[[Any], None], profile: Any) -> None:
        self.create_subscription(message_class(topic.message), topic.name, callback, profile)

    def _keeper(self, topic: topics.Topic) -> Callable[[Any], None]:
        def keep(message: Any) -> None:
            if trial_of(message) == self._trial_id:
                self._latest[topic.record] = (
                    math.inf if topic in _LASTING else time.monotonic(),
                    message,
                )

        return keep

    def _on_diagnostics(self, message: Any) -> None:
        for role, status in trial_statuses(message, self._trial_id).items():
            self._heard_s[role] = time.monotonic()
            self._warnings[role] = status.message if status.level == DiagnosticStatus.WARN else ""
