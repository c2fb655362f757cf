"""Lower bounds on the travel that a mission still needs, which steer the route search."""

from typing import NamedTuple

import numpy as np

from stl_admm_planner.runtime.arrays import Floats, Ints
from stl_admm_planner.runtime.compiled import kernel, subroutine
from stl_admm_planner.search.heap import pop, push
from stl_admm_planner.search.roadmap import CELL, GOAL, NEIGHBOUR, Roadmap
from stl_admm_planner.stl.labels import has_bit, is_within, with_bit, within, words_of


class Estimates(NamedTuple):
    """Seconds at full speed, ignoring keep-outs that ever end. A goal counts as one more target."""

    to_target: Floats  # from each node
    between: Floats  # the targets
    targets: Ints  # the condition that each is, but for the goal
    scratch: Floats


def estimate(roadmap: Roadmap, targets: Ints, has_goal: bool, invariant: int) -> Estimates:
    owners = np.repeat(np.arange(len(roadmap.points)), np.diff(roadmap.node_start))
    holds = roadmap.holds[roadmap.node_cells]
    allowed = within(words_of([invariant], holds.shape[1]), holds)
    sources = [owners[allowed & with_bit(holds, bit)] for bit in targets.tolist()]
    sources += [np.array([GOAL])] * has_goal
    fields = np.array([distances(roadmap, nodes, invariant) for nodes in sources])
    fields = fields.reshape(len(sources), len(roadmap.points))
    between = np.empty((len(sources), len(sources)))
    for row, nodes in zip(between, sources, strict=True):
        row[:] = fields[:, nodes].min(axis=1, initial=np.inf)
    return Estimates(fields.T.copy(), between, targets, np.empty(len(sources)))


def distances(roadmap: Roadmap, sources: Ints | list[int], label: int) -> Floats:
    """From the nearest of some nodes to each node, by ways on which a label holds."""
    field = np.full(len(roadmap.points), np.inf)
    field[sources] = 0.0
    return spread(roadmap, field, label)


def spread(roadmap: Roadmap, field: Floats, label: int) -> Floats:
    """Lower each node's entry to that of any other plus the way between them."""
    heap = np.empty((len(roadmap.edges) + len(field), 2))
    _spread(roadmap, words_of([label], roadmap.holds.shape[1]), field, heap)
    return field


@subroutine
def is_owed(estimates: Estimates, owed: Ints, state: int, target: int) -> bool:
    return target == len(estimates.targets) or has_bit(owed, state, estimates.targets[target])


@subroutine
def spanning_length(estimates: Estimates, owed: Ints, state: int) -> float:
    """The length of the shortest tree over the owed targets. No tour of them is shorter."""
    gaps, total, first = estimates.scratch, 0.0, True
    for target in range(len(gaps)):
        gaps[target] = np.inf if is_owed(estimates, owed, state, target) else -1.0
    while True:
        nearest = -1
        for target in range(len(gaps)):
            if gaps[target] >= 0.0 and (nearest < 0 or gaps[target] < gaps[nearest]):
                nearest = target
        if nearest < 0:
            return total
        total += 0.0 if first else gaps[nearest]
        gaps[nearest], first = -1.0, False
        for target in range(len(gaps)):
            gaps[target] = min(gaps[target], estimates.between[nearest, target])


@subroutine
def remaining(estimates: Estimates, node: int, owed: Ints, state: int, spanning: float) -> float:
    nearest, farthest = np.inf, 0.0
    for target in range(len(estimates.scratch)):
        if is_owed(estimates, owed, state, target):
            nearest = min(nearest, estimates.to_target[node, target])
            farthest = max(farthest, estimates.to_target[node, target])
    return max(farthest, min(nearest, farthest) + spanning)


@kernel
def _spread(roadmap: Roadmap, needs: Ints, field: Floats, heap: Floats) -> None:
    """Dijkstra's algorithm from every node whose entry of `field` is finite."""
    size, edges = 0, roadmap.edges
    for node in range(len(field)):
        if field[node] < np.inf:
            push(heap, size, field[node], node)
            size += 1
    while size:
        reached = heap[0, 0]
        node = pop(heap, size)
        size -= 1
        if reached > field[node]:
            continue
        for edge in range(roadmap.edge_start[node], roadmap.edge_start[node + 1]):
            neighbour, further = edges[edge, NEIGHBOUR], reached + roadmap.lengths[edge]
            if further < field[neighbour] and is_within(needs, 0, roadmap.holds, edges[edge, CELL]):
                field[neighbour] = further
                push(heap, size, further, neighbour)
                size += 1
