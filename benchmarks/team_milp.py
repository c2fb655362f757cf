"""The peer for teams: piecewise-linear paths on one clock, as a MILP on HiGHS.

All robots share their knot times. So one robot moves straight as another sees it, and a face that
parts the two at both ends of a segment parts them all along it. It takes flat box worlds.
"""

from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np

from benchmarks.measure import Row, clocked
from benchmarks.milp import _CLEARANCE, _Encoding, _Model
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Limits, Scenario
from stl_admm_planner.stl.normal_form import normal_form
from stl_admm_planner.stl.syntax import Always, And, Constant, Eventually, Formula, Or, Region
from stl_admm_planner.team import Team
from stl_admm_planner.teams.checks import certify_team, validate_team
from stl_admm_planner.teams.language import alone, robots_of

_SPEED_FACES, _BODY_FACES = 16, 8  # of the polygons inside the speed limit and round two bodies
_INSTANT = 1e-5  # seconds: a shorter segment is one that the solver had no use for


class _Robot(_Encoding):
    """One robot's path in the team's model. It adds a radius, a goal, and the time of arrival."""

    def __init__(self, model: _Model, times: list[int], robot: Scenario, always: int) -> None:
        assert robot.workspace is not None and robot.horizon is not None
        self.model, self.times, self.regions = model, times, robot.regions
        self.horizon = robot.horizon
        self.rho, self.theta = model.variable(_CLEARANCE, _CLEARANCE), model.variable(0, 0)
        lower, upper = robot.workspace.bounds()
        room = lower + robot.radius + _CLEARANCE, upper - robot.radius - _CLEARANCE
        boxes = [(robot.start,) * 2, *[room] * (len(times) - 2)]
        boxes.append(room if robot.goal is None else (robot.goal,) * 2)
        self.points = [list(map(model.variable, *box)) for box in boxes]
        self.arrival = model.variable(0, robot.horizon)
        radius = model.variable(robot.radius, robot.radius)
        spent = [model.variable(0, robot.horizon) for _ in times[1:]]  # at top speed
        model.at_most({**dict.fromkeys(spent, 1.0), self.arrival: -1}, 0)  # tightens the bound
        for k, (start, end) in enumerate(pairwise(times)):
            for paces in _paces(robot):
                model.at_most({**_along(paces, *self.points[k : k + 2]), spent[k]: -1}, 0)
            moves = model.variable(0, 1, integral=True)
            model.at_most({spent[k]: 1, end: -1, start: 1}, 0)
            model.at_most({spent[k]: 1, moves: -robot.horizon}, 0)
            model.at_most({end: 1, self.arrival: -1}, 0, moves)
            for wall in robot.obstacles:
                self._outside(wall, k, {radius: 1}, always)

    def _task(self, formula: Formula, when: int) -> None:
        """Adds two forms of response, with windows that outlast the horizon."""
        count = len(self.times)
        match formula:
            case Constant(True):
                pass
            case Always(0, _, Eventually(0, wait, places)) if wait >= self.horizon:
                self._at(places, count - 1, when)
            case Always(0, _, Or((calm, Eventually(0, wait, places)))) if wait >= self.horizon:
                # After its last answer, the robot keeps out of all that would call for another.
                answers = self.model.one_of(count, when)
                for k, answer in enumerate(answers[1:]):
                    self._at(places, k + 1, answer)
                    answered = self.model.variable(0, 1)
                    self.model.at_most({**dict.fromkeys(answers[: k + 1], 1.0), answered: -1}, 0)
                    self._avoid(calm, k, answered)
            case _:
                super()._task(formula, when)

    def _at(self, places: Formula, knot: int, when: int) -> None:
        choices = places.operands if isinstance(places, Or) else (places,)
        for place, chosen in zip(choices, self.model.one_of(len(choices), when), strict=True):
            if not isinstance(place, Region):
                raise ValueError(f"`{place.text}` is not a region")
            bounds = self.regions[place.name].bounds()
            for x, low, high in zip(self.points[knot], *bounds, strict=True):
                self.model.at_most({x: 1}, high - _CLEARANCE, chosen)
                self.model.at_most({x: -1}, -low - _CLEARANCE, chosen)


