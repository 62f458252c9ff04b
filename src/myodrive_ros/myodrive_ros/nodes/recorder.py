"""Every topic → the bag"""

import time

from rclpy.context import Context

from myodrive.records import RecorderState
from myodrive_ros import topics
from myodrive_ros.bags.writer import BagWriter
from myodrive_ros.nodes.base import HEARTBEAT_S, Every, TrialNode
from myodrive_ros.trial import TrialPlan

_FLUSH_S = 0.5
_DEPTH = 1000  # ten seconds of the loop, to ride out a slow disk


class RecorderNode(TrialNode):
    linger_s = 0.7  # outlasts the other nodes

    def __init__(self, name: str, plan: TrialPlan, context: Context) -> None:
        super().__init__(name, plan, context)
        self._bag = BagWriter(plan.bag)
        # Bags are read in time order, which a step of the wall clock would otherwise shuffle.
        self._epoch_ns = time.time_ns() - time.monotonic_ns()
        self._heartbeat = Every(HEARTBEAT_S)
        self._flush = Every(_FLUSH_S)
        for topic in topics.TOPICS:
            self._record(topic)

    def poll(self) -> float:
        if self._flush.due():
            self._bag.flush()
        if self._heartbeat.due():
            self.emit(RecorderState(self.plan.trial_id, self._bag.messages))
        return self._heartbeat.left_s

    def close(self) -> None:
        self._bag.close()

    def _record(self, topic: topics.Topic) -> None:
        full_name = self.resolve_topic_name(topic.name)

        def write(data: bytes) -> None:
            self._bag.write_raw(topic, full_name, self._epoch_ns + time.monotonic_ns(), data)

        self.subscribe(topic, write, _DEPTH, raw=True)
