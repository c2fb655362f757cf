"""A roadmap over the cells, on which the route search measures distances."""

from typing import NamedTuple

import numpy as np

from stl_admm_planner.geometry.projection import contains, intersect, pair_scratch, project
from stl_admm_planner.geometry.sets import TOLERANCE, ConvexSets
from stl_admm_planner.geometry.vectors import Vector
from stl_admm_planner.graph.cells import Cells
from stl_admm_planner.runtime.arrays import Floats, Ints
from stl_admm_planner.runtime.compiled import allocating, kernel, subroutine
from stl_admm_planner.runtime.runs import grouped
from stl_admm_planner.stl.labels import is_within

START, GOAL = 0, 1  # nodes; without a goal the second is in no cell
NEIGHBOUR, CELL = range(2)  # columns of an edge
# Roles. A plan may end at a FINISH, and never waits at a CROSSING.
WAYPOINT, FINISH, CROSSING = range(3)
_NODE, _CELL, _NEXT = range(3)  # of a membership: a node lies in a cell
_NODES, _MEMBERSHIPS = range(2)
_DENSE = 3_000_000  # edges, past which a crowded cell joins its nodes through some hubs
_HUBS = 24
# Under limits by axis some of the length still counts, since a detour costs acceleration.
_AXIS_SHARE = 0.8


class Roadmap(NamedTuple):
    """Nodes are points where cells overlap. An edge runs straight through one cell."""

    points: Floats
    node_start: Ints
    node_cells: Ints
    holds: Ints  # words, for each cell
    edge_start: Ints
    edges: Ints
    lengths: Floats  # seconds at full speed
    direct: bool  # whether any two nodes of a cell have an edge
    windows: Floats  # for each node, the times between which an event can take place there
    roles: Ints
    entry: int  # the node where the mission began
    now: int  # the last node of the past, after which any condition may fail

    def cells_at(self, node: int) -> Ints:
        return self.node_cells[self.node_start[node] : self.node_start[node + 1]]


class _Nodes(NamedTuple):
    sets: ConvexSets
    counts: Ints
    points: Floats
    memberships: Ints  # row 0 is none
    latest: Ints  # each cell's last membership


class _Overlaps(NamedTuple):
    pairs: Ints
    lower: Floats
    upper: Floats
    order: Ints
    spacing: float  # along an axis on which one is no longer than this, it has no corners
    bends_only: bool


def build_roadmap(
    cells: Cells,
    pairs: Ints,
    given: Floats,
    speeds: Floats,
    by_axis: bool,
    detail: int,
    bends_only: bool,
) -> Roadmap:
    """Put a node in each overlap that has none yet, and more in the corners of the largest.

    `given` holds the first nodes: the start, the goal or NaN, and any more. `detail` bounds the
    number of corners. `bends_only` leaves out those at which no shortest way bends.
    """
    lower, upper, sizes, spacing = _overlaps(cells.sets, pairs, detail)
    order = sizes.argsort(kind="stable")  # the nodes of small overlaps often serve the large ones
    capacity = len(given) + len(pairs) + detail
    room = 4 * capacity + len(given) * len(cells.holds)
    overlaps = _Overlaps(pairs, lower, upper, order, spacing, bends_only)
    while not len((placed := _place(cells.sets, given, overlaps, capacity, room))[0]):
        room *= 4
    # Of two cells in which as much holds, the one where it holds at full speed is the better.
    ranks, conditions = cells.holds, cells.conditions
    if conditions.speeds:
        unslowed = conditions.with_speeds(cells.truth, np.zeros(1, bool))
        ranks = np.hstack([ranks, conditions.labels(unslowed)])
    roadmap = _joined(*placed, cells.holds, ranks, speeds, _AXIS_SHARE * by_axis)
    if np.isnan(given[GOAL, 0]):
        roadmap.roles[:] = FINISH
    return roadmap


def seconds_along(steps: Floats, speeds: Floats, by_axis: bool) -> Floats:
    """The length that `build_roadmap` would give an edge."""
    lengths = np.linalg.norm(steps / speeds, axis=-1)
    longest = np.abs(steps / speeds).max(axis=-1)
    return np.asarray(lengths + _AXIS_SHARE * by_axis * (longest - lengths))


