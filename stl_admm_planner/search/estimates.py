"""Lower bounds on the travel that a mission still needs, which steer the route search."""

from typing import NamedTuple

import numpy as np

from stl_admm_planner.runtime.arrays import Floats, Ints
from stl_admm_planner.runtime.compiled import inlined, kernel, subroutine
from stl_admm_planner.search.heap import pop, push
from stl_admm_planner.search.pace import Pace, travel_time
from stl_admm_planner.search.roadmap import CELL, GOAL, NEIGHBOUR, Roadmap
from stl_admm_planner.stl.labels import has_bit, is_within, words_of

_FEW_TARGETS = 10


class Estimates(NamedTuple):
    """Seconds at full speed, ignoring keep-outs that ever end. A goal counts as one more target."""

    to_target: Floats  # from each node
    between: Floats  # the targets
    tours: Floats  # for each subset of a few targets, the shortest way from each through the rest
    targets: Ints  # the condition that each is, but for the goal
    scratch: Floats


def estimate(roadmap: Roadmap, targets: Ints, has_goal: bool, invariant: int) -> Estimates:
    return _estimate(roadmap, targets, has_goal, words_of([invariant], roadmap.holds.shape[1]))


@kernel
def _estimate(roadmap: Roadmap, targets: Ints, has_goal: bool, invariant: Ints) -> Estimates:
    count, nodes = len(targets) + has_goal, len(roadmap.points)
    to_target, between = np.empty((nodes, count)), np.empty((count, count))
    sources, field = np.zeros((count, nodes), np.bool_), np.empty(nodes)
    heap = np.empty((len(roadmap.edges) + nodes, 2))
    for target in range(count):
        for node in range(nodes):
            is_source = target == len(targets) and node == GOAL
            for entry in range(roadmap.node_start[node], roadmap.node_start[node + 1]):
                cell = roadmap.node_cells[entry]
                if target < len(targets) and has_bit(roadmap.holds, cell, targets[target]):
                    is_source |= is_within(invariant, 0, roadmap.holds, cell)
            sources[target, node], field[node] = is_source, 0.0 if is_source else np.inf
        _dijkstra(roadmap, invariant, field, heap)
        for node in range(nodes):
            to_target[node, target] = field[node]
    for target in range(count):
        for other in range(count):
            between[target, other] = np.inf
        for node in range(nodes):
            for other in range(count if sources[target, node] else 0):
                between[target, other] = min(between[target, other], to_target[node, other])
    tours = np.empty((1 << count if count <= _FEW_TARGETS else 0, count))
    _fill_tours(between, has_goal, tours)
    return Estimates(to_target, between, tours, targets, np.empty(count))


@subroutine
def _fill_tours(between: Floats, has_goal: bool, tours: Floats) -> None:
    """Held and Karp's recurrence. A goal comes last."""
    count = len(between)
    for subset in range(len(tours)):
        for first in range(count):
            rest, least = subset & ~(1 << first), np.inf
            if rest == 0 and subset:
                least = 0.0
            elif rest != subset and not (has_goal and first == count - 1):
                for second in range(count):
                    least = min(least, between[first, second] + tours[rest, second])
            tours[subset, first] = least


def distances(roadmap: Roadmap, sources: Ints | list[int], label: int) -> Floats:
    """From the nearest of some nodes to each node, by ways on which a label holds."""
    field = np.full(len(roadmap.points), np.inf)
    field[sources] = 0.0
    return spread(roadmap, field, label)


def spread(roadmap: Roadmap, field: Floats, label: int) -> Floats:
    """Lower each node's entry to that of any other plus the way between them."""
    _spread(roadmap, words_of([label], roadmap.holds.shape[1]), field)
    return field


@subroutine
def is_owed(estimates: Estimates, owed: Ints, state: int, target: int) -> bool:
    return target == len(estimates.targets) or has_bit(owed, state, estimates.targets[target])


@subroutine
def owed_subset(estimates: Estimates, owed: Ints, state: int) -> int:
    """The row of `tours`, if there are any."""
    subset = 0
    for target in range(len(estimates.scratch) if len(estimates.tours) else 0):
        subset |= is_owed(estimates, owed, state, target) << target
    return subset


@subroutine
def spanning_tree(estimates: Estimates, owed: Ints, state: int, pace: Pace) -> tuple[float, float]:
    """The length of the shortest tree over the owed targets, and what its legs lose to ramps.

    No tour of them has less of either.
    """
    gaps, total, ramps, first = estimates.scratch, 0.0, 0.0, True
    for target in range(len(gaps)):
        gaps[target] = np.inf if is_owed(estimates, owed, state, target) else -1.0
    while True:
        nearest = -1
        for target in range(len(gaps)):
            if gaps[target] >= 0.0 and (nearest < 0 or gaps[target] < gaps[nearest]):
                nearest = target
        if nearest < 0:
            return total, ramps
        if not first:
            total, leg = total + gaps[nearest], min(gaps[nearest], pace.ramp)
            ramps += travel_time(pace, leg) - pace.slowness * leg
        gaps[nearest], first = -1.0, False
        for target in range(len(gaps)):
            gaps[target] = min(gaps[target], estimates.between[nearest, target])


@inlined
def by_tours(estimates: Estimates, node: int, subset: int) -> float:
    least, farthest = np.inf if subset else 0.0, 0.0
    for first in range(len(estimates.scratch)):
        least = min(least, estimates.to_target[node, first] + estimates.tours[subset, first])
        farthest = max(farthest, estimates.to_target[node, first] if subset >> first & 1 else 0.0)
    return max(least, farthest)


@subroutine
def by_tree(estimates: Estimates, node: int, owed: Ints, state: int, spanning: float) -> float:
    nearest, farthest = np.inf, 0.0
    for target in range(len(estimates.scratch)):
        if is_owed(estimates, owed, state, target):
            nearest = min(nearest, estimates.to_target[node, target])
            farthest = max(farthest, estimates.to_target[node, target])
    return max(farthest, min(nearest, farthest) + spanning)


@kernel
def _spread(roadmap: Roadmap, needs: Ints, field: Floats) -> None:
    _dijkstra(roadmap, needs, field, np.empty((len(roadmap.edges) + len(field), 2)))


@subroutine
def _dijkstra(roadmap: Roadmap, needs: Ints, field: Floats, heap: Floats) -> None:
    """From every node whose entry of `field` is finite."""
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
