"""What RViz shows of the world: the map, the obstacles and the free space."""

import math
import traceback
from collections.abc import Hashable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from geometry_msgs.msg import Point, Quaternion, Vector3
from rclpy.node import Node
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from stl_admm_planner.geometry.sets import rows_of
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.geometry.worlds import GridMap, Map, MeshMap, RegionMap, VoxelMap, map_bounds
from stl_admm_planner.ros import surfaces
from stl_admm_planner.ros.context import LATCHED
from stl_admm_planner.ros.markers import line_width, scene, surface
from stl_admm_planner.ros.wire import Drawing
from stl_admm_planner.scenario import Scenario

_WALL = ColorRGBA(r=0.55, g=0.57, b=0.62, a=1.0)
_OBSTACLE = ColorRGBA(r=0.55, g=0.57, b=0.62, a=0.8)
_ROCK = ColorRGBA(r=0.7, g=0.66, b=0.6, a=0.2)  # the robot flies inside it, and must be seen
_FREE = ColorRGBA(r=0.9, g=0.9, b=0.9, a=0.15)
_HEIGHT_NOISE = 0.1  # metres by which odometry may move a 2-D mission before it is drawn again


@dataclass(frozen=True, eq=False)
class World:
    """The parts of a scenario that are drawn as its map. `height` is that of a 2-D one."""

    map: Map | None = None
    obstacles: Sequence[Shape] = ()
    free: Sequence[Shape] = ()
    height: float = 0.0

    @classmethod
    def of(cls, scenario: Scenario, height: float) -> "World":
        room = [scenario.workspace] if scenario.workspace and scenario.map is None else []
        height = height if scenario.dimension == 2 else 0.0
        return cls(scenario.map, scenario.obstacles, scenario.free or room, height)

    def key(self) -> Hashable:
        groups = self.obstacles, self.free
        return self.map, *(tuple(rows_of(shape).tobytes() for shape in each) for each in groups)


class MapDisplay:
    """Publishes `map_markers` from a thread of its own, and only when the world has changed."""

    def __init__(self, node: Node, frame_id: str) -> None:
        self._log, self._frame_id = node.get_logger(), frame_id
        self._topic = node.create_publisher(MarkerArray, "map_markers", LATCHED)
        self._thread = ThreadPoolExecutor(max_workers=1, thread_name_prefix="map_markers")
        self._queued: Future[None] | None = None
        self._key: Hashable = None
        self._height = 0.0

    def show(self, world: World) -> None:
        if self._queued is not None:
            self._queued.cancel()
        self._queued = self._thread.submit(self._draw, world)

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)

    def _draw(self, world: World) -> None:
        try:
            key = world.key()
            if key != self._key or abs(world.height - self._height) > _HEIGHT_NOISE:
                self._topic.publish(world_markers(world, self._frame_id))
                self._key, self._height = key, world.height
        except Exception:  # nobody reads this thread's futures
            self._log.error(f"The map could not be drawn.\n{traceback.format_exc()}")


def world_markers(world: World, frame_id: str) -> bytes:
    """A serialised marker array that replaces all earlier markers."""
    saved = world.map.regions if isinstance(world.map, RegionMap) else ()
    free, groups = [*world.free, *saved], {"map": _map(world.map, world.height)}
    if corners := [corner for shape in (*free, *world.obstacles) for corner in shape.bounds()]:
        line = line_width(np.array(corners) if world.map is None else map_bounds(world.map))
        if free:  # the thinnest slab, so that all else shows above it
            groups["free"] = [
                surface(surfaces.shapes_triangles(free, line / 8), _FREE, world.height)
            ]
        if world.obstacles:
            triangles = surfaces.shapes_triangles(world.obstacles, line)
            groups["obstacles"] = [surface(triangles, _OBSTACLE, world.height)]
    # RViz reports a list without points as an error.
    filled = {name: [each for each in group if len(each.points)] for name, group in groups.items()}
    return scene(frame_id, filled)


def _map(world: Map | None, height: float) -> list[Drawing]:
    if isinstance(world, MeshMap):
        return [surface(surfaces.mesh_triangles(world.vertices, world.faces), _ROCK)]
    if isinstance(world, GridMap):
        x, y, yaw = map(float, world.origin)
        drawing = surface(world.resolution * surfaces.grid_triangles(world.blocked), _WALL)
        drawing.marker.pose.position = Point(x=x, y=y, z=float(height))
        drawing.marker.pose.orientation = Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))
        return [drawing]
    if not isinstance(world, VoxelMap):
        return []
    cubes, drawings = surfaces.thinned_cubes(world.occupied), []
    for side in np.unique(cubes[:, 3]).tolist():
        edge = float(side * world.resolution)
        marker = Marker(type=Marker.CUBE_LIST, scale=Vector3(x=edge, y=edge, z=edge), color=_ROCK)
        centres = world.resolution * (cubes[cubes[:, 3] == side, :3] + side / 2)
        drawings.append(Drawing(marker, centres))
    return drawings