@kernel
def _overlaps(sets: ConvexSets, pairs: Ints, detail: int) -> tuple[Floats, Floats, Floats, float]:
    """The box of each overlap, the sum of its sides, and a spacing that leaves `detail` corners."""
    lower, upper = np.empty((len(pairs), 3)), np.empty((len(pairs), 3))
    sizes, spacing = np.zeros(len(pairs)), 0.0
    for axis in range(3):
        low, high = np.inf, -np.inf
        for cell in range(len(sets.lower)):
            low, high = min(low, sets.lower[cell, axis]), max(high, sets.upper[cell, axis])
        spacing = max(spacing, (high - low) / 64)
        for pair in range(len(pairs)):
            a, b = pairs[pair, 0], pairs[pair, 1]
            lower[pair, axis] = max(sets.lower[a, axis], sets.lower[b, axis])
            upper[pair, axis] = min(sets.upper[a, axis], sets.upper[b, axis])
            sizes[pair] += upper[pair, axis] - lower[pair, axis]
    while True:
        corners = 0
        for pair in range(len(pairs)):
            long = 0
            for axis in range(3):
                long += upper[pair, axis] - lower[pair, axis] > spacing
            corners += 1 << long if long else 0
        if corners <= detail:
            return lower, upper, sizes, spacing
        spacing *= 1.5


@kernel
def _place(
    sets: ConvexSets, given: Floats, overlaps: _Overlaps, capacity: int, room: int
) -> tuple[Floats, Ints]:
    """The nodes and their memberships. There are none if those need more `room`."""
    pairs, lower, upper, order, spacing, bends_only = overlaps
    ends = np.empty(2 * len(pairs), np.int64)
    for pair in range(len(pairs)):
        ends[pair], ends[len(pairs) + pair] = pairs[pair, 0], pairs[pair, 1]
    near_start, near = grouped(ends, len(sets.lower))
    for entry in range(len(near)):
        near[entry] = ends[near[entry] - len(pairs)]  # the other end
    nodes = _Nodes(
        sets, np.zeros(2, np.int64), np.zeros((capacity, 3)), np.empty((room, 3), np.int64),
        np.zeros(len(sets.lower), np.int64),
    )  # fmt: skip
    nodes.counts[_MEMBERSHIPS], (both, active) = 1, pair_scratch(sets.start)
    for end in range(len(given)):
        nodes.points[end, 0], nodes.points[end, 1] = given[end, 0], given[end, 1]
        nodes.points[end, 2] = given[end, 2]
        for cell in range(0 if np.isnan(given[end, 0]) else len(nodes.latest)):
            _enrol(nodes, end, cell, TOLERANCE)
    nodes.counts[_NODES] = len(given)
    for pair in order:
        a, b = pairs[pair, 0], pairs[pair, 1]
        rows, long = intersect(sets.start, sets.rows, a, b, both), 0
        for axis in range(3):
            long |= (upper[pair, axis] - lower[pair, axis] > spacing) << axis
        for bits in range(-1, 8 if long else 0):  # the middle, then the corners
            if bits >= 0 and (
                bits & ~long or (bends_only and not _can_bend(sets, a, b, bits, long))
            ):
                continue
            wanted = _corner(lower, upper, pair, bits, long if bits >= 0 else 0)
            point = project(both, 0, rows, 0.0, wanted, active)[0]
            if _is_served(nodes, a, b, point, 0.5 * spacing if bits >= 0 else np.inf):
                continue
            if nodes.counts[_MEMBERSHIPS] + len(nodes.latest) > len(nodes.memberships):
                return nodes.points[:0], nodes.memberships[:0]
            node = nodes.counts[_NODES]
            nodes.counts[_NODES] += 1
            nodes.points[node, 0], nodes.points[node, 1], nodes.points[node, 2] = point
            _enrol(nodes, node, a, np.inf)
            for entry in range(near_start[a], near_start[a + 1]):
                _enrol(nodes, node, near[entry], np.inf if near[entry] == b else -TOLERANCE)
    return nodes.points[: nodes.counts[_NODES]], nodes.memberships[1 : nodes.counts[_MEMBERSHIPS]]


@subroutine
def _can_bend(sets: ConvexSets, a: int, b: int, bits: int, long: int) -> bool:
    """Whether a shortest way may bend at a corner of an overlap: not on a wall of both cells."""
    steps = 0
    for axis in range(3):
        low = abs(sets.lower[a, axis] - sets.lower[b, axis]) > TOLERANCE
        high = abs(sets.upper[a, axis] - sets.upper[b, axis]) > TOLERANCE
        steps += (high if bits >> axis & 1 else low) if long >> axis & 1 else low or high
    return steps >= 2


