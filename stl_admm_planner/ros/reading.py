"""Turns a goal into what the planner takes, with the node's map and odometry, against the clock."""

import functools
from collections.abc import Callable, Mapping
from typing import NamedTuple

from builtin_interfaces.msg import Time
from nav_msgs.msg import OccupancyGrid

from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.options import Options
from stl_admm_planner.ros.continuing import start_stamp
from stl_admm_planner.ros.frames import Frames
from stl_admm_planner.ros.goal_clock import GoalClock
from stl_admm_planner.ros.goal_frames import goal_in_frame
from stl_admm_planner.ros.goals import Goal, field_replacing_node_map, scenario_from_goal
from stl_admm_planner.ros.maps import MapMemory
from stl_admm_planner.ros.odometry import LatestOdometry
from stl_admm_planner.ros.options import options_from_goal
from stl_admm_planner.ros.own_map import OwnMap
from stl_admm_planner.ros.robot_defaults import RobotDefaults
from stl_admm_planner.scenario import Scenario

_DELIVERY = 3.0  # seconds that a goal waits for a message that is published but has not arrived


class Request(NamedTuple):
    scenario: Scenario
    options: Options
    height: float  # of a 2-D mission
    stamp: Time | None  # when the plan starts, if the goal says
    grid: OccupancyGrid | None  # the message that the scenario's map was read from
    free_threshold: int
    on_own_map: bool  # the node's, and not one that the goal carries


class GoalReader:
    def __init__(
        self,
        frame_id: str,
        own_map: OwnMap,
        odometry: LatestOdometry,
        frames: Frames,
        regions: Mapping[str, Shape],
        robot: RobotDefaults,
    ) -> None:
        self._frame_id, self._own_map, self._odometry = frame_id, own_map, odometry
        self._frames, self._regions, self._robot = frames, regions, robot
        self._goal_maps = MapMemory()

    def read(self, goal: Goal, clock: GoalClock) -> Request:
        """Raises InputError, or Stopped."""
        return clock.read(functools.partial(self._read, goal, clock))

    def _read(self, goal: Goal, clock: GoalClock, check: Callable[[], None]) -> Request:
        goal = goal_in_frame(goal, self._frame_id, self._frames, check)
        if not (goal.start or goal.start_velocity or goal.start_height):
            goal.start_from_odometry = True
        # Shorter than the limit, so that the answer can still say what never came.
        patience = min(_DELIVERY, clock.limit / 2)
        odometry = functools.cache(lambda: self._odometry.get(clock.stop, patience))
        own_map = functools.cache(lambda: self._own_map.get(clock.stop, patience))
        threshold = self._own_map.free_threshold
        scenario = scenario_from_goal(
            goal,
            self._frame_id,
            own_map=lambda: own_map()[0],
            odometry=odometry,
            memory=self._goal_maps,
            free_threshold=threshold,
            frames=self._frames,
            known_regions=self._regions,
            check=check,
        )
        start = odometry().position if goal.start_from_odometry else goal.start
        source = field_replacing_node_map(goal.map)
        return Request(
            self._robot.complete(scenario),
            options_from_goal(goal, clock.limit, scenario.dimension, check),
            height=start[2] if len(start) > scenario.dimension else goal.start_height,
            stamp=start_stamp(goal, scenario.elapsed),
            grid=own_map()[1] if source is None else goal.map.grid if source == "grid" else None,
            free_threshold=threshold,
            on_own_map=source is None,
        )
