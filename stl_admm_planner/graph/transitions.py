"""The transition graph: which cells meet, and a roadmap of points where they do."""

from typing import NamedTuple

import numpy as np

from stl_admm_planner.arrays import Floats, Ints
from stl_admm_planner.compiled import kernel, subroutine
from stl_admm_planner.geometry.projection import SCRATCH, Vector, append_rows, contains, project
from stl_admm_planner.geometry.sets import ROW_WIDTH, TOLERANCE, ConvexSets
from stl_admm_planner.graph.cells import Cells

START, GOAL = 0, 1  # roadmap nodes; without a goal the second is in no cell
_FLAT = 1e-9


class Roadmap(NamedTuple):
    """Nodes are points in two or more cells. Any two nodes of one cell are joined."""

    points: Floats
    scaled: Floats  # the points, in seconds at full speed along each axis
    axis_share: float  # how much of a distance is its largest coordinate, not its length
    node_start: Ints
    node_cells: Ints
    cell_start: Ints
    cell_nodes: Ints
    holds: Ints  # of each cell


def meeting_pairs(cells: Cells, dimension: int) -> Ints:
    """Pairs of cells that overlap or share a face. A shared edge or corner is no passage."""
    sets = cells.sets
    axis = int(np.argmax(np.ptp(sets.lower, axis=0)))
    order = np.argsort(sets.lower[:, axis], kind="stable")
    pairs = np.empty((16 * len(order), 2), np.int64)
    while True:
        count = _sweep(sets, cells.margin, dimension, order, axis, pairs, *_scratch(sets))
        if count <= len(pairs):
            return pairs[:count]
        pairs = np.empty((count, 2), np.int64)


def build_roadmap(
    cells: Cells, pairs: Ints, ends: list[Floats], speeds: Floats, by_axis: bool, detail: int
) -> Roadmap:
    """Put a node in the middle of each overlap, and more in the corners of the largest.

    `ends` holds the start, and the goal if there is one. `detail` is the number of extra nodes.
    """
    sets = cells.sets
    lower, upper = sets.lower[pairs].max(axis=1), sets.upper[pairs].min(axis=1)
    extent = upper - lower
    spacing = float((sets.upper.max(axis=0) - sets.lower.min(axis=0)).max()) / 64
    while True:
        corners = (1 << (extent > spacing).sum(axis=1)) & ~1
        if corners.sum() <= detail:
            break
        spacing *= 1.5
    portal = np.repeat(np.arange(len(pairs)), 1 + corners)
    points = np.zeros((2 + len(portal), 3))
    points[: len(ends)] = ends
    _place(sets, cells.margin, pairs, lower, upper, spacing, points[2:], *_scratch(sets))
    around = [np.flatnonzero(_holding(sets, cells.margin, end)) for end in ends]
    counts = [0, len(around[0]), len(around[1]) if len(ends) > 1 else 0]
    node_start = np.concatenate([counts, np.full(len(portal), 2)]).cumsum()
    node_cells = np.concatenate([*around, pairs[portal].ravel()])
    owners = np.repeat(np.arange(len(points)), np.diff(node_start))
    order = np.argsort(node_cells, kind="stable")
    cell_start = np.searchsorted(node_cells[order], np.arange(len(cells.holds) + 1))
    share = 0.8 if by_axis else 0.0  # some length stays, since a detour costs acceleration
    return Roadmap(
        points, points / speeds, share, node_start, node_cells, cell_start, owners[order],
        cells.holds,
    )  # fmt: skip


@subroutine
def distance(roadmap: Roadmap, a: int, b: int) -> float:
    """Seconds between two nodes at full speed."""
    scaled = roadmap.scaled
    x, y, z = scaled[a, 0] - scaled[b, 0], scaled[a, 1] - scaled[b, 1], scaled[a, 2] - scaled[b, 2]
    length = np.sqrt(x * x + y * y + z * z)
    return length + roadmap.axis_share * (max(abs(x), abs(y), abs(z)) - length)


def _scratch(sets: ConvexSets) -> tuple[Floats, Floats]:
    return np.empty((2 * int(np.diff(sets.start).max()), ROW_WIDTH)), np.empty(SCRATCH)


@kernel
def _holding(sets: ConvexSets, margin: float, point: Floats) -> Ints:
    inside = np.empty(len(sets.lower), np.int64)
    where = point[0], point[1], point[2]
    for i in range(len(inside)):
        inside[i] = contains(sets.rows, sets.start[i], sets.start[i + 1], margin, where, TOLERANCE)
    return inside


@subroutine
def _intersect(sets: ConvexSets, a: int, b: int, both: Floats) -> int:
    count = append_rows(both, 0, sets.rows, sets.start[a], sets.start[a + 1])
    return append_rows(both, count, sets.rows, sets.start[b], sets.start[b + 1])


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
            if project(both, 0, _intersect(sets, a, b, both), margin, corner, active)[1] < np.inf:
                if count < len(pairs):
                    pairs[count, 0], pairs[count, 1] = a, b
                count += 1
    return count


@subroutine
def _corner(lower: Floats, upper: Floats, pair: int, bits: int, chosen: int) -> Vector:
    """A point of a box: a corner along the axes in `chosen`, the middle along the others."""
    x = 0.5 if not chosen & 1 else float(bits & 1)
    y = 0.5 if not chosen & 2 else float(bits >> 1 & 1)
    z = 0.5 if not chosen & 4 else float(bits >> 2 & 1)
    return (
        lower[pair, 0] + x * (upper[pair, 0] - lower[pair, 0]),
        lower[pair, 1] + y * (upper[pair, 1] - lower[pair, 1]),
        lower[pair, 2] + z * (upper[pair, 2] - lower[pair, 2]),
    )


@kernel
def _place(
    sets: ConvexSets,
    margin: float,
    pairs: Ints,
    lower: Floats,
    upper: Floats,
    spacing: float,
    points: Floats,
    both: Floats,
    active: Floats,
) -> None:
    node = 0
    for pair in range(len(pairs)):
        rows = _intersect(sets, pairs[pair, 0], pairs[pair, 1], both)
        long = 0
        for axis in range(3):
            if upper[pair, axis] - lower[pair, axis] > spacing:
                long |= 1 << axis
        middle = project(both, 0, rows, margin, _corner(lower, upper, pair, 0, 0), active)[0]
        points[node, 0], points[node, 1], points[node, 2] = middle
        node += 1
        for bits in range(8 if long else 0):
            if bits & ~long == 0:
                corner = _corner(lower, upper, pair, bits, long)
                inside = project(both, 0, rows, margin, corner, active)[0]
                points[node, 0], points[node, 1], points[node, 2] = inside
                node += 1
