"""The node's own map: a file, or else the latest grid on a latched topic."""

import threading

from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

from stl_admm_planner.action import PlanMission
from stl_admm_planner.geometry.shapes import LARGEST
from stl_admm_planner.geometry.worlds import Map
from stl_admm_planner.io.map_file import load_map
from stl_admm_planner.ros.context import LATCHED, await_delivery
from stl_admm_planner.ros.maps import MapMemory, grid_from_message
from stl_admm_planner.ros.parameters import declare
from stl_admm_planner.ros.refusals import GoalError, check_frame


class OwnMap:
    """Declares the map's parameters, and loads it or subscribes to it."""

    def __init__(self, node: Node, frame_id: str) -> None:
        file = declare(node, "map_file", "", "The node's own map. Empty means the topic `map`.")
        about = "Metres in one unit of a 3-D file. 0 leaves it unset."
        scale = declare(node, "map_scale", 0.0, about, span=(0.0, LARGEST))
        about = "The axis of a 3-D file that points up."
        up = declare(node, "map_up", "z", about, choices=("z", "y"))
        about = "Metres: the cells of a mesh or a cloud. 0 chooses them."
        edge = declare(node, "map_resolution", 0.0, about, span=(0.0, LARGEST))
        about = "Space that the node's own map has not seen."
        unknown = declare(node, "map_unknown", "blocked", about, choices=("blocked", "free"))
        about = "The highest value of a free cell in an OccupancyGrid."
        self.free_threshold: int = declare(node, "free_threshold", 0, about, span=(0, 99))
        self.name: str = file or node.resolve_topic_name("map")
        self._node, self._frame_id, self._unknown_is_free = node, frame_id, unknown == "free"
        self.from_file: Map | None = None
        self._message: OccupancyGrid | None = None
        self._arrived = threading.Event()
        self._memory = MapMemory()
        if file:
            self.from_file = load_map(
                file, scale=scale or None, up=up, resolution=edge or None, unknown=unknown
            )
        else:
            node.create_subscription(OccupancyGrid, "map", self._receive, LATCHED)

    def exists(self) -> bool:
        """Whether there is one, or one is on its way."""
        is_here = self.from_file is not None or self._arrived.is_set()
        return is_here or self._node.count_publishers(self.name) > 0

    def get(self, stop: threading.Event, patience: float) -> tuple[Map, OccupancyGrid | None]:
        """The map as it is now, and its message. Raises GoalError. It may wait, and take long."""
        if self.from_file is not None:
            return self.from_file, None
        await_delivery(self._node, self.name, self._arrived, stop, patience)
        if (message := self._message) is None:
            cause = (
                f"the goal relies on the node's own, and the node has no map. None has come on "
                f"{self.name}, which it reads as a reliable, transient-local OccupancyGrid. "
                f"{self._why_none_came()}"
            )
            raise GoalError("map", cause, PlanMission.Result.NO_MAP)
        check_frame(self.name, message.header.frame_id, self._frame_id)
        grid = grid_from_message(
            message,
            self.name,
            free_threshold=self.free_threshold,
            unknown_is_free=self._unknown_is_free,
        )
        return self._memory.recall(grid), message

    def _why_none_came(self) -> str:
        publishers = self._node.get_publishers_info_by_topic(self.name)
        for each in publishers:
            mismatches = {
                f"of type {each.topic_type}": each.topic_type != "nav_msgs/msg/OccupancyGrid",
                "best-effort": each.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT,
                "volatile": each.qos_profile.durability == DurabilityPolicy.VOLATILE,
            }
            if faults := " and ".join(filter(mismatches.get, mismatches)):
                return f"The publisher in the node {each.node_name} is {faults}"
        if publishers:
            return "Its publisher has sent nothing yet"
        return "It has no publisher: remap `map`, or set map_file"

    def _receive(self, message: OccupancyGrid) -> None:
        self._message = message
        self._arrived.set()
