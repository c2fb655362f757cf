"""A roadmap over the cells, on which the route search measures distances."""

from typing import NamedTuple

import numpy as np

from stl_admm_planner.geometry.projection import contains, intersect, pair_scratch, project
from stl_admm_planner.geometry.sets import TOLERANCE, ConvexSets
from stl_admm_planner.geometry.vectors import Vector
from stl_admm_planner.graph.cells import Cells
from stl_admm_planner.runtime.arrays import Floats, Ints
from stl_admm_planner.runtime.compiled import kernel, subroutine
from stl_admm_planner.stl.labels import is_within

START, GOAL = 0, 1  # nodes; without a goal the second is in no cell
NEIGHBOUR, CELL = range(2)  # columns of an edge
WAYPOINT, FINISH, CROSSING = range(
    3
)  # roles: a plan may end at a FINISH, and never waits at a CROSSING
_NODE, _CELL, _NEXT = range(3)  # of a membership: a node lies in a cell
_NODES, _MEMBERSHIPS = range(2)
_DENSE = 3_000_000  # edges, past which a crowded cell joins its nodes through some hubs
_HUBS = 24
_AXIS_SHARE = (
    0.8  # under limits by axis some of the length still counts: a detour costs acceleration
)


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
    near_start: Ints
    near: Ints  # the cells that meet each cell
    counts: Ints
    points: Floats
    memberships: Ints  # row 0 is none
    latest: Ints  # each cell's last membership


class _Inside(NamedTuple):
    """The nodes in each cell, of which every `stride`-th is a hub."""

    start: Ints
    nodes: Ints
    place: Ints  # in `nodes`, of each entry of the roadmap's `node_cells`
    strides: Ints


