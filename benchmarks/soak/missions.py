"""The soak's goals and maps, each with the error code that it must get if it is left alone."""

import math
from dataclasses import dataclass, replace
from random import Random
from typing import Any

import numpy as np

from stl_admm_planner import msg
from stl_admm_planner.action import PlanMission, PlanTeam
from stl_admm_planner.geometry.shapes import Box
from stl_admm_planner.geometry.worlds import GridMap
from stl_admm_planner.ros.goals import goal_from_scenario
from stl_admm_planner.ros.results import Result
from stl_admm_planner.ros.team_goals import goal_from_team
from stl_admm_planner.scenario import Limits, Scenario
from stl_admm_planner.team import Team

_ON_A_MAP = Scenario(
    task="(!Dock U[0,30] Key) & F[0,40] Dock",
    regions={"Key": Box((1, 4), (2, 5)), "Dock": Box((6, 1), (7, 2))},
    start=(1.0, 1.0),
    radius=0.2,
    limits=Limits(velocity=2.0, acceleration=3.0),
)
_IN_A_ROOM = replace(_ON_A_MAP, workspace=Box((0, 0), (8, 6)), obstacles=[Box((3.9, 0), (4.1, 4))])
_IMPOSSIBLE = ("F[0,1] Dock", "F[0,20] Key & G !Key", "G[10,15] Key & G[12,20] Dock")
ROBOTS = ("a", "b")
_TEAM_TASKS = (
    *[("any(F[0,40] Dock) & any(F[0,40] Key)", Result.NONE)] * 3,
    ("nobody(F Dock)", Result.INVALID_GOAL),
    ("a(F[0,1] Dock)", Result.INFEASIBLE),
)
_FLAWS: tuple[tuple[str, Any], ...] = (
    ("task", ""),
    ("task", "F[0,5 Dock"),
    ("task", "F Nowhere"),
    ("task", "F[9,1] Dock"),
    ("start", []),
    ("start", [4.0, 1.0]),
    ("start", [math.nan, 1.0]),
    ("goal", [1.0, 2.0, 3.0, 4.0]),
    ("radius", -1.0),
    ("horizon", math.inf),
    ("robustness", 9),
    ("limits", msg.Limits(velocity=[-1.0])),
    ("regions", [msg.Region(name="Key"), msg.Region(name="Dock")]),
    ("options", msg.Options(degree=4)),
    ("map", msg.Map(resolution=0.1)),
)


@dataclass(frozen=True)
class Mission:
    """`scenario` has no world if the goal relies on the node's own map."""

    scenario: Scenario
    goal: PlanMission.Goal | PlanTeam.Goal
    code: int
    team: Team | None = None  # `scenario` is then its world


def rooms(random: Random) -> GridMap:
    """Two rooms and a door. No two are equal, so the node has to cover each."""
    blocked, door = np.zeros((240, 320), bool), random.randrange(10, 190)
    blocked[:, 156:164] = True
    blocked[door : door + 40] = False
    blocked[-1, random.randrange(320)] = True
    return GridMap(blocked=blocked, resolution=0.025)


def on_the_node_s_map(random: Random) -> Mission:
    return _good(_ON_A_MAP, random)


def with_a_new_map(random: Random) -> Mission:
    return _good(replace(_ON_A_MAP, map=rooms(random)), random)


def any_mission(random: Random) -> Mission:
    kinds = _in_a_room, on_the_node_s_map, with_a_new_map, _malformed, _infeasible, _for_a_team
    return random.choice(kinds)(random)


def _in_a_room(random: Random) -> Mission:
    return _good(_IN_A_ROOM, random)


def _good(scenario: Scenario, random: Random) -> Mission:
    start = random.uniform(0.5, 3.0), random.uniform(0.5, 3.0)
    mode: Any = random.choice(("none", "none", "spatial", "temporal"))
    scenario = replace(scenario, start=start, robustness=mode)
    return Mission(scenario, goal_from_scenario(scenario), Result.NONE)


def _for_a_team(random: Random) -> Mission:
    world = replace(random.choice((_IN_A_ROOM, _ON_A_MAP)), task="true")
    task, code = random.choice(_TEAM_TASKS)
    robots = {
        name: replace(world, start=(random.uniform(0.5, 3.0), 1.0 + index))
        for index, name in enumerate(ROBOTS)
    }
    team = Team(robots=robots, task=task)
    return Mission(world, goal_from_team(team), code, team)


def _malformed(random: Random) -> Mission:
    goal = goal_from_scenario(_IN_A_ROOM)
    setattr(goal, *random.choice(_FLAWS))
    if not goal.start:  # it asks for odometry, and waits for half of its limit
        goal.options.time_limit = 0.5
    return Mission(_IN_A_ROOM, goal, Result.INVALID_GOAL if goal.start else Result.NO_ODOMETRY)


def _infeasible(random: Random) -> Mission:
    scenario = replace(random.choice((_IN_A_ROOM, _ON_A_MAP)), task=random.choice(_IMPOSSIBLE))
    return Mission(scenario, goal_from_scenario(scenario), Result.INFEASIBLE)
