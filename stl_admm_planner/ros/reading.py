"""Turns a goal into what the planner takes, with the node's map and odometry, against the clock."""

import functools
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

from builtin_interfaces.msg import Time
from nav_msgs.msg import OccupancyGrid

from stl_admm_planner.action import PlanTeam
from stl_admm_planner.execution.predictions import Prediction, among, relevant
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
from stl_admm_planner.ros.predictions import Predictions
from stl_admm_planner.ros.refusals import Unheard
from stl_admm_planner.ros.regions import names_in
from stl_admm_planner.ros.robot_defaults import RobotDefaults
from stl_admm_planner.ros.stamps import seconds_of, stamp_of
from stl_admm_planner.ros.team_goals import Crew, TeamGoal, crew_from_goal, world_goal
from stl_admm_planner.scenario import Scenario

# Seconds that a goal waits for a first message. Seeing no publisher does not show that there is
# none: if DDS loses an announcement, the next comes 3 s later.
_DELIVERY = 5.0
_RETRY = 0.02  # seconds


class Request(NamedTuple):
    scenario: Scenario
    options: Options
    height: float  # of a 2-D mission
    stamp: Time | None  # when the plan starts, if the goal says
    grid: OccupancyGrid | None  # the message that the scenario's map was read from
    free_threshold: int
    on_own_map: bool  # the node's, and not one that the goal carries
    predicted: tuple[Prediction, ...] = ()  # those that are among the scenario's moving shapes
    crew: Crew | None = None  # a team's; `scenario` is then its first robot's
    is_stamp_chosen: bool = False  # by the node, to put predictions on the mission's clock


class GoalReader:
    def __init__(
        self,
        frame_id: str,
        own_map: OwnMap,
        odometry: LatestOdometry,
        frames: Frames,
        regions: Mapping[str, Shape],
        robot: RobotDefaults,
        predictions: Predictions,
        now: Callable[[], float],
    ) -> None:
        self._frame_id, self._own_map, self._odometry = frame_id, own_map, odometry
        self._frames, self._regions, self._robot = frames, regions, robot
        self._predictions, self._now = predictions, now
        self._goal_maps = MapMemory()

    def read(self, goal: Goal | TeamGoal, clock: GoalClock, lead: float) -> Request:
        """Among predictions, a plan with no stamp starts `lead` seconds from now.

        Raises InputError, or Stopped.
        """
        return clock.read(functools.partial(self._read_once_heard, goal, clock, lead))

    def _read_once_heard(
        self, goal: Goal | TeamGoal, clock: GoalClock, lead: float, check: Callable[[], None]
    ) -> Request:
        # Sooner than the limit, so that the answer can still say what never came.
        deadline = time.monotonic() + min(_DELIVERY, clock.left / 2)
        while True:
            try:
                return self._read(goal, clock, lead, check)
            except Unheard:
                if time.monotonic() >= deadline:
                    raise
            time.sleep(_RETRY)
            check()

    def _read(
        self, goal: Goal | TeamGoal, clock: GoalClock, lead: float, check: Callable[[], None]
    ) -> Request:
        if isinstance(goal, PlanTeam.Goal):
            request = self._read_mission(world_goal(goal), clock, check)
            names = names_in(request.scenario.task)
            crew = crew_from_goal(
                goal,
                request.scenario,
                lambda own: goal_in_frame(own, self._frame_id, self._frames, check),
            )
            name, first = next(iter(crew.team.robots.items()))
            request = request._replace(
                scenario=first, height=crew.heights[name], stamp=crew.stamp, crew=crew
            )
        else:
            request, names = self._read_mission(goal, clock, check), names_in(goal.task)
        if goal.ignore_predictions:
            return request
        self._predictions.check_heard()
        predicted = relevant(self._predictions.get(), request.scenario, names)
        return _among(request, predicted, self._now() + lead) if predicted else request

    def _read_mission(self, goal: Goal, clock: GoalClock, check: Callable[[], None]) -> Request:
        goal = goal_in_frame(goal, self._frame_id, self._frames, check)
        if not (goal.start or goal.start_velocity or goal.start_height):
            goal.start_from_odometry = True
        odometry, own_map = functools.cache(self._odometry.get), functools.cache(self._own_map.get)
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


def _among(request: Request, predicted: tuple[Prediction, ...], soon: float) -> Request:
    stamp, crew = request.stamp or stamp_of(soon), request.crew
    world = among(request.scenario, predicted, seconds_of(stamp) - request.scenario.elapsed)
    if crew is not None:
        obstacles, regions = world.moving_obstacles, world.moving_regions
        robots = {
            name: replace(robot, moving_obstacles=obstacles, moving_regions=regions)
            for name, robot in crew.team.robots.items()
        }
        crew = crew._replace(team=replace(crew.team, robots=robots))
    return request._replace(
        scenario=world,
        stamp=stamp,
        predicted=predicted,
        crew=crew,
        is_stamp_chosen=request.stamp is None,
    )
