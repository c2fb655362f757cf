"""A scenario made ready for planning: centred on its start, and measured for its own units."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import inf

import numpy as np

from stl_admm_planner.arrays import Bools, Floats
from stl_admm_planner.geometry.cutting import Knives
from stl_admm_planner.geometry.outlines import Surroundings, is_rounded
from stl_admm_planner.geometry.sets import TOLERANCE, moved, padded
from stl_admm_planner.graph.history import History, history_of, resting
from stl_admm_planner.graph.knives import cutting_order, knives_for, with_flat_regions
from stl_admm_planner.graph.logic import KIND, OFFSET
from stl_admm_planner.maps.cover import Cover
from stl_admm_planner.maps.solids import places_of
from stl_admm_planner.options import Options
from stl_admm_planner.planning.compiled_task import CompiledTask
from stl_admm_planner.planning.units import units_for
from stl_admm_planner.scenario import Scenario, ends_of
from stl_admm_planner.stl.conditions import Conditions
from stl_admm_planner.stl.normal_form import Literal, literals
from stl_admm_planner.stl.obligations import AFTER
from stl_admm_planner.stl.predicates import HalfSpace, has_interior, landmarks, shapes_of
from stl_admm_planner.stl.syntax import (
    Always,
    And,
    Constant,
    Eventually,
    Formula,
    Inequality,
    Not,
    Or,
    Region,
    Until,
)

_JUMP = 5e-6  # m/s^2, as the certificate allows


class Mission:
    """Positions are measured from the start, so that map coordinates in the millions are safe."""

    def __init__(
        self,
        scenario: Scenario,
        compiled: CompiledTask,
        cover: Cover,
        options: Options,
        check: Callable[[], None] = lambda: None,
    ) -> None:
        self.scenario, self.options, self.check = scenario, options, check
        self.task, formula, self.automaton, self.logic = compiled
        self.origin = padded(np.array(scenario.start, float))
        self.cover = moved(cover.sets, -self.origin)
        self.goal = None if scenario.goal is None else self._local(scenario.goal)
        self.horizon = (
            inf if scenario.horizon is None else float(scenario.horizon) - scenario.elapsed
        )
        self.by_axis = np.array(scenario.limits.velocity).ndim > 0
        self.shapes = shapes_of(self.task, scenario)
        self.literals = cutting_order(literals(formula), self.shapes)
        self.regions = {name: self.shapes[name] for name, _ in self.literals}
        self.refinement, self._solids = cover.refinement, cover.solids
        self._knives: dict[tuple[bool, float], tuple[Conditions, Knives]] = {}
        ends = np.array(list(ends_of(scenario).values()))
        self._depths = {name: shape.depth(ends) for name, shape in self.regions.items()}
        offsets = self.logic.guards[:, OFFSET]
        self.last_release = float(offsets[self.logic.guards[:, KIND] == AFTER].max(initial=0.0))
        deadlines = offsets[(self.logic.guards[:, KIND] != AFTER) & (offsets > 0)]
        self.size = self._size()
        self.units = units_for(
            scenario.limits, self.size, float(deadlines.min(initial=self.horizon)) / 4
        )
        moments = np.unique([0.0, *offsets, min(self.horizon, 1e300)])
        # The least time between two knots: short to the robot, and to the task.
        self.gap = min(
            0.02 * self.units.time, max(np.diff(moments).min() / 20, 1e-3 * self.units.time)
        )
        # In a shorter segment, rounding the coordinates would make the acceleration jump.
        rounding = np.spacing(np.abs(self.origin).max() + self.size)
        self.resolvable = float(options.degree * np.sqrt(rounding / _JUMP))
        self.gap = max(self.gap, self.resolvable)
        span = float(np.linalg.norm(self.cover.upper.max(axis=0) - self.cover.lower.min(axis=0)))
        self.widest = min(self._widest(formula, at_start=scenario.flown is None), span)
        # The same, where neither the start nor a region with no interior is in the way.
        self.room = min(self._widest(formula, at_start=False, flat=inf), span)

    @property
    def has_round_outline(self) -> bool:
        return any(is_rounded(self.shapes[name], 0) for name, inside in self.literals if not inside)

    def knives(self, touching: bool, reach: float) -> tuple[Conditions, Knives]:
        """For `touching`, every region is outlined, so that cells lie along all the boundaries."""
        key = touching, reach
        if key not in self._knives:
            outsides = [(name, False) for name in self.regions if touching]
            order = cutting_order([*self.literals, *outsides], self.shapes)
            scenario, fineness = self.scenario, self.refinement
            rounded = any(is_rounded(self.shapes[n], 0) for n, inside in order if not inside)
            around = Surroundings((), scenario.workspace, np.zeros((0, 3)), 0.0)
            if rounded:
                avoided = [self.shapes[name] for name, inside in order if not inside]
                others = [*avoided, *scenario.obstacles]
                places = places_of(
                    replace(scenario, obstacles=others, radius=0), fineness, self.check
                )
                around = Surroundings(
                    others, scenario.workspace, places, 2 * reach + scenario.radius
                )
            knives = knives_for(self._solids, order, self.shapes, fineness, around, self.check)
            knives = with_flat_regions(knives, order, self.shapes) if touching else knives
            knives = knives._replace(sets=moved(knives.sets, -self.origin))
            self._knives[key] = Conditions(self.automaton.conditions, order), knives
        return self._knives[key]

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

    def history(self, order: Sequence[Literal], least: float) -> History:
        flown = self.scenario.flown
        if flown is None:
            return resting(self.truth_at("start", order, least))
        return history_of(flown, list(order), self.shapes, least)

    def has_end_within(self, margin: float) -> bool:
        return any(np.abs(depths).min() < margin for depths in self._depths.values())

    def _local(self, point: object) -> Floats:
        return padded(np.array(point, float)) - self.origin

    def _size(self) -> float:
        """The extent of the places that the mission speaks of."""
        lower, upper = self.cover.lower.min(axis=0), self.cover.upper.max(axis=0)
        shapes = list(self.regions.values())
        if self.goal is None and all(isinstance(shape, HalfSpace) for shape in shapes):
            return float(np.linalg.norm(upper - lower))  # planes alone name no place
        corners = [np.zeros(3), *(self._local(c) for shape in shapes for c in landmarks(shape))]
        places = np.clip(corners + ([] if self.goal is None else [self.goal]), lower, upper)
        return float(np.linalg.norm(np.ptp(places, axis=0)) or np.linalg.norm(upper - lower))

    def _widest(self, formula: Formula, at_start: bool, flat: float = 0.0) -> float:
        """An upper bound on a formula's spatial robustness, from sizes and the start alone."""
        match formula:
            case Constant(value):
                return inf if value else -inf
            case Region(name) | Not(Region(name)) if at_start:
                start = self.origin[: self.scenario.dimension]
                depth = float(self.shapes[name].depth(start))
                return depth if isinstance(formula, Region) else -depth
            case Inequality(name) | Not(Inequality(name)):
                ends = np.array([self.cover.lower.min(axis=0), self.cover.upper.max(axis=0)])
                depths = self.shapes[name].depth((ends + self.origin)[:, : self.scenario.dimension])
                return float(depths.max() if isinstance(formula, Region) else -depths.min())
            case Region(name):
                lower, upper = self.shapes[name].bounds()
                return float((upper - lower).min()) / 2 if has_interior(self.shapes[name]) else flat
            case And(operands) | Or(operands):
                bounds = [self._widest(operand, at_start, flat) for operand in operands]
                return min(bounds) if isinstance(formula, And) else max(bounds)
            case Always(first, _, operand):
                return self._widest(operand, at_start and first == 0, flat)
            case Eventually(_, _, operand):
                return self._widest(operand, False, flat)
            case Until(left=left, right=right, weak=weak):
                reached = inf if weak else self._widest(right, False, flat)
                return min(self._widest(left, at_start, flat), reached)
        return inf