def build_roadmap(
    cells: Cells, pairs: Ints, given: Floats, speeds: Floats, by_axis: bool, detail: int
) -> Roadmap:
    """Put a node in each overlap that has none yet, and more in the corners of the largest.

    `given` holds the first nodes: the start, the goal or NaN, and any more. `detail` bounds the
    number of corners.
    """
    sets, count = cells.sets, len(cells.holds)
    lower, upper = sets.lower[pairs].max(axis=1), sets.upper[pairs].min(axis=1)
    extent = upper - lower
    spacing = float((sets.upper.max(axis=0) - sets.lower.min(axis=0)).max()) / 64
    while ((1 << (extent > spacing).sum(axis=1)) & ~1).sum() > detail:
        spacing *= 1.5
    # Small overlaps first, since their nodes often serve the large ones.
    order = np.argsort(extent.sum(axis=1), kind="stable")
    overlaps = pairs[order], lower[order], upper[order]
    both_ways = np.concatenate([pairs, pairs[:, ::-1]])
    both_ways = both_ways[np.argsort(both_ways[:, 0], kind="stable")]
    near = np.searchsorted(both_ways[:, 0], np.arange(count + 1)), both_ways[:, 1].copy()
    capacity = len(given) + len(pairs) + detail
    room = 4 * capacity + len(given) * count
    while True:
        nodes = _Nodes(
            sets, *near, np.array([0, 1]), np.zeros((capacity, 3)),
            np.empty((room, 3), np.int64), np.zeros(count, np.int64),
        )  # fmt: skip
        if _place(nodes, given, *overlaps, spacing, *pair_scratch(sets.start)):
            break
        room *= 4
    points, members = nodes.points[: nodes.counts[_NODES]], nodes.memberships
    members = members[1 : nodes.counts[_MEMBERSHIPS]]
    node_start = np.searchsorted(members[:, _NODE], np.arange(len(points) + 1))
    by_cell = np.argsort(members[:, _CELL], kind="stable")
    cell_start = np.searchsorted(members[by_cell, _CELL], np.arange(count + 1))
    sizes = np.diff(cell_start)
    strides = np.maximum(sizes // _HUBS, 1) if sizes @ sizes > _DENSE else np.ones_like(sizes)
    most = int((sizes * np.minimum(sizes, 2 * (sizes // strides + 1))).sum())
    roles = np.full(len(points), FINISH if np.isnan(given[GOAL, 0]) else WAYPOINT)
    roles[GOAL] = FINISH
    roadmap = Roadmap(
        points, node_start, members[:, _CELL].copy(), cells.holds, np.zeros_like(node_start),
        np.empty((most, 2), np.int64), np.empty(most), bool(strides.max() == 1),
        np.tile([0.0, np.inf], (len(points), 1)), roles, START, START,
    )  # fmt: skip
    inside = _Inside(cell_start, members[by_cell, _NODE], np.argsort(by_cell), strides)
    # Of two cells in which as much holds, the one where it holds at full speed is the better.
    unslowed = cells.conditions.with_speeds(cells.truth, np.zeros(1, bool))
    ranked = [cells.holds] + [
        cells.conditions.labels(unslowed) for _ in cells.conditions.speeds[:1]
    ]
    _join(
        inside,
        roadmap._replace(holds=np.hstack(ranked)),
        points / speeds,
        _AXIS_SHARE * by_axis,
        np.full(len(points), -1),
    )
    used = roadmap.edge_start[-1]
    return roadmap._replace(edges=roadmap.edges[:used], lengths=roadmap.lengths[:used])


def seconds_along(steps: Floats, speeds: Floats, by_axis: bool) -> Floats:
    """The length that `build_roadmap` would give an edge."""
    lengths = np.linalg.norm(steps / speeds, axis=-1)
    longest = np.abs(steps / speeds).max(axis=-1)
    return np.asarray(lengths + _AXIS_SHARE * by_axis * (longest - lengths))


@kernel
def _place(
    nodes: _Nodes,
    given: Floats,
    pairs: Ints,
    lower: Floats,
    upper: Floats,
    spacing: float,
    both: Floats,
    active: Floats,
) -> bool:
    """False if the table of memberships is too short."""
    sets = nodes.sets
    for end in range(len(given)):
        nodes.points[end, 0], nodes.points[end, 1] = given[end, 0], given[end, 1]
        nodes.points[end, 2] = given[end, 2]
        for cell in range(0 if np.isnan(given[end, 0]) else len(nodes.latest)):
            _enrol(nodes, end, cell, TOLERANCE)
    nodes.counts[_NODES] = len(given)
    for pair in range(len(pairs)):
        a, b = pairs[pair, 0], pairs[pair, 1]
        rows, long = intersect(sets.start, sets.rows, a, b, both), 0
        for axis in range(3):
            long |= (upper[pair, axis] - lower[pair, axis] > spacing) << axis
        for bits in range(-1, 8 if long else 0):  # the middle, then the corners
            if bits >= 0 and (bits & ~long or not _can_bend(sets, a, b, bits, long)):
                continue
            wanted = _corner(lower, upper, pair, bits, long if bits >= 0 else 0)
            point = project(both, 0, rows, 0.0, wanted, active)[0]
            if _is_served(nodes, a, b, point, 0.5 * spacing if bits >= 0 else np.inf):
                continue
            if nodes.counts[_MEMBERSHIPS] + len(nodes.latest) > len(nodes.memberships):
                return False
            node = nodes.counts[_NODES]
            nodes.counts[_NODES] += 1
            nodes.points[node, 0], nodes.points[node, 1], nodes.points[node, 2] = point
            _enrol(nodes, node, a, np.inf)
            for entry in range(nodes.near_start[a], nodes.near_start[a + 1]):
                _enrol(
                    nodes, node, nodes.near[entry], np.inf if nodes.near[entry] == b else -TOLERANCE
                )
    return True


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
def _join(
    inside: _Inside, roadmap: Roadmap, scaled: Floats, axis_share: float, joined: Ints
) -> None:
    """Join the nodes of each cell, unless a cell in which as much holds already joins them."""
    edges, count = roadmap.edges, 0
    for node in range(len(scaled)):
        for entry in range(roadmap.node_start[node], roadmap.node_start[node + 1]):
            cell = roadmap.node_cells[entry]
            holds, first, stride = roadmap.holds, inside.start[cell], inside.strides[cell]
            is_hub = (inside.place[entry] - first) % stride == 0
            for place in range(first, inside.start[cell + 1], 1 if is_hub else stride):
                other = inside.nodes[place]
                edge, known = joined[other], joined[other] >= roadmap.edge_start[node]
                if other == node or (known and is_within(holds, cell, holds, edges[edge, CELL])):
                    continue
                if not known or not is_within(holds, edges[edge, CELL], holds, cell):
                    edge = joined[other] = count
                    count += 1
                x, y = scaled[node, 0] - scaled[other, 0], scaled[node, 1] - scaled[other, 1]
                z = scaled[node, 2] - scaled[other, 2]
                length = np.sqrt(x * x + y * y + z * z)
                roadmap.lengths[edge] = length + axis_share * (max(abs(x), abs(y), abs(z)) - length)
                edges[edge, NEIGHBOUR], edges[edge, CELL] = other, cell
        roadmap.edge_start[node + 1] = count
