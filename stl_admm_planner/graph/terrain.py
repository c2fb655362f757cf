"""What the route search runs on: a mission's cells and roadmap at one spatial margin."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stl_admm_planner.arrays import Floats, Ints
from stl_admm_planner.geometry.sets import ConvexSets
from stl_admm_planner.graph.annex import Crossing
from stl_admm_planner.graph.cells import Cells
from stl_admm_planner.graph.crossings import Boundaries
from stl_admm_planner.graph.estimates import Estimates
from stl_admm_planner.graph.roadmap import Roadmap
from stl_admm_planner.graph.route import Lines, Route, Step
from stl_admm_planner.graph.thresholds import threshold_rows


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

    def step_sets(self, steps: Sequence[Step]) -> ConvexSets:
        """The set that each step keeps to."""
        plain = [0 if step.cell in self.lines else step.label for step in steps]
        sets = self.cells.sets_for([self.cell_under(step) for step in steps], plain)
        if all(plain):
            return sets
        blocks = [sets.rows_at(m) if plain[m] else self._rows(step) for m, step in enumerate(steps)]
        return sets._replace(start=np.cumsum([0, *map(len, blocks)]), rows=np.concatenate(blocks))

    def _rows(self, step: Step) -> Floats:
        line = self.lines[step.cell]
        if not isinstance(line, Crossing):
            return threshold_rows(self.cells, line, step.label, self.least)
        assert self.boundaries is not None
        return self.boundaries.rows_across(line, step.label)
