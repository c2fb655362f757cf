"""Teams, to and from the goal of `plan_team`."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from builtin_interfaces.msg import Time
from rclpy.exceptions import InvalidNamespaceException
from rclpy.validate_namespace import validate_namespace

from stl_admm_planner import msg
from stl_admm_planner.action import PlanTeam
from stl_admm_planner.errors import InputError
from stl_admm_planner.options import Options
from stl_admm_planner.ros.continuing import SLIP, start_stamp
from stl_admm_planner.ros.goals import Goal, goal_from_scenario, shared_fields, with_robot
from stl_admm_planner.ros.options import read_choice
from stl_admm_planner.ros.refusals import blaming
from stl_admm_planner.ros.stamps import seconds_of
from stl_admm_planner.runtime.size_limits import MAX_ROBOTS, check_size
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.team import Minimise, Team

TeamGoal: TypeAlias = PlanTeam.Goal

_MINIMISE: dict[Minimise, int] = {"sum": TeamGoal.MINIMISE_SUM, "last": TeamGoal.MINIMISE_LAST}
_OWN = shared_fields(msg.Robot, Goal)
_COMMON = shared_fields(TeamGoal, Goal) - _OWN
_WORLD = ("workspace", "obstacles", "free", "map", "moving_obstacles")
_ALIKE = (*_WORLD, "regions", "moving_regions", "horizon", "robustness", "margin")


class Crew(NamedTuple):
    team: Team
    heights: dict[str, float]  # of a 2-D mission, by robot
    stamp: Time | None  # when the plans start, if the goal says


def goal_from_team(team: Team, options: Options | None = None) -> TeamGoal:
    """The goal that plans for a team, whose robots share one world. See `goal_from_scenario`."""
    if not team.robots:
        raise InputError("robots", "has none")
    first = next(iter(team.robots.values()))
    world, robots = goal_from_scenario(first, options), []
    for name, robot in team.robots.items():
        if odd := [key for key in _ALIKE if _differ(getattr(robot, key), getattr(first, key))]:
            raise InputError(f"robots.{name}.{odd[0]}", "must be the same for all, in a goal")
        own = goal_from_scenario(replace(robot, map=None, obstacles=(), free=(), regions={}))
        robots.append(
            msg.Robot(
                name=name,
                start_time=float(team.start_times.get(name, 0.0)),
                failed=name in team.failed,
                **{field: getattr(own, field) for field in _OWN},
            )
        )
    return TeamGoal(
        task=team.task,
        robots=robots,
        downwash=float(team.downwash),
        minimise=_MINIMISE[team.minimise],
        **{field: getattr(world, field) for field in _COMMON},
    )


def world_goal(goal: TeamGoal) -> Goal:
    """What all robots share, as one robot's goal whose task names all that any task does."""
    if not goal.robots:
        raise InputError("robots", "has none")
    check_size("robots", len(goal.robots), MAX_ROBOTS, "robots")
    names = [robot.name for robot in goal.robots]
    for robot in goal.robots:
        if names.count(robot.name) > 1:
            raise InputError("robots", f"the name '{robot.name}' is repeated")
        try:
            validate_namespace(f"/{robot.name or '/'}")
        except InvalidNamespaceException:
            raise InputError("robots", f"{robot.name!r} cannot be a ROS namespace") from None
        if len(robot.start) not in (2, 3):
            raise InputError(f"robots.{robot.name}.start", "needs two or three coordinates")
    return Goal(
        task=" & ".join([goal.task, *(robot.task for robot in goal.robots)]),
        start=goal.robots[0].start,
        radius=goal.radius,
        limits=goal.limits,
        **{field: getattr(goal, field) for field in _COMMON},
    )


def crew_from_goal(goal: TeamGoal, world: Scenario, place: Callable[[Goal], Goal]) -> Crew:
    """`world` is what `world_goal` was read as, and `place` brings a goal into the node's frame."""
    robots, heights, stamps = {}, {}, {}
    for robot in goal.robots:
        with blaming(f"robots.{robot.name}"):
            fields = {field: getattr(robot, field) for field in _OWN - {"task"}}
            own = place(Goal(header=copy.copy(goal.header), **fields))
            mission = with_robot(world, own)
            robots[robot.name] = replace(mission, task=robot.task or "true")
            heights[robot.name] = own.start[2] if len(own.start) == 3 else own.start_height
            if stamp := start_stamp(own, mission.elapsed):
                stamps[robot.name] = stamp
    first = next(iter(stamps.values()), None)
    for name, stamp in stamps.items():
        if abs(seconds_of(stamp) - seconds_of(first)) > SLIP:
            raise InputError(f"robots.{name}.flown", "must end at the same time as the others'")
    team = Team(
        robots=robots,
        task=goal.task or "true",
        start_times={robot.name: robot.start_time for robot in goal.robots if robot.start_time},
        downwash=goal.downwash,
        minimise=read_choice("minimise", goal.minimise, _MINIMISE),
        failed=tuple(robot.name for robot in goal.robots if robot.failed),
    )
    return Crew(team, heights, first)


def _differ(a: object, b: object) -> bool:
    """Shapes compare by identity, and a list and a tuple of the same ones are alike."""
    if isinstance(a, Mapping) and isinstance(b, Mapping):
        return dict(a) != dict(b)
    if isinstance(a, list | tuple) and isinstance(b, list | tuple):
        return list(a) != list(b)
    return a != b
