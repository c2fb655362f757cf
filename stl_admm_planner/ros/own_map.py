"""The node's own map: a file, or else the latest grid on a latched topic."""

import threading

from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from stl_admm_planner.geometry.shapes import LARGEST
from stl_admm_planner.geometry.worlds import Map
from stl_admm_planner.io.map_file import load_map
from stl_admm_planner.ros.context import LATCHED, await_delivery
from stl_admm_planner.ros.maps import MapMemory, grid_from_message
from stl_admm_planner.ros.parameters import declare
from stl_admm_planner.ros.refusals import check_frame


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
        self._node, self._frame_id, self._unknown_is_free = node, frame_id, unknown == "free"
        self._topic = node.resolve_topic_name("map")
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

    def get(self, stop: threading.Event) -> Map | None:
        """The map as it is now. For the worker, since it may wait."""
        if self.from_file is not None:
            return self.from_file
        await_delivery(self._node, self._topic, self._arrived, stop)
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
