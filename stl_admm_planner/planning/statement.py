"""States a mission's continuous problem along a path, in its own units, and reads a curve back."""

from itertools import compress
from math import sqrt
from typing import NamedTuple

import numpy as np

from stl_admm_planner.geometry.curves import placed
from stl_admm_planner.geometry.limits import limit_rows
from stl_admm_planner.geometry.sets import (
    GAIN,
    INVERSE_RADII,
    OFFSET,
    TOLERANCE,
    depths,
    in_units,
    narrowed,
)
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.graph.feasibility import Layer, Path
from stl_admm_planner.graph.pareto import MarginRange
from stl_admm_planner.graph.route import Route
from stl_admm_planner.graph.schedule import Schedule
from stl_admm_planner.planning.mission import Mission
from stl_admm_planner.planning.units import Units, cost_weights
from stl_admm_planner.runtime.arrays import Floats, starts_of
from stl_admm_planner.scenario import bounds_of
from stl_admm_planner.search.terrain import Terrain
from stl_admm_planner.solver.basis import ORDERS, Basis, basis_for, control_points, curve_cost
from stl_admm_planner.solver.problem import Corridor, Curve, Envelope, Program
from stl_admm_planner.traffic.planes import Parting

_OUT_OF_REACH = 1e9  # in own units, a limit that no plan comes near
_STILL = 1e-3  # in own units, a speed under which the robot all but holds still


class Solution(NamedTuple):
    """A program and the curve that solves it, with what turns them into metres and seconds."""

    basis: Basis
    program: Program
    curve: Curve
    units: Units
    origin: Floats
    cost_unit: float


class Statement:
    """`route` gives the events before and after the plan. No segment is briefer than `shortest`."""

    def __init__(
        self, mission: Mission, terrain: Terrain, route: Route | None, shortest: float
    ) -> None:
        self._mission, self._route = mission, route or Route((), ())
        self._shortest = max(shortest, mission.resolvable) / mission.units.time
        scenario, units, options = mission.scenario, mission.units, mission.options
        self._weights = cost_weights(
            options.weights, scenario.limits, units, mission.size, options.degree
        )
        self._cost_unit = units.time * options.weights.time
        # Each distinct set of a derivative, and the one that each segment keeps to.
        sets = [limit_rows(bound, scenario.dimension) for bound in bounds_of(scenario.limits)]
        orders, chosen = [1, 2, 3], np.array([[0, 0, 1, 2]])  # the position's is never read
        if count := len(terrain.cells.conditions.speeds):
            needed = terrain.slowed_by(self._route.steps)[:, :count]
            kinds, kind_of = np.unique(needed, axis=0, return_inverse=True)
            bounds = [
                _solvable(row, units, scenario.dimension) for row in terrain.slowing.rows[:count]
            ]
            sets += [np.concatenate([sets[0], *compress(bounds, kind)]) for kind in kinds]
            chosen = chosen.repeat(len(needed), axis=0)
            chosen[:, 1], orders = len(orders) + kind_of.ravel(), orders + [1] * len(kinds)
        sets = [_within_reach(rows, units.per(r)) for rows, r in zip(sets, orders, strict=True)]
        self._rows, start = np.concatenate(sets), starts_of(sets)
        self._ranges = start[chosen[..., None] + (0, 1)]
        bounded = (self._ranges[:, 1:, 1] > self._ranges[:, 1:, 0]).any(axis=0)
        self.basis = basis_for(options.degree, tuple(bounded.tolist()), not count)
        self._last: tuple[Path, Schedule] | None = None

    def program(
        self, layer: Layer, path: Path, spatial: MarginRange, temporal: MarginRange
    ) -> Program:
        mission, ranges = self._mission, np.empty((len(path.vertices), ORDERS, 2), np.int64)
        ranges[:] = self._ranges
        if self._last is None or self._last[0] is not path:
            own = self._route.schedule(mission.automaton, mission.horizon, path.events.tolist())
            self._last = path, Schedule(*own[:3], own.limits / mission.units.time)
        return Program(
            dimension=mission.scenario.dimension,
            corridor=Corridor(layer.set_start, layer.rows, layer.set_of[path.vertices]),
            envelope=Envelope(self._rows, ranges),
            schedule=self._last[1],
            weights=self._weights,
            spatial=spatial,
            temporal=temporal,
            shortest=self._shortest,
            has_goal=mission.goal is not None,
        )

    def trajectory(self, curve: Curve) -> Trajectory:
        mission = self._mission
        dimension = mission.scenario.dimension
        return trajectory_of(self.basis, curve, mission.units, mission.origin[:dimension])

    def cost(self, curve: Curve) -> float:
        cost = curve_cost(self.basis, self._weights, curve.states, curve.durations)
        return cost * self._cost_unit

    def solution(self, program: Program, curve: Curve) -> Solution:
        mission = self._mission
        return Solution(self.basis, program, curve, mission.units, mission.origin, self._cost_unit)


def _solvable(row: Floats, units: Units, dimension: int) -> Floats:
    """A tiny ball of velocities bends too sharply for Newton's method, so a cube stands in."""
    if row[INVERSE_RADII] and row[OFFSET] < _STILL * units.per(1):
        return limit_rows([row[OFFSET] / sqrt(dimension)] * dimension, dimension)
    return row[None]


def _within_reach(rows: Floats, unit: float) -> Floats:
    """In own units, the rows of a limit that a plan could come near."""
    rows = in_units(rows, unit)
    is_near = [offset < _OUT_OF_REACH for offset in rows[:, OFFSET].tolist()]
    return rows if all(is_near) else rows[is_near]


def trajectory_of(basis: Basis, curve: Curve, units: Units, origin: Floats) -> Trajectory:
    points = control_points(basis, curve.states, curve.durations)
    return Trajectory(placed(points, units.length, origin), curve.durations * units.time)


def holding_the_ends(program: Program, curve: Curve) -> Program:
    """Let the first and last sets give way to a start or goal that rounding has put outside."""
    for end in (0, -1) if program.has_goal else (0,):
        start, table, chosen = program.corridor
        rows = table[start[chosen[end]] : start[chosen[end] + 1]]
        room = depths(rows, curve.states[end, 0]) - rows[:, GAIN] * program.spatial.low
        if (room < 0).any():
            chosen = chosen.copy()
            chosen[end] = len(start) - 1
            table = np.concatenate([table, narrowed(rows, room.clip(-2 * TOLERANCE, 0.0))])
            program = program._replace(
                corridor=Corridor(np.append(start, len(table)), table, chosen)
            )
    return program


def parted(program: Program, parting: Parting, units: Units) -> Program:
    """With planes between the curve and what moves, and the knot times for which they are true."""
    planes = parting.planes / [1, 1, 1, 1, 1, units.length, units.per(1)]
    earliest, latest = parting.spans.T / units.time
    after, before = np.flatnonzero(earliest > 0), np.flatnonzero(latest < _OUT_OF_REACH)
    own, knots = program.schedule, np.concatenate([after, before])
    schedule = Schedule(
        np.concatenate([own.earlier, after, 0 * before]),
        np.concatenate([own.later, 0 * after, before]),
        np.concatenate([own.shares, np.zeros(len(knots))]),
        np.concatenate([own.limits, -earliest[after], latest[before]]),
    )
    return program._replace(planes=planes, schedule=schedule)
