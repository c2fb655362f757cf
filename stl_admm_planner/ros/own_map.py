"""The node's own map: a file, or else the latest grid on a latched topic."""

import threading
from typing import Any

from nav_msgs.msg import OccupancyGrid
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.worlds import Map
from stl_admm_planner.io.map_file import load_map
from stl_admm_planner.ros.context import LATCHED
from stl_admm_planner.ros.goals import check_frame
from stl_admm_planner.ros.maps import MapMemory, grid_from_message

_DELIVERY = 3.0  # seconds that a goal waits for a map that is published but has not arrived


class OwnMap:
    """Declares the map's parameters, and loads it or subscribes to it."""

    def __init__(self, node: Node, frame_id: str) -> None:
        def declare(name: str, default: Any, about: str) -> Any:
            descriptor = ParameterDescriptor(description=about, read_only=True)
            return node.declare_parameter(name, default, descriptor).value

        file = declare("map_file", "", "The node's own map. Empty means the topic `map`.")
        scale = declare("map_scale", 0.0, "Metres in one unit of a 3-D file. 0 leaves it unset.")
        up = declare("map_up", "z", "The axis of a 3-D file that points up: z or y.")
        edge = declare("map_resolution", 0.0, "Metres: the cells of a mesh or cloud. 0 chooses.")
        unknown = declare("map_unknown", "blocked", "Space that the map has not seen, or free.")
        self.free_threshold: int = declare(
            "free_threshold", 0, "The highest value of a free cell in an OccupancyGrid."
        )
        if unknown not in ("blocked", "free"):
            raise InputError("map_unknown", f"must be blocked or free, not {unknown!r}")
        if not 0 <= self.free_threshold < 100:
            raise InputError("free_threshold", f"must be 0 to 99, not {self.free_threshold}")
        self._node, self._frame_id, self._unknown_is_free = node, frame_id, unknown == "free"
        self._topic = node.resolve_topic_name("map")
        self._file: Map | None = None
        self._message: OccupancyGrid | None = None
        self._arrived = threading.Event()
        self._memory = MapMemory()
        if file:
            self._file = load_map(
                file, scale=scale or None, up=up, resolution=edge or None, unknown=unknown
            )
        else:
            node.create_subscription(OccupancyGrid, "map", self._receive, LATCHED)

    def get(self) -> Map | None:
        """The map as it is now. For the worker, since it may wait."""
        if self._file is not None:
            return self._file
        if self._node.count_publishers(self._topic):
            self._arrived.wait(_DELIVERY)
        if (message := self._message) is None:
            return None
        check_frame(self._topic, message.header.frame_id, self._frame_id)
        grid = grid_from_message(
            message,
            self._topic,
            free_threshold=self.free_threshold,
            unknown_is_free=self._unknown_is_free,
        )
        return self._memory.recall(grid)

    def _receive(self, message: OccupancyGrid) -> None:
        self._message = message
        self._arrived.set()
