"""A scenario made ready for planning: centred on its start, and measured for its own units."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from math import dist, hypot, inf, sqrt, ulp

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.limits import SplitLimit, limit_rows
from stl_admm_planner.geometry.outlines import FINEST, is_rounded
from stl_admm_planner.geometry.sets import CLEAR, TOLERANCE, depths, moved, pack, padded
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.graph.knives import cutting_order
from stl_admm_planner.graph.logic import CLOCK, END, KIND, OFFSET
from stl_admm_planner.maps.cover import Cover
from stl_admm_planner.options import Options
from stl_admm_planner.planning.compiled_task import CompiledTask
from stl_admm_planner.planning.units import units_for
from stl_admm_planner.runtime.arrays import Bools, Floats
from stl_admm_planner.scenario import Margin, Scenario, ends_of
from stl_admm_planner.search.errands import errands_of
from stl_admm_planner.stl.ceiling import Ceiling
from stl_admm_planner.stl.normal_form import Literal, literals, speed_literals
from stl_admm_planner.stl.obligations import AFTER
from stl_admm_planner.stl.predicates import HalfSpace, has_interior, landmarks, shapes_of
from stl_admm_planner.traffic.movers import pack_movers

_JUMP = 5e-6  # m/s^2, as the certificate allows


class Mission:
    """Positions are measured from the start, so that map coordinates in the millions are safe."""

    def __init__(
        self,
        scenario: Scenario,
        compiled: CompiledTask,
        cover: Cover,
        options: Options,
    ) -> None:
        self.scenario, self.options = scenario, options
        self.task, formula, self.automaton, self.logic = compiled
        self.errands = errands_of(formula)
        self.origin = padded(np.array(scenario.start, float))
        self.cover = moved(cover.sets, -self.origin)
        self.goal = None if scenario.goal is None else self._local(scenario.goal)
        self.horizon = (
            inf if scenario.horizon is None else float(scenario.horizon) - scenario.elapsed
        )
        velocity, top = scenario.start_velocity, scenario.limits.velocity
        self.start_velocity = padded(np.array([0.0] if velocity is None else velocity, float))
        self.by_axis = np.iterable(top)
        climb = replace(top, horizontal=None) if isinstance(top, SplitLimit) else None
        self.vertical_rows = limit_rows(climb, scenario.dimension)
        if options.init == "line" and speed_literals(formula):
            raise InputError("init", "line cannot take a task that bounds the speed; use search")
        self.movers = None
        if obstacles := scenario.moving_obstacles:
            if options.init == "line":
                raise InputError("init", "line cannot take obstacles that move; use search")
            self.movers = pack_movers(obstacles, scenario.radius, self.origin, scenario.elapsed)
        self.shapes = shapes_of(self.task, scenario)
        self.literals = cutting_order(literals(formula), self.shapes)
        self.regions = {name: self.shapes[name] for name, _ in self.literals}
        self.refinement, self.solids, self._has_finer = (
            cover.refinement,
            cover.solids,
            cover.has_finer,
        )
        self._depths = _depths_of_ends(scenario, self.regions)
        self._end_room = min((abs(d) for at in self._depths.values() for d in at), default=inf)
        guards = [(row[OFFSET], row[KIND] == AFTER) for row in self.logic.guards.tolist()]
        self.last_release = max([0.0, *(offset for offset, is_release in guards if is_release)])
        deadlines = [offset for offset, is_release in guards if offset > 0 and not is_release]
        periods = [(row[OFFSET], row[END]) for row in self.logic.deadlines.tolist() if row[CLOCK]]
        # Of its longest patrol.
        self.rounds = max([0.0, *(last / max(period, 1e-9) for period, last in periods)])
        self.blur = min([0.02 * self.last_release, *(0.1 * period for period, _ in periods)])
        corners = np.array([cover.sets.lower.min(axis=0), cover.sets.upper.max(axis=0)])
        lower, upper = (corners - self.origin).tolist()
        span = dist(lower, upper)
        self.size = self._extent(lower, upper) or span
        self.units = units_for(scenario.limits, self.size, min([self.horizon, *deadlines]) / 4)
        moments = sorted({0.0, *(offset for offset, _ in guards), min(self.horizon, 1e300)})
        # The least time between two knots: short to the robot, and to the task.
        briefest = min(later - earlier for earlier, later in pairwise(moments))
        self.gap = min(0.02 * self.units.time, max(briefest / 20, 1e-3 * self.units.time))
        # In a shorter segment, rounding the coordinates would make the acceleration jump.
        rounding = ulp(max(map(abs, self.origin.tolist())) + self.size)
        self.resolvable = options.degree * sqrt(rounding / _JUMP)
        self.gap = max(self.gap, self.resolvable)
        bound = Ceiling(self.shapes, {name: at[0] for name, at in self._depths.items()}, corners)
        self.widest = min(bound.of(formula, at_start=scenario.flown is None), span)
        # The same, where neither the start nor a region with no interior is in the way.
        self.room = min(bound.of(formula, at_start=False, flat=inf), span)
        # What the solver is asked for: just over the scenario's margins, where there is room.
        spatial, temporal = scenario.margin.spatial, scenario.margin.temporal
        self.margin = Margin(
            spatial=spatial
            and max(min(spatial + CLEAR, self.widest - 2 * CLEAR), spatial - 4 * CLEAR, CLEAR),
            temporal=temporal and temporal + CLEAR,
        )

    @property
    def can_be_refined(self) -> bool:
        """Whether a finer cover, outlines or automata would leave more ways open."""
        if self.automaton.is_simplified:
            return True
        avoided = (self.shapes[name] for name, inside in self.literals if not inside)
        return self._has_finer or (
            self.refinement < FINEST and any(is_rounded(s, 0) for s in avoided)
        )

    def values_at(self, end: str, order: Sequence[Literal]) -> Floats:
        """The predicate of each literal, at the "start" or the "goal"."""
        at = int(end == "goal")
        return np.array([self._depths[name][at] * (1 if inside else -1) for name, inside in order])

    def truth_at(self, end: str, order: Sequence[Literal], least: float) -> Bools:
        """Which literals hold at an end by `least`. With none, a boundary is on both sides."""
        values = self.values_at(end, order)
        if least:
            return values >= least
        flat = [not (inside or has_interior(self.shapes[name])) for name, inside in order]
        return np.asarray(values >= np.where(flat, 2.0, -0.5) * TOLERANCE)

    def has_end_within(self, margin: float) -> bool:
        return self._end_room < margin

    @property
    def places(self) -> Floats:
        """The ends, and the middle of each region that the task may need the robot in."""
        shapes = (self.shapes[name] for name, inside in self.literals if inside)
        middles = [np.mean(s.bounds(), axis=0) for s in shapes if not isinstance(s, HalfSpace)]
        return np.array([self._local(p) for p in (*ends_of(self.scenario).values(), *middles)])

    @property
    def is_moving(self) -> bool:
        return bool(self.start_velocity.any())

    def _local(self, point: object) -> Floats:
        return padded(np.array(point, float)) - self.origin

    def _extent(self, lower: list[float], upper: list[float]) -> float:
        """Of the places that the mission speaks of, within two corners."""
        shapes, origin = self.regions.values(), self.origin.tolist()
        if self.goal is None and all(isinstance(shape, HalfSpace) for shape in shapes):
            return 0.0  # planes alone name no place
        places = [each.tolist() for each in ends_of(self.scenario).values()]
        places += [each.tolist() for shape in shapes for each in landmarks(shape)]
        sides = [
            min(max(max(axis) - zero, low), high) - min(max(min(axis) - zero, low), high)
            for axis, zero, low, high in zip(
                zip(*places, strict=True), origin, lower, upper, strict=False
            )
        ]
        return hypot(*sides)


def _depths_of_ends(scenario: Scenario, regions: Mapping[str, Shape]) -> dict[str, list[float]]:
    """How deep the start, and then any goal, lies in each region."""
    if not regions:
        return {}
    start, rows, _, _ = pack(list(regions.values()))
    ends = [
        np.minimum.reduceat(depths(rows, padded(end)), start[:-1])
        for end in ends_of(scenario).values()
    ]
    return dict(zip(regions, np.array(ends).T.tolist(), strict=True))
