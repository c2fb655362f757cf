"""What the route search runs on: a mission's cells and roadmap at one spatial margin."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stl_admm_planner.geometry.sets import ConvexSets
from stl_admm_planner.graph.cells import Cells
from stl_admm_planner.graph.feasibility import (
    FeasibilityGraph,
    feasibility_graph,
    fixed_graph,
)
from stl_admm_planner.graph.logic import Logic
from stl_admm_planner.graph.route import Route, Step
from stl_admm_planner.runtime.arrays import Bools, Floats, Ints, starts_of
from stl_admm_planner.search.annex import Crossing, Threshold
from stl_admm_planner.search.crossings import Boundaries
from stl_admm_planner.search.estimates import Estimates
from stl_admm_planner.search.first_route import Lines
from stl_admm_planner.search.roadmap import GOAL, START, Roadmap
from stl_admm_planner.search.slowing import Slowing
from stl_admm_planner.search.thresholds import threshold_rows
from stl_admm_planner.stl.automaton import Automaton

# Segments. On a longer route one ill-chosen set matters little, and the path search gains nothing.
_SHORT = 20


@dataclass(frozen=True, eq=False)
class Terrain:
    """Attributes:
    lines: The cells of the roadmap's annex that have a set of their own.
    least: The margin that the past and the given ends keep. With none, routes may cross boundaries.
    stop: Where a route that begins by braking comes to rest.
    """

    cells: Cells
    pairs: Ints
    roadmap: Roadmap
    slowing: Slowing
    estimates: Estimates
    lines: Lines
    boundaries: Boundaries | None
    least: float
    stop: Floats

    @property
    def margin(self) -> float:
        return self.cells.margin

    @property
    def reach(self) -> float:
        """The most to which a plan may raise the margin."""
        return self.cells.growth.reach

    def is_plain(self, route: Route) -> bool:
        """Whether a route keeps to the cells, and so to the whole margin."""
        return not any(step.cell in self.lines for step in (*route.steps, *route.tail))

    def cell_under(self, step: Step) -> int:
        return self.lines[step.cell].cell if step.cell in self.lines else step.cell

    def slowed_by(self, steps: Sequence[Step]) -> Bools:
        """For each step, the rows of `slowing` that it must keep to."""
        conditions, needed = (
            self.cells.conditions,
            np.ones((len(steps), len(self.slowing.rows)), bool),
        )
        if conditions.speeds:
            truth = self.cells.truth[[self.cell_under(step) for step in steps]]
            for row, step in zip(truth, steps, strict=True):
                if isinstance(line := self.lines.get(step.cell), Threshold):
                    row[:] = line.truth
            labels = conditions.words(step.label for step in steps)
            needed[:, : len(conditions.speeds)] = conditions.speed_reasons(truth, labels)
        return needed

    def corridor(self, route: Route) -> ConvexSets:
        """A set for each step of a route. The last also holds for the rest after the plan."""
        sets, count = self.step_sets([*route.steps, *route.tail]), len(route.steps)
        start = np.append(sets.start[:count], sets.start[-1])
        return ConvexSets(start, sets.rows, sets.lower[:count], sets.upper[:count])

    def graph_around(self, automaton: Automaton, logic: Logic, route: Route) -> FeasibilityGraph:
        """Where ADMM may search for a better path than a route's."""
        is_uniform = not self.cells.conditions.speeds  # or a segment's limits would change too
        if not (is_uniform and len(route.steps) <= _SHORT and self.is_plain(route)):
            return self.corridor_graph(route)
        ends = self.roadmap.cells_at(START), self.roadmap.cells_at(GOAL)
        return feasibility_graph(automaton, logic, self.cells, self.pairs, ends, route)

    def corridor_graph(self, route: Route) -> FeasibilityGraph:
        return fixed_graph(self.corridor(route), [self.cell_under(s) for s in route.steps], route)

    def step_sets(self, steps: Sequence[Step]) -> ConvexSets:
        """The set that each step keeps to."""
        plain = [0 if step.cell in self.lines else step.label for step in steps]
        sets = self.cells.sets_for([self.cell_under(step) for step in steps], plain)
        if all(plain):
            return sets
        blocks = [sets.rows_at(m) if plain[m] else self._rows(step) for m, step in enumerate(steps)]
        return sets._replace(start=starts_of(blocks), rows=np.concatenate(blocks))

    def _rows(self, step: Step) -> Floats:
        line = self.lines[step.cell]
        if not isinstance(line, Crossing):
            return threshold_rows(self.cells, line, step.label, self.least)
        assert self.boundaries is not None
        return self.boundaries.rows_across(line, step.label)
