"""Lower bounds on the travel that a mission still needs, which steer the route search."""

from typing import NamedTuple

import numpy as np

from stl_admm_planner.runtime.arrays import Floats, Ints
from stl_admm_planner.runtime.compiled import kernel, subroutine
from stl_admm_planner.search.heap import pop, push
from stl_admm_planner.search.roadmap import GOAL, NEIGHBOUR, Roadmap


class Estimates(NamedTuple):
    """Seconds at full speed, ignoring keep-outs. A goal counts as one more target."""

    to_target: Floats  # from each node
    between: Floats  # the targets
    goal_bit: int
    scratch: Floats


def estimate(roadmap: Roadmap, targets: Ints, has_goal: bool) -> Estimates:
    owners = np.repeat(np.arange(len(roadmap.points)), np.diff(roadmap.node_start))
    holds = roadmap.holds[roadmap.node_cells]
    sources = [owners[holds & bit != 0] for bit in targets] + [np.array([GOAL])] * has_goal
    fields = np.full((len(sources), len(roadmap.points)), np.inf)
    heap = np.empty((len(roadmap.edges) + len(roadmap.points), 2))
    for field, nodes in zip(fields, sources, strict=True):
        field[nodes] = 0.0
        _spread(roadmap, field, heap)
    between = np.empty((len(sources), len(sources)))
    for row, nodes in zip(between, sources, strict=True):
        row[:] = fields[:, nodes].min(axis=1, initial=np.inf)
    return Estimates(fields.T.copy(), between, has_goal << len(targets), np.empty(len(sources)))


@subroutine
def spanning_length(estimates: Estimates, owed: int) -> float:
    """The length of the shortest tree over the owed targets. No tour of them is shorter."""
    gaps, total, first = estimates.scratch, 0.0, True
    for target in range(len(gaps)):
        gaps[target] = np.inf
    owed |= estimates.goal_bit
    while owed:
        nearest = -1
        for target in range(len(gaps)):
            if owed >> target & 1 and (nearest < 0 or gaps[target] < gaps[nearest]):
                nearest = target
        total += 0.0 if first else gaps[nearest]
        owed, first = owed & ~(1 << nearest), False
        for target in range(len(gaps)):
            gaps[target] = min(gaps[target], estimates.between[nearest, target])
    return total


@subroutine
def remaining(estimates: Estimates, node: int, owed: int, spanning: float) -> float:
    owed |= estimates.goal_bit
    nearest, farthest = np.inf if owed else 0.0, 0.0
    for target in range(len(estimates.scratch)):
        if owed >> target & 1:
            nearest = min(nearest, estimates.to_target[node, target])
            farthest = max(farthest, estimates.to_target[node, target])
    return max(farthest, nearest + spanning)


@kernel
def _spread(roadmap: Roadmap, field: Floats, heap: Floats) -> None:
    """Dijkstra's algorithm from every node whose entry of `field` is zero."""
    size = 0
    for node in range(len(field)):
        if field[node] == 0.0:
            push(heap, size, 0.0, node)
            size += 1
    while size:
        reached = heap[0, 0]
        node = pop(heap, size)
        size -= 1
        if reached > field[node]:
            continue
        for edge in range(roadmap.edge_start[node], roadmap.edge_start[node + 1]):
            neighbour, further = roadmap.edges[edge, NEIGHBOUR], reached + roadmap.lengths[edge]
            if further < field[neighbour]:
                field[neighbour] = further
                push(heap, size, further, neighbour)
                size += 1
