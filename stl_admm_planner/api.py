"""The library's entry points."""

import threading
from collections.abc import Callable, Mapping

from stl_admm_planner.certificate import Certificate, verdict
from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.geometry.worlds import RegionMap
from stl_admm_planner.io.scenario_file import ScenarioSource, as_scenario
from stl_admm_planner.options import CoverMethod, Options
from stl_admm_planner.planner import planner_for
from stl_admm_planner.result import Plan, Progress
from stl_admm_planner.scenario import Robustness, Scenario
from stl_admm_planner.team import Team, TeamPlan
from stl_admm_planner.validation import validate


def plan(
    scenario: ScenarioSource,
    options: Options = Options(),
    *,
    robustness: Robustness | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Plan:
    """Plan a mission, as `stl-admm plan` does.

    Args:
        scenario: A Scenario, a scenario file, or a mapping with that file's keys.
        options: The solver's options.
        robustness: Which robustness to maximise, in place of the scenario's choice.
        progress: Called from the planning thread, with reports on the way.
        cancel: Set it from another thread to end planning with the status "cancelled".

    Returns:
        A plan. It has a trajectory, certified in continuous time, if its status is "success".

    Raises:
        InputError: The scenario or the options are malformed.
    """
    mission = as_scenario(scenario)
    planner = planner_for(mission.map)
    return planner.plan(mission, options, robustness=robustness, progress=progress, cancel=cancel)


def plan_team(
    team: Team,
    options: Options = Options(),
    *,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> TeamPlan:
    """Plan for several robots, as `stl-admm plan` does. The other arguments are those of `plan`.

    Raises:
        InputError: The team or the options are malformed, or the task has a form that the planner
            cannot take.
    """
    robots = (
        team.robots.values() if isinstance(team, Team) and isinstance(team.robots, Mapping) else ()
    )
    maps = {getattr(robot, "map", None) for robot in robots}
    planner = planner_for(maps.pop() if len(maps) == 1 else None)
    return planner.plan_team(team, options, progress=progress, cancel=cancel)


def decompose(
    scenario: ScenarioSource,
    cover: CoverMethod = "auto",
    *,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> RegionMap:
    """Cover a scenario's free space with convex regions, as `stl-admm decompose` does.

    The result can be the `map` of any scenario whose radius is no larger. It keeps this
    scenario's workspace and obstacles.

    Raises:
        InputError: The scenario is malformed.
        PlannerError: `cancel` was set.
    """
    mission = as_scenario(scenario)
    return planner_for(mission.map).decompose(mission, cover, progress=progress, cancel=cancel)


def certify(scenario: Scenario, trajectory: Trajectory, *, recovery: float = 0.0) -> Certificate:
    """Check any trajectory against a scenario, in continuous time, and measure its robustness.

    `recovery` is the plan's, in seconds, if the scenario had to `recover`.

    Raises:
        InputError: The scenario is malformed. A check against it would mean nothing.
    """
    if not isinstance(trajectory, Trajectory):
        raise InputError("trajectory", f"must be a Trajectory, not {type(trajectory).__name__}")
    return verdict.certify(scenario, trajectory, validate(scenario), recovery=recovery)
