"""`stl-admm send`: plans through the node, and holds its answer against the map's file."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from stl_admm_planner import api
from stl_admm_planner.certificate import certify
from stl_admm_planner.cli.console import ctrl_c_kills, say, warn
from stl_admm_planner.cli.progress import progress_line
from stl_admm_planner.diagnosis.map_warnings import with_map_warnings
from stl_admm_planner.diagnosis.refusals import refusal
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.geometry.worlds import GridMap
from stl_admm_planner.options import Options
from stl_admm_planner.result import Plan
from stl_admm_planner.ros import client
from stl_admm_planner.ros.goals import goal_from_scenario
from stl_admm_planner.ros.results import plan_from_result
from stl_admm_planner.ros.team_goals import goal_from_team
from stl_admm_planner.ros.team_results import team_plan_from_result
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.team import Team, TeamPlan
from stl_admm_planner.teams.checks import certify_team, validate_team


def send_mission(request: Namespace, scenario: Scenario, options: Options) -> Plan:
    sent = scenario if _fits(scenario) else _within(scenario, _cover(scenario, options))
    outcome = plan_from_result(_send(request, goal_from_scenario(sent, options)))
    if outcome.conflicts and sent is not scenario:
        # The node took the cover for the whole map, but a cover leaves out some space.
        doubt = refusal(replace(outcome.conflicts[0], cover_only=True), scenario)
        outcome = replace(doubt, timing=outcome.timing, warnings=outcome.warnings)
    if outcome.trajectory is not None and scenario.map is not None:
        # The node saw only the cover, or a grid whose resolution a message has rounded.
        with ctrl_c_kills():
            faults = certify(scenario, outcome.trajectory, recovery=outcome.recovery).faults
        if faults:
            outcome = Plan(
                status="not_found",
                message=f"the node's plan fails on {scenario.map.name}: {faults[0]}",
                timing=outcome.timing,
                warnings=outcome.warnings,
            )
    return with_map_warnings(outcome, scenario.map)


def send_team(request: Namespace, team: Team, options: Options) -> TeamPlan:
    validate_team(team)
    widest, sent = max(team.robots.values(), key=lambda robot: robot.radius), team
    if not _fits(widest):
        cover = _cover(widest, options)
        sent = replace(team, robots={n: _within(r, cover) for n, r in team.robots.items()})
    result = _send(request, goal_from_team(sent, options))
    outcome = team_plan_from_result(result)
    warn(result.warnings)
    if outcome.status == "infeasible" and sent is not team:
        message = f"On the cover of the map, which leaves out some space: {outcome.message}"
        return replace(outcome, status="not_found", message=message)
    if outcome.trajectories and widest.map is not None:
        with ctrl_c_kills():
            faults = certify_team(team, outcome.trajectories, outcome.recoveries).faults
        if faults:
            message = f"the node's plan fails on {widest.map.name}: {faults[0]}"
            return TeamPlan(status="not_found", message=message, timing=outcome.timing)
    return outcome


def _send(request: Namespace, goal: Any) -> Any:
    if request.time_limit is None:
        goal.options.time_limit = 0.0  # the node's own
    with progress_line() as progress:
        return client.send(
            goal,
            wait=request.wait,
            on_wait=lambda action: say(f"Waiting for a server on {action}."),
            progress=progress,
            ros_arguments=request.ros_arguments,
        )


def _fits(scenario: Scenario) -> bool:
    """Whether a goal can carry its map."""
    return scenario.map is None or isinstance(scenario.map, GridMap)


def _cover(scenario: Scenario, options: Options) -> Sequence[Shape]:
    with ctrl_c_kills(), progress_line() as progress:
        return api.decompose(scenario, options.cover, progress=progress).regions


def _within(scenario: Scenario, cover: Sequence[Shape]) -> Scenario:
    """The same mission, with a cover in place of its world."""
    return replace(scenario, map=None, workspace=None, obstacles=(), free=cover)
