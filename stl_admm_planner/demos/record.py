"""Gathers what a demo's nodes publish of a flight, and puts it on the mission's clock."""

import time
from collections.abc import Callable
from typing import NamedTuple

from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from std_msgs.msg import Empty
from std_srvs.srv import Trigger

from stl_admm_planner.action import PlanMission
from stl_admm_planner.errors import PlannerError
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.msg import PolynomialTrajectory
from stl_admm_planner.result import Plan
from stl_admm_planner.ros.context import LATCHED
from stl_admm_planner.ros.executor_messages import Result
from stl_admm_planner.ros.executor_planner import PLANS
from stl_admm_planner.ros.geometry import trajectory_from_message
from stl_admm_planner.ros.maps import grid_from_message
from stl_admm_planner.ros.results import plan_from_result
from stl_admm_planner.ros.stamps import seconds_of
from stl_admm_planner.viz.replay import KnownMap

Until = Callable[[Callable[[], object]], None]  # spins the node until a condition holds

_DISCOVERY = 10.0  # seconds that DDS gets to join a drone to its executor


class Flight(NamedTuple):
    """In the map's frame, and from the mission's time 0."""

    track: Trajectory  # where the drone truly was
    commanded: Trajectory  # where its setpoints were
    plans: list[tuple[float, Plan]]
    maps: list[KnownMap]


class Record:
    def __init__(self, node: Node, until: Until, *, with_maps: bool, robot: str = "") -> None:
        space = robot and f"{robot}/"
        self._until = until
        self._answers: list[PlanMission.Result] = []
        self._grids: list[OccupancyGrid] = []
        self._tracks: dict[str, list[PolynomialTrajectory]] = {"flown": [], "commanded": []}
        node.create_subscription(PlanMission.Result, f"{space}plans", self._answers.append, PLANS)
        for topic, heard in self._tracks.items():
            node.create_subscription(PolynomialTrajectory, space + topic, heard.append, LATCHED)
        self._listening: list[Empty] = []
        node.create_subscription(Empty, f"{space}listening", self._listening.append, LATCHED)
        if with_maps:
            node.create_subscription(OccupancyGrid, "map", self._grids.append, PLANS)
        self._publish_flown = node.create_client(Trigger, f"{space}publish_flown")

    def begin(self) -> None:
        """Wait for the drone to hear its executor, and forget an earlier mission.

        If it never does, the mission is sent all the same, and the executor says what is wrong.
        """
        deadline = time.monotonic() + _DISCOVERY
        self._until(lambda: self._listening or time.monotonic() > deadline)
        self._answers.clear()

    def newest_plan(self) -> Trajectory | None:
        return trajectory_from_message(taken[-1].trajectory) if (taken := self._taken()) else None

    def refusal(self, result: Result) -> Plan:
        """Why a mission never began, as the planner put it if it was asked."""
        if result.error_code != Result.NO_PLAN:
            return Plan(status="not_found", message=result.error_msg)
        # `plans` is latched, so an earlier mission's plans may have come since `begin`.
        self._until(lambda: self._answers and self._answers[-1].error_code != Result.NONE)
        return plan_from_result(self._answers[-1])

    def flight(self, result: Result, dimension: int) -> Flight:
        began = seconds_of(result.flown.header.stamp)
        for heard in self._tracks.values():
            heard.clear()
        self._until(self._publish_flown.service_is_ready)
        self._until((asked := self._publish_flown.call_async(Trigger.Request())).done)
        if not asked.result().success:
            raise PlannerError(f"the drone has no track: {asked.result().message}")
        self._until(lambda: all(self._tracks.values()) and len(self._taken()) >= result.plans)
        track, commanded = (_since(heard[-1], began, dimension) for heard in self._tracks.values())
        plans = [
            (seconds_of(each.trajectory.header.stamp) - began, plan_from_result(each))
            for each in self._taken()[-result.plans :]
        ]
        maps = [
            (
                max(seconds_of(grid.header.stamp) - began, 0.0),
                grid_from_message(grid, "map", unknown_is_free=True),
                grid_from_message(grid, "map"),
            )
            for grid in self._grids
        ]
        return Flight(track, commanded, plans, maps)

    def _taken(self) -> list[PlanMission.Result]:
        return [each for each in self._answers if each.error_code == each.NONE]


def _since(message: PolynomialTrajectory, began: float, dimension: int) -> Trajectory:
    # A hair later, so that rounding leaves no sliver of the segment before.
    rest = trajectory_from_message(message).after(began - seconds_of(message.header.stamp) + 1e-6)
    return Trajectory(rest.control_points[..., :dimension], rest.durations)
