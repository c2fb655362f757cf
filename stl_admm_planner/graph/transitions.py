"""The transition graph: which cells meet."""

import numpy as np

from stl_admm_planner.arrays import Floats, Ints
from stl_admm_planner.compiled import kernel, subroutine
from stl_admm_planner.geometry.projection import intersect, pair_scratch, project
from stl_admm_planner.geometry.sets import OFFSET, ConvexSets
from stl_admm_planner.graph.cells import Cells

_FLAT = 1e-9
_APART, _TOUCHING, _OVERLAPPING = range(3)


def meeting_pairs(cells: Cells, cover: ConvexSets, dimension: int) -> Ints:
    """Pairs of cells that overlap or share a face. A shared edge or corner is no passage."""
    axis = int(np.argmax(np.ptp(cells.sets.lower, axis=0)))
    order = np.argsort(cells.sets.lower[:, axis], kind="stable")
    pairs = np.empty((16 * len(order), 2), np.int64)
    scratch = pair_scratch(cells.sets.start)
    while (count := _sweep(cells, cover, dimension, order, axis, pairs, *scratch)) > len(pairs):
        pairs = np.empty((count, 2), np.int64)
    return pairs[:count]


@kernel
def _sweep(
    cells: Cells,
    cover: ConvexSets,
    dimension: int,
    order: Ints,
    axis: int,
    pairs: Ints,
    both: Floats,
    active: Floats,
) -> int:
    lower, upper = cells.sets.lower, cells.sets.upper
    count = 0
    for position in range(len(order)):
        a = order[position]
        for later in range(position + 1, len(order)):
            b = order[later]
            if lower[b, axis] > upper[a, axis] + _FLAT:
                break
            flat = 0
            for k in range(dimension):
                overlap = min(upper[a, k], upper[b, k]) - max(lower[a, k], lower[b, k])
                flat += 2 if overlap < -_FLAT else 1 if overlap <= _FLAT else 0
            contact = _APART if flat > 1 else _contact(cells.sets, a, b, cells.margin, both, active)
            one, other = cells.region[a], cells.region[b]
            # Where two regions overlap, each is cut alike, so a cut can be crossed within either.
            across = contact == _TOUCHING and one != other
            if across and _contact(cover, one, other, 0.0, both, active) == _OVERLAPPING:
                continue
            if contact != _APART:
                if count < len(pairs):
                    pairs[count, 0], pairs[count, 1] = a, b
                count += 1
    return count


@subroutine
def _contact(sets: ConvexSets, a: int, b: int, margin: float, both: Floats, active: Floats) -> int:
    rows = intersect(sets.start, sets.rows, a, b, both)
    point = sets.lower[b, 0], sets.lower[b, 1], sets.lower[b, 2]
    point, force = project(both, 0, rows, margin, point, active)
    if force == np.inf:
        return _APART
    for row in range(rows):
        both[row, OFFSET] -= _FLAT
    return _OVERLAPPING if project(both, 0, rows, margin, point, active)[1] < np.inf else _TOUCHING
