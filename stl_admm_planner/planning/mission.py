"""A scenario made ready for planning: centred on its start, and measured for its own units."""

from collections.abc import Callable
from math import inf

import numpy as np

from stl_admm_planner.arrays import Floats
from stl_admm_planner.geometry.sets import OFFSET as PLANE
from stl_admm_planner.geometry.sets import ConvexSets, moved, pack, padded
from stl_admm_planner.geometry.shapes import LARGEST, Shape
from stl_admm_planner.graph.history import history_of
from stl_admm_planner.graph.logic import KIND, OFFSET
from stl_admm_planner.maps.cover import Cover
from stl_admm_planner.options import Options
from stl_admm_planner.planning.compiled_task import CompiledTask
from stl_admm_planner.planning.touching import boundary_growth
from stl_admm_planner.planning.units import units_for
from stl_admm_planner.scenario import Scenario, ends_of
from stl_admm_planner.stl.normal_form import literals
from stl_admm_planner.stl.obligations import AFTER
from stl_admm_planner.stl.predicates import HalfSpace, landmarks, shapes_of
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
        names = dict.fromkeys(name for name, _ in literals(formula))
        self.shapes = shapes_of(self.task, scenario)
        self.regions: dict[str, ConvexSets] = {}
        for name in names:
            check()
            self.regions[name] = moved(_packed(self.shapes[name]), -self.origin)
        self.growth = boundary_growth(formula, self.shapes, list(ends_of(scenario).values()))
        self.history = None
        if scenario.flown is not None:
            self.history = history_of(scenario.flown, self.automaton.conditions, self.shapes)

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
        middles = [(region.lower[0] + region.upper[0]) / 2 for region in self.regions.values()]
        self.places = np.array([np.zeros(3), *middles, *([] if self.goal is None else [self.goal])])
        span = float(np.linalg.norm(self.cover.upper.max(axis=0) - self.cover.lower.min(axis=0)))
        self.widest = min(self._widest(formula, at_start=scenario.flown is None), span)

    def _local(self, point: object) -> Floats:
        return padded(np.array(point, float)) - self.origin

    def _size(self) -> float:
        """The extent of the places that the mission speaks of."""
        lower, upper = self.cover.lower.min(axis=0), self.cover.upper.max(axis=0)
        shapes = [self.shapes[name] for name in self.regions]
        if self.goal is None and all(isinstance(shape, HalfSpace) for shape in shapes):
            return float(np.linalg.norm(upper - lower))  # planes alone name no place
        corners = [np.zeros(3), *(self._local(c) for shape in shapes for c in landmarks(shape))]
        places = np.clip(corners + ([] if self.goal is None else [self.goal]), lower, upper)
        return float(np.linalg.norm(np.ptp(places, axis=0)) or np.linalg.norm(upper - lower))

    def _widest(self, formula: Formula, at_start: bool) -> float:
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
                return float((upper - lower).min()) / 2
            case And(operands) | Or(operands):
                bounds = [self._widest(operand, at_start) for operand in operands]
                return min(bounds) if isinstance(formula, And) else max(bounds)
            case Always(first, _, operand):
                return self._widest(operand, at_start and first == 0)
            case Eventually(_, _, operand):
                return self._widest(operand, False)
            case Until(_, _, left, right):
                return min(self._widest(left, at_start), self._widest(right, False))
        return inf


def _packed(shape: Shape) -> ConvexSets:
    """A half-space keeps only its plane: far faces would upset the solver's scaling."""
    sets = pack([shape])
    if not isinstance(shape, HalfSpace):
        return sets
    return sets._replace(start=np.arange(2), rows=sets.rows[sets.rows[:, PLANE] < LARGEST])
