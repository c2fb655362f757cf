"""The topics that carry a plan, and show it while it is being made."""

import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.geometry.worlds import Map
from stl_admm_planner.msg import PolynomialTrajectory, RobotPlan
from stl_admm_planner.result import Plan, Progress
from stl_admm_planner.ros.context import LATCHED
from stl_admm_planner.ros.map_markers import MapDisplay, World
from stl_admm_planner.ros.markers import MissionMarkers, TeamMarkers, known_region_markers, scene
from stl_admm_planner.ros.plan_topics import PlanTopics
from stl_admm_planner.ros.reading import Request

_DRAFT_PERIOD = 0.2  # least seconds between two drawings of the path so far


class Messages(NamedTuple):
    markers: bytes
    plans: dict[str, list[Any]]  # by robot


class Topics:
    """The worker draws a goal and prepares its messages, and the node's thread then ends it."""

    def __init__(
        self, node: Node, frame_id: str, own_map: Map | None, regions: Mapping[str, Shape]
    ) -> None:
        self._frame_id, self._plans = frame_id, PlanTopics(node)
        self._topic = node.create_publisher(MarkerArray, "markers", LATCHED)
        self._map = MapDisplay(node, frame_id)
        self._markers: MissionMarkers | None = None
        self._drafted = 0.0
        self._idle = known_region_markers(regions, frame_id) if regions else scene(frame_id, {})
        if regions:
            self.show_no_plan()
        if own_map is not None:
            self._map.show(World(own_map))

    def begin(self) -> None:
        """Forget the last goal's mission."""
        self._markers, self._drafted = None, time.monotonic()  # a quick plan needs no draft

    def draw(self, request: Request, progress: Progress, check: Callable[[], None]) -> None:
        """Show a mission at its first report, which proves it valid, and then its drafts."""
        scenario, height, crew = request.scenario, request.height, request.crew
        if self._markers is None:
            self._markers = (
                TeamMarkers(crew.team, self._frame_id, crew.heights, check)
                if crew
                else MissionMarkers(scenario, self._frame_id, height, check)
            )
            self._topic.publish(self._markers.unplanned())
            self._map.show(World.of(scenario, height))
        if progress.trajectory is not None and time.monotonic() - self._drafted >= _DRAFT_PERIOD:
            self._topic.publish(self._markers.draft(progress.trajectory))
            self._drafted = time.monotonic()

    def prepare(
        self, plan: Plan, message: PolynomialTrajectory, height: float, dry_run: bool
    ) -> Messages | None:
        """None if there is no trajectory."""
        if plan.trajectory is None or self._markers is None:
            return None
        plans = {} if dry_run else {"": self._plans.prepare(plan.trajectory, message, height)}
        return Messages(self._markers.planned(plan), plans)

    def prepare_team(
        self,
        curves: Mapping[str, Trajectory],
        robots: Sequence[RobotPlan],
        heights: Mapping[str, float],
        dry_run: bool,
    ) -> Messages | None:
        if not (curves and isinstance(self._markers, TeamMarkers)):
            return None
        plans = {
            each.name: self._plans.prepare(curves[each.name], each.trajectory, heights[each.name])
            for each in robots
            if not dry_run
        }
        return Messages(self._markers.flights(curves), plans)

    def publish(self, messages: Messages) -> None:
        for robot, each in messages.plans.items():
            self._plans.publish(robot, each)
        self._topic.publish(messages.markers)

    def show_no_plan(self) -> None:
        """Leave only the mission's regions, or the node's own if it was not valid."""
        markers = self._idle if self._markers is None else self._markers.unplanned()
        self._topic.publish(markers)

    def close(self) -> None:
        self._map.close()