@subroutine
def _enrol(nodes: _Nodes, node: int, cell: int, slack: float) -> None:
    sets, point = nodes.sets, (nodes.points[node, 0], nodes.points[node, 1], nodes.points[node, 2])
    if contains(sets.rows, sets.start[cell], sets.start[cell + 1], 0.0, point, slack):
        row = nodes.counts[_MEMBERSHIPS]
        nodes.memberships[row, _NODE], nodes.memberships[row, _CELL] = node, cell
        nodes.memberships[row, _NEXT], nodes.latest[cell] = nodes.latest[cell], row
        nodes.counts[_MEMBERSHIPS] += 1


@subroutine
def _is_served(nodes: _Nodes, a: int, b: int, point: Vector, reach: float) -> bool:
    """Whether two cells already share a node near a point. Both lists run from new to old."""
    members, left, right = nodes.memberships, nodes.latest[a], nodes.latest[b]
    while left and right:
        node, other = members[left, _NODE], members[right, _NODE]
        if node == other:
            far = 0.0
            for axis in range(3):
                far = max(far, abs(nodes.points[node, axis] - point[axis]))
            if far <= reach:
                return True
        if node >= other:
            left = members[left, _NEXT]
        if other >= node:
            right = members[right, _NEXT]
    return False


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
def _joined(
    points: Floats, members: Ints, holds: Ints, ranks: Ints, speeds: Floats, axis_share: float
) -> Roadmap:
    """Join the nodes of each cell, unless a cell that `ranks` as high already joins them."""
    node_start, node_cells = np.zeros(len(points) + 1, np.int64), np.empty(len(members), np.int64)
    for entry in range(len(members)):
        node_cells[entry], node_start[members[entry, _NODE] + 1] = members[entry, _CELL], entry + 1
    cell_start, inside = grouped(node_cells, len(holds))
    strides, most = _strides(cell_start)
    edge_start, joined = np.zeros(len(points) + 1, np.int64), np.zeros(len(points), np.int64)
    edges, lengths, count = np.empty((most, 2), np.int64), np.empty(most), 0
    windows, roles = np.zeros((len(points), 2)), np.empty(len(points), np.int64)
    seen, direct = np.zeros(len(holds), np.int64), True  # how many nodes of each cell are done
    for node in range(len(points)):
        node_start[node + 1] = max(node_start[node + 1], node_start[node])
        windows[node, 1], roles[node] = np.inf, FINISH if node == GOAL else WAYPOINT
        for entry in range(node_start[node], node_start[node + 1]):
            cell = node_cells[entry]
            is_hub, seen[cell] = seen[cell] % strides[cell] == 0, seen[cell] + 1
            direct &= is_hub
            for place in range(
                cell_start[cell], cell_start[cell + 1], 1 if is_hub else strides[cell]
            ):
                other = members[inside[place], _NODE]
                edge, known = joined[other] - 1, joined[other] > edge_start[node]
                if other == node or (known and is_within(ranks, cell, ranks, edges[edge, CELL])):
                    continue
                if not known or not is_within(ranks, edges[edge, CELL], ranks, cell):
                    edge, count, joined[other] = count, count + 1, count + 1
                x = (points[node, 0] - points[other, 0]) / speeds[0]
                y = (points[node, 1] - points[other, 1]) / speeds[1]
                z = (points[node, 2] - points[other, 2]) / speeds[2]
                length = np.sqrt(x * x + y * y + z * z)
                lengths[edge] = length + axis_share * (max(abs(x), abs(y), abs(z)) - length)
                edges[edge, NEIGHBOUR], edges[edge, CELL] = other, cell
        edge_start[node + 1] = count
    return Roadmap(
        points, node_start, node_cells, holds, edge_start, edges[:count], lengths[:count], direct,
        windows, roles, START, START,
    )  # fmt: skip


@allocating
def _strides(cell_start: Ints) -> tuple[Ints, int]:
    """Every so many nodes of each cell are hubs. Also returns a bound on the number of edges."""
    strides, dense, most = np.empty(len(cell_start) - 1, np.int64), 0, 0
    for cell in range(len(strides)):
        dense += (cell_start[cell + 1] - cell_start[cell]) ** 2
    for cell in range(len(strides)):
        size = cell_start[cell + 1] - cell_start[cell]
        strides[cell] = max(size // _HUBS, 1) if dense > _DENSE else 1
        most += size * min(size, 2 * (size // strides[cell] + 1))
    return strides, most
