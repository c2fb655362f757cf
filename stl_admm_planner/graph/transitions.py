"""The transition graph: which cells meet."""

from typing import NamedTuple

import numpy as np

from stl_admm_planner.geometry.projection import intersect, pair_scratch, project
from stl_admm_planner.geometry.separation import point
from stl_admm_planner.geometry.sets import GAIN, INVERSE_RADII, OFFSET, ConvexSets
from stl_admm_planner.geometry.vectors import dot
from stl_admm_planner.graph.cells import Cells
from stl_admm_planner.runtime.arrays import Floats, Ints
from stl_admm_planner.runtime.compiled import kernel, subroutine
from stl_admm_planner.runtime.runs import longest

_FLAT = 1e-9
_PARALLEL = 1 - 1e-12
_APART, _SHARING_A_FACE, _OVERLAPPING = range(3)


class _Sweep(NamedTuple):
    cells: ConvexSets
    regions: ConvexSets
    region: Ints
    slack: float
    both: Floats
    active: Floats


def meeting_pairs(cells: Cells, dimension: int, slack: float = 0.0) -> Ints:
    """Pairs of cells that overlap or share a face. A shared edge or corner is no passage.

    With `slack`, as a proof needs them: all pairs that come that near to each other.
    """
    sets, regions = cells.sets, cells.growth.regions
    if not len(sets.lower):
        return np.zeros((0, 2), np.int64)
    axis = int((sets.lower.max(axis=0) - sets.lower.min(axis=0)).argmax())
    order, region = sets.lower[:, axis].argsort(kind="stable"), cells.growth.cut.region
    pairs = np.empty((16 * len(order), 2), np.int64)
    while True:
        count = _sweep(sets, regions, region, dimension, slack, order, axis, pairs)
        if count <= len(pairs):
            return pairs[:count]
        pairs = np.empty((count, 2), np.int64)


@kernel
def _sweep(
    cells: ConvexSets,
    regions: ConvexSets,
    region: Ints,
    dimension: int,
    slack: float,
    order: Ints,
    axis: int,
    pairs: Ints,
) -> int:
    wider = cells.start if longest(cells.start) > longest(regions.start) else regions.start
    both, active = pair_scratch(wider)
    sweep = _Sweep(cells, regions, region, slack, both, active)
    lower, upper, count = cells.lower, cells.upper, 0
    near = max(sweep.slack, _FLAT)
    for position in range(len(order)):
        a = order[position]
        for later in range(position + 1, len(order)):
            b = order[later]
            if lower[b, axis] > upper[a, axis] + near:
                break
            flat = 0
            for k in range(dimension):
                overlap = min(upper[a, k], upper[b, k]) - max(lower[a, k], lower[b, k])
                flat += 2 if overlap < -near else int(overlap <= near and not sweep.slack)
            if flat < 2 and _are_joined(sweep, a, b):
                if count < len(pairs):
                    pairs[count, 0], pairs[count, 1] = a, b
                count += 1
    return count


@subroutine
def _are_joined(sweep: _Sweep, a: int, b: int) -> bool:
    contact, one, other = _contact(sweep, sweep.cells, a, b), sweep.region[a], sweep.region[b]
    if contact == _SHARING_A_FACE and one != other:
        # Where two regions overlap, each is cut alike, so a cut can be crossed within either.
        return _contact(sweep, sweep.regions, one, other) != _OVERLAPPING
    return contact != _APART


@subroutine
def _contact(sweep: _Sweep, sets: ConvexSets, a: int, b: int) -> int:
    both, active = sweep.both, sweep.active
    count, split = intersect(sets.start, sets.rows, a, b, both), sets.start[a + 1] - sets.start[a]
    for row in range(count):
        both[row, GAIN] = 1.0
    place, force = project(both, 0, count, -sweep.slack, point(sets.lower, b), active)
    if force == np.inf:
        return _APART
    if sweep.slack or project(both, 0, count, _FLAT, place, active)[1] < np.inf:
        return _OVERLAPPING
    for own in range(split):
        for other in range(split, count):
            flat = both[own, INVERSE_RADII] == 0.0 and both[other, INVERSE_RADII] == 0.0
            opposed = flat and dot(point(both, own), point(both, other)) < -_PARALLEL
            if opposed and both[own, OFFSET] + both[other, OFFSET] <= 2 * _FLAT:
                # They meet in this plane. It is a face if they have some width within it.
                for row in range(count):
                    along = abs(dot(point(both, own), point(both, row))) > _PARALLEL
                    both[row, GAIN] = not along or both[row, INVERSE_RADII] != 0.0
                wide = project(both, 0, count, _FLAT, place, active)[1] < np.inf
                return _SHARING_A_FACE if wide else _APART
    return _APART
