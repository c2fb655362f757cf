"""The shortest way between two open points of a 2-D lattice, as straight legs.

A* visits only every few points of the open space, and every point along its edge. So it is quick
on a large map, and still finds a door that is one point wide.
"""

import heapq

import numpy as np

from stl_admm_planner.maps.lattice import Indices, Lattice, index_of
from stl_admm_planner.runtime.arrays import Bools, Ints
from stl_admm_planner.runtime.compiled import kernel, subroutine

_NODES = 3000  # that the open space gets
_PULLS = 4  # passes over a way, from each end in turn
# For each of three by three points, the bits of those that touch it.
_BESIDE = tuple(
    sum(1 << b for b in range(9) if abs(a % 3 - b % 3) < 2 and abs(a // 3 - b // 3) < 2)
    for a in range(9)
)


def shortest_way(lattice: Lattice, is_open: Bools, start: Ints, goal: Ints) -> Ints:
    """The corners of the way, with both ends. There are none if nothing joins the ends."""
    stride = int(np.sqrt(len(is_open) / _NODES)) + 1
    ends = np.array([start[:2], goal[:2]], np.int64)
    way = _search(lattice, is_open, ends, stride, np.zeros(len(is_open), np.int32))
    for _ in range(_PULLS if len(way) else 0):
        steps = np.concatenate([[0], np.abs(np.diff(way, axis=0)).max(axis=1).cumsum()])
        along = [np.interp(np.arange(steps[-1] + 1), steps, axis) for axis in way.T]
        points = np.column_stack(along).round().astype(np.int64)[::-1].copy()
        way = points[: _pull(lattice, is_open, points)]
    return way


@subroutine
def _cast(lattice: Lattice, is_open: Bools, x: int, y: int, u: int, v: int) -> tuple[int, int]:
    """The last point that a straight line from (x, y) to (u, v) reaches between open points."""
    steps, last = max(abs(u - x), abs(v - y)), (x, y)
    along_x, along_y = (u - x) / max(steps, 1), (v - y) / max(steps, 1)
    for step in range(1, steps + 1):
        a, b = x + step * along_x, y + step * along_y
        if not is_open[index_of(lattice, int(a + 1e-6), int(b + 1e-6), 0)]:
            break
        if not is_open[index_of(lattice, int(a + 0.999999), int(b + 0.999999), 0)]:
            break
        last = int(a + 0.5), int(b + 0.5)
    return last


@subroutine
def _closed_around(lattice: Lattice, is_open: Bools, x: int, y: int) -> int:
    """A bit for each closed point of the three by three around a point."""
    closed = 0
    for bit in range(9):
        closed |= (not is_open[index_of(lattice, x + bit % 3 - 1, y + bit // 3 - 1, 0)]) << bit
    return closed


@kernel
def _search(lattice: Lattice, is_open: Bools, ends: Ints, stride: int, seen: Indices) -> Ints:
    """`seen` gives each point's place in `nodes`, or 0."""
    goal, width, height = (ends[1, 0], ends[1, 1]), lattice.table.shape[0], lattice.table.shape[1]
    nodes = [(ends[0, 0], ends[0, 1], 0, 0.0)] * 2  # x, y, parent and cost
    seen[index_of(lattice, ends[0, 0], ends[0, 1], 0)] = 1
    front, last = [(0.0, 1)], 0
    while front and not last:
        node = heapq.heappop(front)[1]
        x, y, _, cost = nodes[node]
        if seen[index_of(lattice, x, y, 0)] != node:
            continue  # a shorter way has come here since
        last = node if (x, y) == goal else 0
        # Moves 0 to 8 follow an edge, 9 is to the goal, and the rest are to the sparse points.
        closed = _closed_around(lattice, is_open, x, y)
        is_sparse = x % stride == 0 and y % stride == 0
        looks_around = not closed or (x + 2 * y) % (2 * stride + 1) == 0 or node == 1
        for move in range(0 if closed else 9, 35 if looks_around else 10):
            if move < 9:
                u, v = x + move % 3 - 1, y + move // 3 - 1
                if closed >> move & 1 or not closed & _BESIDE[move]:
                    continue
            elif move % 5 % 2 == 0 and move // 5 % 2 == 0 and move > 9 and is_sparse:
                continue  # two shorter moves make this one
            elif move == 9:
                u, v = goal
                if max(abs(u - x), abs(v - y)) > 2 * stride:
                    continue
            else:
                u = min(max((x // stride + move % 5 - 2) * stride, 0), 8 * width - 1)
                v = min(max((y // stride + move // 5 - 4) * stride, 0), 8 * height - 1)
            known = seen[index_of(lattice, u, v, 0)]
            if known and nodes[known][3] <= cost + np.sqrt((u - x) ** 2 + (v - y) ** 2) + 1e-6:
                continue
            if move >= 9:
                u, v = _cast(lattice, is_open, x, y, u, v)
            point, total = index_of(lattice, u, v, 0), cost + np.sqrt((u - x) ** 2 + (v - y) ** 2)
            if seen[point] and nodes[seen[point]][3] <= total + 1e-6:
                continue
            seen[point] = len(nodes)
            left = np.sqrt((u - goal[0]) ** 2 + (v - goal[1]) ** 2)
            heapq.heappush(front, (total + left, len(nodes)))
            nodes.append((u, v, node, total))
    way, count = np.empty((len(nodes), 2), np.int64), 0
    while last:
        way[count, 0], way[count, 1], last, _ = nodes[last]
        count += 1
    return way[:count]


@kernel
def _pull(lattice: Lattice, is_open: Bools, way: Ints) -> int:
    """Keep only the points at which a way must bend, at its front. Returns how many."""
    count, at = 1, 0
    while at + 1 < len(way):
        x, y, jump = way[at, 0], way[at, 1], 1 << int(np.log2(len(way) - at))
        at += 1
        while jump:
            ahead = min(at + jump, len(way) - 1)
            u, v = way[ahead, 0], way[ahead, 1]
            if ahead > at and _cast(lattice, is_open, x, y, u, v) == (u, v):
                at = ahead
            else:
                jump >>= 1
        way[count, 0], way[count, 1] = way[at, 0], way[at, 1]
        count += 1
    return count
