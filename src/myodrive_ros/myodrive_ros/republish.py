"""Plays a bag into the graph at its own pace, with a freshly estimated drive."""

import time
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node

from myodrive.estimators.offline import Chain
from myodrive.records import Drive, Emg, Samples
from myodrive_ros import topics
from myodrive_ros.bags import Bag
from myodrive_ros.graph import MESSAGES, claim_namespace, join, message_class, qos

# Whatever could command, arm or reassure a stimulator stays in the bag.
_WITHHELD = (topics.COMMAND, topics.LINES, topics.STIM_STATE, topics.RECORDER_STATE)
_DISCOVERY_S = 2.0


def republish(bag: Bag, chain: Chain, namespace: str = "/") -> float:
    """Returns the seconds of signal played. They never leave this machine."""
    amplifier, estimator = chain.stages()
    claim = claim_namespace(namespace)
    context = join()
    node = Node("replay", namespace=namespace, context=context)
    try:
        publishers: dict[type, Any] = {
            kind: node.create_publisher(message_class(topic.message), topic.name, qos(topic))
            for kind, topic in topics.TOPIC_OF.items()
            if topic not in _WITHHELD
        }
        _await_listeners(node, publishers)
        played = [kind for kind in publishers if kind not in (Emg, Drive)]
        offset_ns, played_s = None, 0.0
        for time_ns, record in bag.timed_records(*played):
            # The wait for the graph before the first sample is not worth playing.
            if offset_ns is None and isinstance(record, Samples):
                offset_ns = time.monotonic_ns() - time_ns
            if offset_ns is not None:
                time.sleep(max(time_ns + offset_ns - time.monotonic_ns(), 0) / 1e9)
            emg = [amplifier.process(record)] if isinstance(record, Samples) else []
            drives = estimator.process(*emg) if emg else []
            for each in (record, *emg, *drives):
                publishers[type(each)].publish(MESSAGES.message(each, time.time_ns()))
            played_s = drives[-1].clock.time_s if drives else played_s
        for publisher in publishers.values():
            publisher.wait_for_all_acked(Duration(seconds=1))
        return played_s
    finally:
        node.destroy_node()
        context.shutdown()
        claim.close()


def _await_listeners(node: Node, publishers: dict[type, Any]) -> None:
    """Those who already listen should hear the first message too."""
    time.sleep(_DISCOVERY_S)  # there is no telling that nobody else will be discovered
    deadline_s = time.monotonic() + 2
    while time.monotonic() < deadline_s and any(
        p.get_subscription_count() < node.count_subscribers(p.topic_name)
        for p in publishers.values()
    ):
        time.sleep(0.02)
