"""Subscribes to a map, or to predictions, with whatever quality of service its publishers offer."""

from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # its name on Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

_PERIOD = 0.25  # seconds between two looks at the publishers


class MapTopic:
    """No one subscription will do.

    The kind that matches every publisher misses a latched map, and may lose parts of a large one.
    """

    def __init__(
        self,
        node: Node,
        kind: type,
        receive: Callable[[Any], None],
        topic: str = "map",
        depth: int = 1,
    ) -> None:
        self.name: str = node.resolve_topic_name(topic)
        self._topic, self._depth = topic, depth
        self._node, self._kind, self._receive = node, kind, receive
        self._type_name = f"{kind.__module__.split('.')[0]}/msg/{kind.__name__}"
        self._matched: set[tuple[ReliabilityPolicy, DurabilityPolicy]] = set()
        self._subscribe(ReliabilityPolicy.RELIABLE, DurabilityPolicy.TRANSIENT_LOCAL)
        node.create_timer(_PERIOD, self._match, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def why_none_came(self) -> str:
        publishers = self._node.get_publishers_info_by_topic(self._topic)
        why = "It has no publisher: remap `map`, or set map_file"
        for each in publishers:
            why = f"The publisher in the node {each.node_name} "
            if each.topic_type != self._type_name:
                why += f"is of type {each.topic_type}: check map_type"
            elif each.qos_profile.durability == DurabilityPolicy.VOLATILE:
                why += "is volatile, and has sent nothing since the node found it"
            else:
                why += "has sent nothing yet"
        return f"None has come on {self.name}, which it reads as {self._type_name}. {why}"

    def _match(self) -> None:
        for each in self._node.get_publishers_info_by_topic(self._topic):
            if each.topic_type == self._type_name:
                self._subscribe(each.qos_profile.reliability, each.qos_profile.durability)

    def _subscribe(self, reliability: ReliabilityPolicy, durability: DurabilityPolicy) -> None:
        if (reliability, durability) not in self._matched:
            self._matched.add((reliability, durability))
            profile = QoSProfile(depth=self._depth, reliability=reliability, durability=durability)
            quiet = SubscriptionEventCallbacks(use_default_callbacks=False)  # about a mismatch
            self._node.create_subscription(
                self._kind, self._topic, self._receive, profile, event_callbacks=quiet
            )
