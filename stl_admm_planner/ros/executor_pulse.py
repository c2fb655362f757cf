"""Tells whether the planner is alive, long before DDS would give up on it."""

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node

from stl_admm_planner.ros.context import ACTION
from stl_admm_planner.ros.lifecycle import ManagedNode
from stl_admm_planner.ros.parameters import declare

_PERIOD = 0.25  # real seconds
_DEPTH = 100  # every node of a robot shares the topic
_UNKNOWN = "_NODE_NAME_UNKNOWN_"  # an endpoint may be discovered before its node


def planner_names(node: Node, action: str = ACTION) -> set[str]:
    """The full names of the nodes that serve `plan_mission`."""
    status = f"{node.resolve_topic_name(action)}/_action/status"
    return {
        f"{each.node_namespace.rstrip('/')}/{each.node_name}"
        for each in node.get_publishers_info_by_topic(status)
        if each.node_name != _UNKNOWN
    }


class Pulse:
    """The planner reports on /diagnostics every real second, whatever its worker is doing."""

    def __init__(self, node: ManagedNode, action: str) -> None:
        about = "Real seconds without the planner's diagnostics, after which it counts as gone."
        self._timeout: float = declare(node, "planner_timeout", 3.0, about, span=(1.5, 86_400.0))
        self._node, self._action = node, action
        self._silence: float | None = None  # until the first report, which a remap may divert
        node.create_subscription(DiagnosticArray, "/diagnostics", self._hear, _DEPTH)
        node.create_timer(_PERIOD, self._count, clock=node.steady_clock)

    @property
    def has_stopped(self) -> bool:
        return self._silence is not None and self._silence >= self._timeout

    def _hear(self, message: DiagnosticArray) -> None:
        if planner_names(self._node, self._action) & {each.name for each in message.status}:
            self._silence = 0.0

    def _count(self) -> None:
        """A late timer fires only once, so time in which this node could not listen is left out."""
        if self._silence is not None:
            self._silence += _PERIOD
