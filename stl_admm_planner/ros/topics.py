"""The topics that carry a plan, and show it while it is being made."""

import math
import time
from collections.abc import Callable, Mapping
from typing import Any

from nav_msgs.msg import Path
from rclpy.node import Node
from trajectory_msgs.msg import MultiDOFJointTrajectory
from visualization_msgs.msg import MarkerArray

from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.geometry.worlds import Map
from stl_admm_planner.msg import PolynomialTrajectory
from stl_admm_planner.result import Plan, Progress
from stl_admm_planner.ros.context import LATCHED
from stl_admm_planner.ros.map_markers import MapDisplay, World
from stl_admm_planner.ros.markers import MissionMarkers, known_region_markers, scene
from stl_admm_planner.ros.parameters import SECONDS, declare
from stl_admm_planner.ros.wire import multi_dof_bytes, path_bytes, sample_times
from stl_admm_planner.scenario import Scenario

_DRAFT_PERIOD = 0.2  # least seconds between two drawings of the path so far
_TYPES = {
    "trajectory": PolynomialTrajectory,
    "multi_dof_trajectory": MultiDOFJointTrajectory,
    "path": Path,
    "markers": MarkerArray,
}


class Topics:
    """The worker draws a goal and prepares its messages, and the node's thread then ends it."""

    def __init__(
        self, node: Node, frame_id: str, own_map: Map | None, regions: Mapping[str, Shape]
    ) -> None:
        about = "Seconds between the samples of `path` and `multi_dof_trajectory`."
        declare(node, "path_period", 0.05, about, span=SECONDS, read_only=False)
        self._node, self._frame_id = node, frame_id
        self._publishers = {
            name: node.create_publisher(kind, name, LATCHED) for name, kind in _TYPES.items()
        }
        self._map = MapDisplay(node, frame_id)
        self._markers: MissionMarkers | None = None
        self._drafted = -math.inf
        self._idle = known_region_markers(regions, frame_id) if regions else scene(frame_id, {})
        if regions:
            self.show_no_plan()
        if own_map is not None:
            self._map.show(World(own_map))

    def begin(self) -> None:
        """Forget the last goal's mission."""
        self._markers, self._drafted = None, -math.inf

    def draw(
        self, scenario: Scenario, height: float, progress: Progress, check: Callable[[], None]
    ) -> None:
        """Show a mission at its first report, which proves it valid, and then its drafts."""
        if self._markers is None:
            self._markers = MissionMarkers(scenario, self._frame_id, height, check)
            self._publishers["markers"].publish(self._markers.unplanned())
            self._map.show(World.of(scenario, height))
        if progress.trajectory is not None and time.monotonic() - self._drafted >= _DRAFT_PERIOD:
            self._publishers["markers"].publish(self._markers.draft(progress.trajectory))
            self._drafted = time.monotonic()

    def prepare(
        self, plan: Plan, message: PolynomialTrajectory, height: float, dry_run: bool
    ) -> dict[str, Any]:
        """A message for each topic, or none if there is no trajectory."""
        if plan.trajectory is None or self._markers is None:
            return {}
        markers = {"markers": self._markers.planned(plan)}
        if dry_run:
            return markers
        times = sample_times(plan.trajectory, self._node.get_parameter("path_period").value)
        return {
            "trajectory": message,
            "multi_dof_trajectory": multi_dof_bytes(plan.trajectory, message.header, height, times),
            "path": path_bytes(plan.trajectory, message.header, height, times),
            **markers,
        }

    def publish(self, messages: dict[str, Any]) -> None:
        for name, message in messages.items():
            self._publishers[name].publish(message)

    def show_no_plan(self) -> None:
        """Leave only the mission's regions, or the node's own if it was not valid."""
        markers = self._idle if self._markers is None else self._markers.unplanned()
        self._publishers["markers"].publish(markers)

    def close(self) -> None:
        self._map.close()
