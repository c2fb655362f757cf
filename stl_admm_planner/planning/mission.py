"""A scenario made ready for planning: centred on its start, with its task compiled."""

from functools import cached_property
from math import inf

import numpy as np

from stl_admm_planner.arrays import Floats, Ints
from stl_admm_planner.geometry.sets import moved, pack, padded
from stl_admm_planner.graph.cells import Cells, cut_cells
from stl_admm_planner.graph.estimates import Estimates, estimate
from stl_admm_planner.graph.logic import KIND, OFFSET, pack_logic
from stl_admm_planner.graph.roadmap import Roadmap, build_roadmap
from stl_admm_planner.graph.transitions import meeting_pairs
from stl_admm_planner.maps.cover import Cover
from stl_admm_planner.options import Options
from stl_admm_planner.planning.units import units_for
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.stl.automaton import Automaton
from stl_admm_planner.stl.normal_form import literals, normal_form
from stl_admm_planner.stl.obligations import AFTER
from stl_admm_planner.stl.syntax import (
    Always,
    And,
    Constant,
    Eventually,
    Formula,
    Not,
    Or,
    Region,
    Until,
)


class Mission:
    """Positions are measured from the start, so that map coordinates in the millions are safe."""

    def __init__(self, scenario: Scenario, task: Formula, cover: Cover, options: Options) -> None:
        self.scenario, self.task, self.options = scenario, task, options
        self.origin = padded(np.array(scenario.start, float))
        self.cover = moved(cover.sets, -self.origin)
        self.goal = None if scenario.goal is None else self._local(scenario.goal)
        self.horizon = inf if scenario.horizon is None else float(scenario.horizon)
        self.by_axis = np.array(scenario.limits.velocity).ndim > 0
        formula = normal_form(task)
        names = dict.fromkeys(name for name, _ in literals(formula))
        self.regions = {n: moved(pack([scenario.regions[n]]), -self.origin) for n in names}
        # An Until's left side may end where its right side begins, as in `!A U[5,9] A`.
        self.untouchable = {name for name, inside in literals(formula, False) if not inside}
        self.automaton = Automaton(formula)
        self.logic = pack_logic(self.automaton)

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
        span = float(np.linalg.norm(self.cover.upper.max(axis=0) - self.cover.lower.min(axis=0)))
        self.widest = min(self._widest(formula, at_start=True), span)

    def _local(self, point: object) -> Floats:
        return padded(np.array(point, float)) - self.origin

    def _size(self) -> float:
        """The extent of the places that the mission speaks of."""
        lower, upper = self.cover.lower.min(axis=0), self.cover.upper.max(axis=0)
        corners = [np.zeros(3), *(c[0] for r in self.regions.values() for c in (r.lower, r.upper))]
        places = np.clip(corners + ([] if self.goal is None else [self.goal]), lower, upper)
        return float(np.linalg.norm(np.ptp(places, axis=0)) or np.linalg.norm(upper - lower))

    def _widest(self, formula: Formula, at_start: bool) -> float:
        """An upper bound on a formula's spatial robustness, from sizes and the start alone."""
        match formula:
            case Constant(value):
                return inf if value else -inf
            case Region(name) | Not(Region(name)) if at_start:
                start = self.origin[: self.scenario.dimension]
                depth = float(self.scenario.regions[name].depth(start))
                return depth if isinstance(formula, Region) else -depth
            case Region(name):
                lower, upper = self.scenario.regions[name].bounds()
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


class Terrain:
    """A mission's cells and roadmap at one spatial margin, which a plan may raise to `reach`."""

    def __init__(self, mission: Mission, margin: float, reach: float, detail: int) -> None:
        self.mission, self.margin, self.reach, self._detail = mission, margin, reach, detail
        self.cells: Cells = cut_cells(
            mission.cover,
            mission.regions,
            mission.automaton.conditions,
            margin,
            reach,
            mission.untouchable,
        )
        self.pairs: Ints = meeting_pairs(self.cells, mission.cover, mission.scenario.dimension)

    @cached_property
    def roadmap(self) -> Roadmap:
        mission = self.mission
        ends = np.array([np.zeros(3)] + [mission.goal] * (mission.goal is not None))
        detail = self._detail * max(len(self.pairs) // 2, 300)
        return build_roadmap(
            self.cells, self.pairs, ends, mission.units.speeds, mission.by_axis, detail
        )

    @cached_property
    def estimates(self) -> Estimates:
        return estimate(self.roadmap, self.mission.logic.targets, self.mission.goal is not None)
