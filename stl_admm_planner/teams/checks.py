"""Checks a team's input, and certifies its trajectories together."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from itertools import combinations
from math import inf
from typing import get_args

import numpy as np

from stl_admm_planner.certificate import Certificate, certify
from stl_admm_planner.certificate.clearance import approaches
from stl_admm_planner.certificate.moving import views_of
from stl_admm_planner.certificate.verdict import margin_faults, task_fault
from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.moving import difference, may_meet
from stl_admm_planner.geometry.sets import TOLERANCE
from stl_admm_planner.geometry.shapes import Box, Ellipsoid, Shape
from stl_admm_planner.geometry.sweep import curve_of
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.io.schema import named
from stl_admm_planner.runtime.size_limits import MAX_ROBOTS, check_size
from stl_admm_planner.scenario import Margin, Scenario, start_state
from stl_admm_planner.stl.joint_monitor import JointMonitor
from stl_admm_planner.stl.normal_form import leaves
from stl_admm_planner.stl.predicates import shapes_of
from stl_admm_planner.stl.syntax import And, Formula, parts_of
from stl_admm_planner.stl.time_sets import without
from stl_admm_planner.stl.tokens import INFIX, tokens_of
from stl_admm_planner.stl.views import View
from stl_admm_planner.team import Minimise, Team
from stl_admm_planner.teams.language import (
    KEYWORDS,
    Near,
    alone,
    name_on,
    on,
    parse_team_task,
    robots_of,
)
from stl_admm_planner.validation import validate
from stl_admm_planner.validation.values import choice, positive, vector


def validate_team(team: Team) -> tuple[Formula, dict[str, Formula]]:
    """Raise InputError for the first bad value, or return the team's task and each robot's own."""
    if not isinstance(team, Team):
        raise InputError("team", f"must be a Team, not {type(team).__name__}")
    if not (isinstance(team.robots, Mapping) and team.robots):
        raise InputError("robots", "must map one or more names to their missions")
    check_size("robots", len(team.robots), MAX_ROBOTS, "robots")
    choice("minimise", team.minimise, get_args(Minimise))
    positive("downwash", team.downwash)
    if team.downwash < 1:
        raise InputError("downwash", f"must be 1 or more, not {team.downwash:g}")
    if isinstance(team.failed, str) or not isinstance(team.failed, Collection):
        raise InputError("failed", "must be a list of robots' names")
    for name in team.failed:
        if name not in team.robots:
            raise InputError("failed", f"unknown robot {name!r}")
    own = {}
    for name, robot in team.robots.items():
        symbol = (
            tokens_of(name)[0].symbol
            if re.fullmatch(r"\w+", str(name)) and isinstance(name, str)
            else "!"
        )
        if symbol in (*KEYWORDS, *INFIX, "!", "abs") or set(symbol) <= {"F", "G"}:
            rule = "use letters, digits and _, and no word of the task language"
            raise InputError("robots", f"{name!r} cannot be a robot's name: {rule}")
        with named(f"robots.{name}"):
            own[name] = validate(_wreck(robot) if name in team.failed else robot)
    for name, time in team.start_times.items():
        if name not in team.robots:
            raise InputError("start_times", f"unknown robot {name!r}")
        positive(f"robots.{name}.start_time", time, or_zero=True)
        robot = team.robots[name]
        if time > robot.elapsed and name not in team.failed and start_state(robot)[1:].any():
            raise InputError(f"robots.{name}.start_time", "is for a robot that starts at rest")
    first = next(iter(team.robots.values()))
    for name, robot in team.robots.items():
        if robot.dimension != first.dimension or abs(robot.elapsed - first.elapsed) > 1e-6:
            cause = "needs as many coordinates as the others, and as long a `flown`"
            raise InputError(f"robots.{name}", cause)
    resting = {name: at_rest(robot) for name, robot in team.robots.items()}
    for a, b in combinations(team.robots, 2):
        if time_too_near(team, a, b, resting[a], resting[b]) is not None:
            raise InputError("robots", f"{a} and {b} start nearer than the sum of their radii")
    if not isinstance(team.task, str):
        raise InputError("task", f"must be text, not {team.task!r}")
    return parse_team_task(team), own


def _wreck(robot: Scenario) -> Scenario:
    """A failed robot keeps no rule: it may lie in a wall, and its track may end at speed."""
    vector("start", robot.start)
    place, size = np.array(robot.start, float), 1.0 + robot.radius
    room = Box(place - size, place + size)
    return Scenario(task="true", start=robot.start, radius=robot.radius, workspace=room)


def at_rest(robot: Scenario) -> Trajectory:
    return Trajectory(np.tile(robot.start, (1, 6, 1)), [1.0])


def time_too_near(
    team: Team, a: str, b: str, first: Trajectory, second: Trajectory
) -> float | None:
    """When two robots are first not certainly apart; None for never."""
    apart = team.robots[a].radius + team.robots[b].radius
    scale = np.array([1.0, 1.0, team.downwash][: first.dimension])
    if not (apart and may_meet(first, second, -apart * scale, apart * scale)):
        return None
    gap = difference(first, second)
    curve = curve_of(gap.control_points / scale, gap.knot_times)
    return next(
        (time for _, time in approaches([Ellipsoid(0 * scale, apart)], curve, -TOLERANCE)), None
    )


def certify_team(
    team: Team,
    trajectories: Mapping[str, Trajectory],
    recoveries: Mapping[str, float] | None = None,
) -> Certificate:
    """Check a trajectory for each robot, in continuous time: alone, in pairs, and against the task.

    Raises:
        InputError: The team is malformed.
    """
    return team_verdict(team, *validate_team(team), trajectories, recoveries or {})


def team_verdict(
    team: Team,
    task: Formula,
    own: Mapping[str, Formula],
    trajectories: Mapping[str, Trajectory],
    recoveries: Mapping[str, float],
) -> Certificate:
    if odd := sorted(team.robots.keys() ^ trajectories.keys()):
        return Certificate((f"the plan and the team differ in the robots {', '.join(odd)}",))
    faults = list(_own_faults(team, task, own, trajectories, recoveries))
    if faults:
        return Certificate(tuple(faults))
    for a, b in combinations(team.robots, 2):
        if (time := time_too_near(team, a, b, trajectories[a], trajectories[b])) is not None:
            faults.append(f"{a} and {b} come nearer than the sum of their radii at {time:.4g} s")
    robots = team.robots.values()
    monitor = _monitor(
        team, And((*parts_of(task), *(on(n, f) for n, f in own.items()))), trajectories
    )
    leeway = monitor.leeway(monitor.signals)
    horizons = [robot.horizon or 0.0 for robot in robots]
    spatial, temporal = (
        monitor.spatial(leeway is not None),
        monitor.temporal(leeway, (all(horizons) and max(horizons)) or None),
    )
    if leeway is None:
        return Certificate((*faults, task_fault(monitor, spatial)), spatial)
    margin = Margin(
        spatial=max(r.margin.spatial for r in robots),
        temporal=max(r.margin.temporal for r in robots),
    )
    spatial, short = margin_faults(monitor, margin, spatial, temporal)
    return Certificate((*faults, *short), spatial, temporal)


def still_owed(team: Team, task: Formula) -> Formula:
    """Less the parts of several robots that the flown tracks have met, whatever comes next."""
    if not (now := max(robot.elapsed for robot in team.robots.values())):
        return task
    rests = {name: at_rest(robot) for name, robot in team.robots.items()}
    late = max(robot.margin.temporal for robot in team.robots.values())

    def is_met(part: Formula) -> bool:
        monitor = _monitor(team, part, rests)
        past = {each: without(spans, [(now, inf)]) for each, spans in monitor.signals.items()}
        return (leeway := monitor.leeway(past)) is not None and leeway >= late

    owed = [p for p in parts_of(task) if not (len(robots_of(p)) > 1 and is_met(p))]
    return And(tuple(owed))


def _own_faults(
    team: Team,
    task: Formula,
    own: Mapping[str, Formula],
    trajectories: Mapping[str, Trajectory],
    recoveries: Mapping[str, float],
) -> Iterator[str]:
    for name, robot in team.robots.items():
        trajectory, resting = trajectories[name], team.start_times.get(name, 0.0) - robot.elapsed
        if name in team.failed:
            if np.abs(trajectory.control_points - np.array(robot.start)).max() > TOLERANCE:
                yield f"{name}: moves, though it has failed"
            continue
        # The rule for seams needs the keep-outs that are this robot's alone.
        duties = And(
            (own[name], *(alone(part) for part in parts_of(task) if robots_of(part) == [name]))
        )
        found = certify(
            replace(robot, margin=Margin()), trajectory, duties, recovery=recoveries.get(name, 0.0)
        )
        yield from (f"{name}: {fault}" for fault in found.faults)
        if resting > 0 and not found.faults:
            moved = trajectory.before(resting).control_points - np.array(robot.start)
            if np.abs(moved).max() > TOLERANCE:
                yield f"{name}: moves before its start_time"


def _monitor(team: Team, task: Formula, trajectories: Mapping[str, Trajectory]) -> JointMonitor:
    wholes = {
        name: trajectories[name] if robot.flown is None else robot.flown.then(trajectories[name])
        for name, robot in team.robots.items()
    }
    shapes: dict[str, Shape] = {}
    views: dict[str, View] = {}
    every = list(dict.fromkeys(leaf for leaf, _ in leaves(task)))
    for name, robot in team.robots.items():
        own = alone(And(tuple(leaf for leaf in every if robots_of(leaf) == [name])))
        shapes |= {name_on(name, key): shape for key, shape in shapes_of(own, robot).items()}
        views |= {name_on(name, key): v for key, v in views_of(robot, own, wholes[name]).items()}
    for leaf in every:
        if isinstance(leaf, Near):
            gap = difference(*(wholes[name] for name in leaf.robots))
            shapes[leaf.name], views[leaf.name] = (
                Ellipsoid([0.0] * gap.dimension, leaf.distance),
                View(gap),
            )
    used = {name: shape for name, shape in shapes.items() if name in views}
    return JointMonitor(task, used, views, max(wholes.values(), key=lambda each: each.duration))
