"""Cuts the cover into convex cells, each with a known answer to every condition of the task.

The outside of a region is not convex, so cover regions are split along its outline. The set that
a segment must keep to is a cell grown again, as far as its automaton state's label allows.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stl_admm_planner.geometry.cutting import Knives, cut
from stl_admm_planner.geometry.growing import Growth, grow
from stl_admm_planner.geometry.sets import GAIN, INVERSE_RADII, OFFSET, TOLERANCE, ConvexSets
from stl_admm_planner.runtime.arrays import Bools, Floats, Ints
from stl_admm_planner.stl.conditions import Conditions


@dataclass(frozen=True, eq=False)
class Cells:
    growth: Growth
    conditions: Conditions

    @property
    def sets(self) -> ConvexSets:
        return self.growth.cut.sets

    @property
    def truth(self) -> Bools:
        """For each cell, the literals that hold throughout it by the margin."""
        return self.growth.cut.truth

    @property
    def margin(self) -> float:
        return self.growth.margin

    @cached_property
    def holds(self) -> Ints:
        """For each cell, the words of the conditions that are true throughout it."""
        return self.conditions.labels(self.truth)

    def sets_for(self, cells: Sequence[int] | Ints, labels: Iterable[int]) -> ConvexSets:
        """For each cell, the largest set around it that is free and true to a label."""
        cells = np.asarray(cells, np.int64)
        needed = self.conditions.reasons(self.truth[cells], self.conditions.words(labels))
        return grow(self.growth, cells, needed)

    def shared_sets(self, cells: Ints, labels: Ints) -> tuple[Ints, ConvexSets]:
        """Like `sets_for`, but alike sets are grown once. Also returns the set of each cell."""
        needed = self.conditions.reasons(self.truth[cells], labels)
        regions, region_of = np.unique(self.growth.cut.region[cells], return_inverse=True)
        needed &= self._in_reach(regions)[region_of]
        keys = np.column_stack([cells[:, None].view(np.uint8), np.packbits(needed, axis=1)])
        whole = np.ascontiguousarray(keys).view(f"V{keys.shape[1]}").ravel()
        _, first, set_of = np.unique(whole, return_index=True, return_inverse=True)
        return set_of, grow(self.growth, cells[first], needed[first])

    def crossings(self, begin: Floats, step: Floats) -> Floats:
        """Shares of a straight step, among them all at which it crosses a flat face of a cell."""
        sets, low, high = self.sets, begin + np.minimum(step, 0), begin + np.maximum(step, 0)
        near = ((sets.lower <= high) & (sets.upper >= low)).all(axis=1)
        rows = sets.rows[near.repeat(np.diff(sets.start)) & (sets.rows[:, INVERSE_RADII] == 0)]
        rates, room = rows[:, :3] @ step, rows[:, OFFSET] - rows[:, :3] @ begin
        crossed = (room * rates > 0) & (np.abs(room) < np.abs(rates))
        return np.unique(room[crossed] / rates[crossed])

    def _in_reach(self, regions: Ints) -> Bools:
        """For some regions of the cover, the literals that may bound a set in each."""
        cover, knives = self.growth.regions, self.growth.knives
        own = slice(knives.solids, None)
        gains = np.maximum.reduceat(knives.sets.rows[:, GAIN], knives.sets.start[:-1])[own]
        lower, upper = knives.sets.lower[own], knives.sets.upper[own]
        gaps = np.maximum(lower - cover.upper[regions, None], cover.lower[regions, None] - upper)
        return np.asarray(gaps.max(axis=2) <= gains * self.growth.reach + TOLERANCE)


def cut_cells(
    regions: ConvexSets,
    knives: Knives,
    conditions: Conditions,
    margin: float,
    reach: float,
    check: Callable[[], None],
) -> Cells:
    """Cells for conditions that must hold by `margin`, which the solver may raise to `reach`."""
    cells = cut(regions, knives, margin, check)
    return Cells(Growth(regions, knives, cells, float(margin), float(reach)), conditions)
