"""The transition graph: which cells meet."""

import numpy as np

from stl_admm_planner.arrays import Bools, Floats, Ints
from stl_admm_planner.compiled import kernel
from stl_admm_planner.geometry.projection import intersect, pair_scratch, project
from stl_admm_planner.geometry.sets import INVERSE_RADII, ConvexSets
from stl_admm_planner.graph.cells import Cells

_FLAT = 1e-9


def meeting_pairs(cells: Cells, cover: ConvexSets, dimension: int) -> Ints:
    """Pairs of cells that overlap or share a face. A shared edge or corner is no passage."""
    sets = cells.sets
    axis = int(np.argmax(np.ptp(sets.lower, axis=0)))
    order = np.argsort(sets.lower[:, axis], kind="stable")
    pairs = np.empty((16 * len(order), 2), np.int64)
    while True:
        count = _sweep(sets, cells.margin, dimension, order, axis, pairs, *pair_scratch(sets.start))
        if count <= len(pairs):
            break
        pairs = np.empty((count, 2), np.int64)
    # Where two regions overlap, each is cut alike, so a cut can be crossed within either.
    pairs = pairs[:count]
    regions = cells.region[pairs]
    across_cut = _only_touch(sets, pairs, dimension) & ~_only_touch(cover, regions, dimension)
    return pairs[
        ~across_cut | (regions[:, 0] == regions[:, 1]) | ~_are_boxes(cover)[regions].all(axis=1)
    ]


def _only_touch(sets: ConvexSets, pairs: Ints, dimension: int) -> Bools:
    overlap = sets.upper[pairs].min(axis=1) - sets.lower[pairs].max(axis=1)
    return overlap[:, :dimension].min(axis=1) <= _FLAT


def _are_boxes(sets: ConvexSets) -> Bools:
    aligned = (np.abs(sets.rows[:, :3]).max(axis=1) == 1.0) & (sets.rows[:, INVERSE_RADII] == 0.0)
    return np.logical_and.reduceat(aligned, sets.start[:-1])


@kernel
def _sweep(
    sets: ConvexSets,
    margin: float,
    dimension: int,
    order: Ints,
    axis: int,
    pairs: Ints,
    both: Floats,
    active: Floats,
) -> int:
    lower, upper = sets.lower, sets.upper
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
            if flat > 1:
                continue
            corner = lower[b, 0], lower[b, 1], lower[b, 2]
            if (
                project(
                    both, 0, intersect(sets.start, sets.rows, a, b, both), margin, corner, active
                )[1]
                < np.inf
            ):
                if count < len(pairs):
                    pairs[count, 0], pairs[count, 1] = a, b
                count += 1
    return count