class _TeamEncoding:
    def __init__(self, team: Team, segments: int) -> None:
        task, own = validate_team(team)
        self.model = model = _Model()
        horizon = max(robot.horizon or 0.0 for robot in team.robots.values())
        self.times = [model.variable(0, horizon * (k > 0)) for k in range(segments + 1)]
        always = model.variable(1, 1)
        self.robots = {n: _Robot(model, self.times, r, always) for n, r in team.robots.items()}
        for name, robot in self.robots.items():
            robot._task(normal_form(own[name]), always)
        self._task(task, always)
        for a, b in combinations(team.robots, 2):
            apart = team.robots[a].radius + team.robots[b].radius + _CLEARANCE
            ends = list(zip(self.robots[a].points, self.robots[b].points, strict=True))
            for k in range(segments):
                faces = model.one_of(_BODY_FACES, always)
                for normal, face in zip(_around(_BODY_FACES), faces, strict=True):
                    for pair in ends[k : k + 2]:
                        model.at_most(_along(normal, *pair), -apart, face)
        self.saved = model.variable(-horizon * len(self.robots), 0)  # minus the sum of the times
        model.at_most({self.saved: 1, **{each.arrival: 1 for each in self.robots.values()}}, 0)

    def _task(self, formula: Formula, when: int) -> None:
        match formula, robots_of(formula):
            case Constant(True), _:
                pass
            case _, [name]:
                self.robots[name]._task(normal_form(alone(formula)), when)
            case And(operands), _:
                for operand in operands:
                    self._task(operand, when)
            case Or(operands), _:
                for pair in zip(operands, self.model.one_of(len(operands), when), strict=True):
                    self._task(*pair)
            case _:
                raise ValueError(f"the MILP has no encoding of `{formula.text}`")


def _around(count: int) -> Floats:
    angles = 2 * np.pi * np.arange(count) / count
    return np.column_stack([np.cos(angles), np.sin(angles)]).round(12)


def _paces(robot: Scenario) -> Floats:
    """Seconds a metre, in some directions. No step may be faster along any of them."""
    limit = np.array(robot.limits.velocity, float)
    if limit.ndim:
        return _around(4) / limit
    return _around(_SPEED_FACES) / (limit * np.cos(np.pi / _SPEED_FACES))


def _along(direction: Floats, tail: list[int], head: list[int]) -> dict[int, float]:
    return dict(zip([*head, *tail], [*direction, *-direction], strict=True))


def solve(team: Team, segments: int, seconds: float) -> Row:
    """Minimise the sum of the flight times. Only the solver is timed."""
    encoding = _TeamEncoding(team, segments)
    row: Row = {"segments": segments}
    with clocked(row):
        values, optimal = encoding.model.maximise(encoding.saved, seconds)
    if values is None:
        return {**row, "status": "not_found"}
    kept = np.diff(values[encoding.times], prepend=-1) > _INSTANT
    times = values[encoding.times][kept]
    paths = {name: values[robot.points][kept] for name, robot in encoding.robots.items()}
    steps = (np.abs(np.diff(path, axis=0)).max(axis=1) > 1e-5 for path in paths.values())
    row.update(sum=sum(times[1:][moves].max(initial=0.0) for moves in steps), optimal=optimal)
    return {**row, "status": "invalid" if faults(team, times, paths) else "success"}


def faults(team: Team, times: Floats, paths: dict[str, Floats]) -> list[str]:
    """Speeds are checked on the straight segments, and all else by our certificate.

    That takes only smooth curves, so it sees every robot stop at each knot. All slow down alike,
    and so pass through the same places together as on the straight segments.
    """
    found, curves = [], {}
    for name, path in paths.items():
        limit = np.array(team.robots[name].limits.velocity, float)
        steps = np.abs(np.diff(path, axis=0)) / limit
        needed = steps.max(axis=1) if limit.ndim else np.linalg.norm(steps, axis=1)
        if (needed > np.diff(times) + 10 * _INSTANT).any():
            found.append(f"{name}: is too fast")
        curves[name] = Trajectory(np.stack([path[:-1]] * 3 + [path[1:]] * 3, 1), np.diff(times))
    unlimited = {name: replace(robot, limits=Limits()) for name, robot in team.robots.items()}
    return [*found, *certify_team(replace(team, robots=unlimited), curves).faults]
