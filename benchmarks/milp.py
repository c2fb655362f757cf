"""The peer on the five benchmarks: a piecewise-linear path with free times, as a MILP on HiGHS.

It takes box worlds with speed limits by axis, and has no limit on acceleration.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import dok_array

from benchmarks.measure import Row, clocked, megabytes
from benchmarks.sampled import collides
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.stl.normal_form import literals, normal_form
from stl_admm_planner.stl.parser import parse
from stl_admm_planner.stl.syntax import (
    Always,
    And,
    Eventually,
    Formula,
    Not,
    Or,
    Region,
    Until,
    parts_of,
)

Terms = dict[int, float]  # a coefficient for each variable

_TOLERANCE = 1e-4  # metres
# Walls and keep-outs are kept at this distance, or the path slips between two that touch.
_CLEARANCE = 1e-3


class _Model:
    """Bounded variables, and rows that a binary variable may switch on."""

    def __init__(self) -> None:
        self.bounds: list[tuple[float, float]] = []
        self.integral: list[bool] = []
        self.rows: list[tuple[Terms, float]] = []

    def variable(self, low: float, high: float, integral: bool = False) -> int:
        self.bounds.append((low, high))
        self.integral.append(integral)
        return len(self.bounds) - 1

    def at_most(self, terms: Terms, limit: float, when: int | None = None) -> None:
        # The least big-M that the bounds allow keeps the relaxation tight.
        slack = sum(c * self.bounds[i][int(c > 0)] for i, c in terms.items()) - limit
        if slack > 0:
            switched = (terms, limit) if when is None else ({**terms, when: slack}, limit + slack)
            self.rows.append(switched)

    def one_of(self, count: int, when: int) -> list[int]:
        choices = [self.variable(0, 1, integral=True) for _ in range(count)]
        for sign in (1.0, -1.0):
            self.at_most({**dict.fromkeys(choices, sign), when: -sign}, 0)
        return choices

    def maximise(self, variable: int, seconds: float) -> tuple[Floats | None, bool]:
        """The best values found, and whether they are proved best."""
        matrix = dok_array((len(self.rows), len(self.bounds)))
        for row, (terms, _) in enumerate(self.rows):
            for column, coefficient in terms.items():
                matrix[row, column] = coefficient
        result = milp(
            -1.0 * (np.arange(len(self.bounds)) == variable),
            constraints=LinearConstraint(matrix.tocsr(), ub=[limit for _, limit in self.rows]),
            integrality=self.integral,
            bounds=Bounds(*np.transpose(self.bounds)),
            options={"time_limit": seconds, "mip_rel_gap": 1e-3},
        )
        return result.x, result.status == 0


class _Encoding:
    def __init__(self, scenario: Scenario, segments: int) -> None:
        assert scenario.workspace is not None and scenario.horizon is not None
        self.model = model = _Model()
        self.regions, horizon = scenario.regions, scenario.horizon
        lower, upper = scenario.workspace.bounds()
        self.points = [[model.variable(x, x) for x in scenario.start]]
        self.points += [list(map(model.variable, lower, upper)) for _ in range(segments)]
        self.times = [model.variable(0, horizon * (k > 0)) for k in range(segments + 1)]
        self.rho = model.variable(0, max(upper - lower) / 2 * (scenario.robustness == "spatial"))
        self.theta = model.variable(0, horizon * (scenario.robustness == "temporal"))
        always, speeds = model.variable(1, 1), np.array(scenario.limits.velocity)
        for k, (start, end) in enumerate(pairwise(self.times)):
            for speed, here, there in zip(speeds, *self.points[k : k + 2], strict=True):
                for sign in (1, -1):
                    model.at_most({there: sign, here: -sign, end: -speed, start: speed}, 0)
            for wall in scenario.obstacles:
                self._outside(wall, k, {}, always)
        self._task(parse(scenario.task, scenario.regions), always)

    def _task(self, formula: Formula, when: int) -> None:
        model, segments = self.model, range(len(self.times) - 1)
        match formula:
            case And(operands):
                for operand in operands:
                    self._task(operand, when)
            case Or(operands):
                for pair in zip(operands, model.one_of(len(operands), when), strict=True):
                    self._task(*pair)
            case Always(0, last, keep_out) if last >= model.bounds[self.times[-1]][1]:
                for k in segments:
                    self._avoid(keep_out, k, when)
            case Eventually(first, last, Always(0, dwell, Region(name))):
                self._stay(name, first, last, dwell, when)
            case Eventually(first, last, Region(name)):
                self._stay(name, first, last, 0.0, when)
            case Until(first, last, keep_out, Region(name)):
                stays = self._stay(name, first, last, 0.0, when)
                for k in segments:
                    pending = model.variable(0, 1)
                    model.at_most({**dict.fromkeys(stays[k:], 1.0), pending: -1}, 0)
                    self._avoid(keep_out, k, pending)
            case _:
                raise ValueError(f"the MILP has no encoding of `{formula.text}`")

    def _stay(self, name: str, first: float, last: float, dwell: float, when: int) -> list[int]:
        """Choose a knot in the region, or a whole segment if time must pass there."""
        model, (lower, upper) = self.model, self.regions[name].bounds()
        stays = model.one_of(len(self.times) - 1, when)
        for k, stay in enumerate(stays):
            knots = (k, k + 1) if dwell else (k + 1,)
            enter, leave = self.times[knots[0]], self.times[knots[-1]]
            model.at_most({enter: 1, self.theta: 1}, last, stay)
            model.at_most({leave: -1, self.theta: 1}, -first - dwell, stay)
            if dwell:
                model.at_most({enter: 1, leave: -1}, -dwell, stay)
            for knot in knots:
                for x, low, high in zip(self.points[knot], lower, upper, strict=True):
                    model.at_most({x: 1, self.rho: 1}, high, stay)
                    model.at_most({x: -1, self.rho: 1}, -low, stay)
        return stays

    def _avoid(self, keep_out: Formula, k: int, when: int) -> None:
        for name in negated(keep_out):
            self._outside(self.regions[name], k, {self.rho: 1}, when)

    def _outside(self, box: Shape, k: int, margin: Terms, when: int) -> None:
        """Both ends of segment `k` are beyond one face."""
        lower, upper = box.bounds()
        faces = iter(self.model.one_of(2 * len(lower), when))
        for axis in range(len(lower)):
            for sign, limit in ((1, lower[axis]), (-1, -upper[axis])):
                face = next(faces)
                for point in self.points[k : k + 2]:
                    self.model.at_most({point[axis]: sign, **margin}, limit - _CLEARANCE, face)


def negated(formula: Formula) -> Iterator[str]:
    """The names in a conjunction of negated regions."""
    for part in parts_of(formula):
        if not (isinstance(part, Not) and isinstance(part.operand, Region)):
            raise ValueError(f"`{part.text}` is not a negated region")
        yield part.operand.name


def segments_for(scenario: Scenario, guide: Trajectory) -> int:
    """Enough segments to follow a known plan, and two to spare."""
    points = guide(np.linspace(0, guide.duration, 4000))
    task = parse(scenario.task, scenario.regions)
    targets = [scenario.regions[name] for name, inside in literals(normal_form(task)) if inside]
    depths = [target.depth(points) for target in targets]
    stops = sorted({int(depth.argmax()) for depth in depths if depth.max() >= 0})
    corners = np.array([wall.bounds() for wall in scenario.obstacles]).reshape(-1, 2, 2)
    # By sample, wall and face. The allowance lets some sample at a corner be beyond both faces.
    offsets = np.concatenate([corners[:, 0] - points[:, None], points[:, None] - corners[:, 1]], 2)
    beyond = offsets > -np.abs(np.diff(points, axis=0)).max()
    here, count = 0, 2 + scenario.task.count("G[")  # a dwell or a keep-out takes one more
    for stop in stops:
        while here < stop:
            in_sight = (beyond[here] & beyond[here : stop + 1]).any(axis=2).all(axis=1)
            here, count = here + int(np.flatnonzero(in_sight)[-1]), count + 1
    return count


def solve(scenario: Scenario, segments: int, seconds: float) -> Row:
    """Maximise the scenario's robustness. Only the solver is timed."""
    encoding = _Encoding(scenario, segments)
    sought = encoding.rho if scenario.robustness == "spatial" else encoding.theta
    row: Row = {"segments": segments}
    with clocked(row):
        values, optimal = encoding.model.maximise(sought, seconds)
    row["memory"] = megabytes()  # before the check loads our kernels
    if values is None:
        return {**row, "status": "not_found"}
    path = _path(values[encoding.points], values[encoding.times].tolist())
    row.update(value=values[sought], optimal=optimal, duration=path.duration)
    return {**row, "status": "success" if _holds(scenario, path, values[sought]) else "invalid"}


def _path(points: Floats, times: Sequence[float]) -> Trajectory:
    return Trajectory(np.stack([points[:-1], points[1:]], 1), np.maximum(np.diff(times), 1e-6))


def _holds(scenario: Scenario, path: Trajectory, claim: float) -> bool:
    """Whether our monitor confirms the claimed robustness, and samples clear the walls."""
    from stl_admm_planner.stl.monitor import Monitor

    monitor = Monitor(parse(scenario.task, scenario.regions), scenario.regions, path)
    if scenario.robustness == "spatial":
        met = monitor.holds_by(claim - _TOLERANCE)
    else:
        reach = max(claim - 1e-3, 0.0)  # its path only touches each region, which counts here
        met = any(a <= -reach and reach <= b for a, b in monitor.truth_by(-_TOLERANCE))
    samples = path(np.linspace(0, path.duration, 20_000))
    return met and not collides(scenario, samples, _TOLERANCE)
