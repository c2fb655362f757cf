"""The fleet's mission: its files, each drone's share of the plan, and the verdict on the flight."""

import dataclasses
import json
from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import yaml

from stl_admm_planner.execution.monitor import TaskMonitor
from stl_admm_planner.execution.settings import Settings
from stl_admm_planner.geometry.moving import Moving, difference, polyline
from stl_admm_planner.geometry.shapes import Ellipsoid
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.io.files import write_file
from stl_admm_planner.io.scenario_file import save_scenario
from stl_admm_planner.io.team_file import load_team, save_team_plan
from stl_admm_planner.scenario import Scenario, scaled_limits
from stl_admm_planner.sim.mission import (
    drone_parameters,
    emptied,
    map_parameters,
    write_parameters,
)
from stl_admm_planner.sim.report import BODY_RADIUS, judge_flight
from stl_admm_planner.stl.syntax import parts_of
from stl_admm_planner.team import Team, TeamPlan
from stl_admm_planner.teams.language import parse_team_task
from stl_admm_planner.viz.plot import save_plot

_COARSENESS = 0.05  # metres by which a teammate's plan may be off the polyline that stands for it


def write_fleet(team: Team, folder: Path) -> Path:
    """As `write_mission`, for robots that differ only in their starts."""
    folder, first = emptied(folder), next(iter(team.robots.values()))
    file = folder / "scenario.yaml"
    save_scenario(replace(first, task=team.task), file)
    document = yaml.safe_load(file.read_text())
    del document["start"]
    robots = {name: {"start": r.start} for name, r in team.robots.items()}
    document |= {"downwash": team.downwash, "minimise": team.minimise, "robots": robots}
    write_file(file, yaml.safe_dump(document, default_flow_style=None, sort_keys=False).encode())
    world = map_parameters(next(iter(load_team(file).robots.values())).map)
    nodes: dict[str, dict[str, object]] = {
        "stl_admm_planner": world,
        "stl_admm_executor": {**world, "publish_plans": False},
        "drones": {"robots": list(team.robots)},
        "dispatcher": {"scenario": str(file), "out": str(folder)},
        **{f"{name}/drone": drone_parameters(robot) for name, robot in team.robots.items()},
    }
    return write_parameters(nodes, folder)


def with_reserve(team: Team) -> Team:
    """Like an executor's own plans, the team's must leave some acceleration for stopping."""
    share = 1 - Settings().reserve
    robots = {
        name: replace(robot, limits=scaled_limits(robot.limits, (1.0, share, share)))
        for name, robot in team.robots.items()
    }
    return replace(team, robots=robots)


def shares_of(team: Team, plan: TeamPlan) -> dict[str, Scenario]:
    """Each drone's own mission, for a team's task whose parts are all `any(...)`.

    A part goes to the first drone whose plan does it. The others' plans become moving obstacles.
    """
    duties = {name: [robot.task] * (robot.task != "true") for name, robot in team.robots.items()}
    for part in parts_of(parse_team_task(team)):
        duty = part.text.removeprefix("any")
        doer = next(
            name
            for name, robot in team.robots.items()
            if TaskMonitor(replace(robot, task=duty)).is_met(plan.trajectories[name])
        )
        duties[doer].append(duty)
    bodies = {
        name: Moving(
            Ellipsoid([0.0] * robot.dimension, robot.radius - _COARSENESS),
            polyline(plan.trajectories[name], _COARSENESS),
        )
        for name, robot in team.robots.items()
    }
    return {
        name: replace(
            robot,
            task=" & ".join(duties[name]) or "true",
            moving_obstacles=[body for other, body in bodies.items() if other != name],
        )
        for name, robot in team.robots.items()
    }


def report_fleet(
    team: Team,
    plan: TeamPlan,
    shares: Mapping[str, Scenario],
    commanded: Mapping[str, Trajectory],
    flown: Mapping[str, Trajectory],
    folder: Path,
) -> tuple[bool, str]:
    """Write flight.json, track.json and flight.png. Returns the verdict and a summary."""
    reports = {
        name: judge_flight(replace(robot, task=shares[name].task), commanded[name], flown[name])
        for name, robot in team.robots.items()
    }
    apart = min(_least_gap(a, b, team.downwash) for a, b in combinations(flown.values(), 2))
    met = all(each.task_met for each in reports.values())
    clear = apart >= 2 * BODY_RADIUS and all(each.collision_free for each in reports.values())
    # A drone with no duty has no bound on its robustness, and JSON has no infinity.
    robots = {
        name: {"task": shares[name].task, **dataclasses.asdict(each)}
        | ({"robustness": None} if shares[name].task == "true" else {})
        for name, each in reports.items()
    }
    verdict = {"success": met and clear, "task_met": met, "collision_free": clear}
    document = {"format": 2, **verdict, "least_separation": apart, "robots": robots}
    write_file(folder / "flight.json", (json.dumps(document, indent=1) + "\n").encode())
    save_team_plan(TeamPlan(status="success", trajectories=flown), folder / "track.json")
    if not (met and clear):  # the rest of the title is about the plan
        named = {
            n: replace(r, name=f"{r.name} (THE FLIGHT FAILED)") for n, r in team.robots.items()
        }
        team = replace(team, robots=named)
    save_plot(team, plan, folder / "flight.png", flown=flown)
    lines = [f"{name}: {each}" for name, each in reports.items()]
    return met and clear, "\n".join([*lines, f"The drones stayed {apart:.2f} m apart."])


def _least_gap(a: Trajectory, b: Trajectory, downwash: float) -> float:
    """Between two polylines in 3-D, at any time."""
    start, end = (difference(a, b).control_points / (1, 1, downwash)).swapaxes(0, 1)
    step = end - start
    share = -(start * step).sum(axis=1) / np.maximum((step * step).sum(axis=1), 1e-300)
    return float(np.linalg.norm(start + share.clip(0, 1)[:, None] * step, axis=1).min())
