"""The node's own map: a file, or else the latest grid or cloud on a topic."""

import contextlib
import functools
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2

from stl_admm_planner.action import PlanMission
from stl_admm_planner.geometry.frames import Frame
from stl_admm_planner.geometry.shapes import LARGEST
from stl_admm_planner.geometry.walls import succeed
from stl_admm_planner.geometry.worlds import Map
from stl_admm_planner.io.map_file import load_map
from stl_admm_planner.ros.frames import Frames
from stl_admm_planner.ros.map_topic import MapTopic
from stl_admm_planner.ros.maps import MapMemory, grid_from_message, voxels_from_message
from stl_admm_planner.ros.parameters import declare
from stl_admm_planner.ros.refusals import GoalError, Unheard

_TYPES = {"grid": OccupancyGrid, "cloud": PointCloud2}


class _Delivery(NamedTuple):
    """A message, fixed to the world as it came, or else it would move on with its sensor."""

    message: Any
    root: str
    to_root: Frame


class _Reading(NamedTuple):
    message: Any
    place: bytes
    world: Map


class OwnMap:
    """Declares the map's parameters, and loads it or subscribes to it.

    `on_change` is called on the node's thread when a map comes that differs from the last.
    """

    def __init__(self, node: Node, frame_id: str, frames: Frames) -> None:
        file = declare(node, "map_file", "", "The node's own map. Empty means the topic `map`.")
        about = "What the topic `map` carries: an OccupancyGrid, or a PointCloud2."
        kind = declare(node, "map_type", "grid", about, choices=tuple(_TYPES))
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
        self._frames, self._edge = frames, edge
        self.on_change: Callable[[], None] = lambda: None
        self.from_file: Map | None = None
        self._delivery: _Delivery | None = None
        self._lock = threading.Lock()
        # Each by whether unknown space is free.
        self._readings: dict[bool, _Reading] = {}
        self._memories = {False: MapMemory(), True: MapMemory()}
        load = functools.partial(
            load_map, file, scale=scale or None, up=up, resolution=edge or None
        )
        self._seen_in_file = functools.cache(lambda: load(unknown="blocked"))
        if file:
            self.from_file = load(unknown="free") if self._unknown_is_free else self._seen_in_file()
        else:
            self._topic = MapTopic(node, _TYPES[kind], self._receive)

    @property
    def has_come(self) -> bool:
        return self.from_file is not None or self._delivery is not None

    def exists(self) -> bool:
        """Whether there is one, or one is on its way."""
        return self.has_come or self._node.count_publishers(self.name) > 0

    def get(self) -> tuple[Map, OccupancyGrid | None]:
        """The map as it is now, and its message if that is a grid.

        An unchanged map is the same object. Raises InputError. It may take long.
        """
        if self.from_file is not None:
            return self.from_file, None
        message, _, world = self._read(self._unknown_is_free)
        return world, message if isinstance(message, OccupancyGrid) else None

    def seen(self) -> Map:
        """The map as it is now, with unknown space blocked. A cloud marks none as unknown."""
        return self._read(False).world if self.from_file is None else self._seen_in_file()

    def _read(self, unknown_is_free: bool) -> _Reading:
        with self._lock:
            if self._delivery is None:
                cause = "the goal relies on the node's own, and the node has no map. "
                raise Unheard("map", cause + self._topic.why_none_came(), PlanMission.Result.NO_MAP)
            message, root, to_root = self._delivery
            frame = to_root.then(self._frames.lookup(self._frame_id, root, self.name))
            is_grid, place = isinstance(message, OccupancyGrid), _bytes(frame)
            unknown_is_free &= is_grid
            last = self._readings.get(unknown_is_free)
            if last is not None and last.message is message and last.place == place:
                return last
            world: Map
            if is_grid:
                world = grid_from_message(
                    message,
                    self.name,
                    free_threshold=self.free_threshold,
                    unknown_is_free=unknown_is_free,
                    frame=frame,
                )
            else:
                world = voxels_from_message(message, self.name, self._edge, frame=frame)
            reading = _Reading(message, place, self._memories[unknown_is_free].recall(world))
            succeed(last and last.world, reading.world)
            self._readings[unknown_is_free] = reading
            return reading

    def _receive(self, message: Any) -> None:
        root, to_root = message.header.frame_id, Frame()
        if root not in ("", self._frame_id):
            with contextlib.suppress(GoalError):  # whoever reads the map gets the same error
                top = self._frames.root_of(root)
                root, to_root = top, self._frames.lookup(top, root)
        if (last := self._delivery) is not None:
            message.header.stamp = last.message.header.stamp  # a new stamp is no change
            if (root, _bytes(to_root), message) == (last.root, _bytes(last.to_root), last.message):
                return
        self._delivery = _Delivery(message, root, to_root)
        self.on_change()


def _bytes(frame: Frame) -> bytes:
    return frame.rotation.tobytes() + frame.shift.tobytes()
