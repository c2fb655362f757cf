"""A* over a roadmap and time, which takes a route's events in their order and meets no mover.

Waits come in ticks, and arrivals within one tick count as alike, so a failure proves nothing.
"""

from typing import NamedTuple

import numpy as np

from stl_admm_planner.geometry.separation import point
from stl_admm_planner.graph.schedule import Schedule
from stl_admm_planner.runtime.arrays import Floats, Ints
from stl_admm_planner.runtime.compiled import kernel, subroutine
from stl_admm_planner.search.heap import pop, push
from stl_admm_planner.search.pace import Pace
from stl_admm_planner.search.roadmap import NEIGHBOUR, Roadmap
from stl_admm_planner.traffic.movers import FOR_EVER, Movers, last_contact

# Columns of a label. EVENT is the label at which its stage began.
NODE, STAGE, PARENT, VIA, _EVENT = range(5)
TIME, _READY, _DUE, _LENGTH = range(4)  # the next event may come from _READY until _DUE
WAITED, TOOK_EVENT = -1, -2  # in place of the edge that led to a label
_LENGTH_COST = 0.1  # so that time spent waiting is not filled with detours
_GREED = 1.02  # breaks the ties between the many ways that are about as quick


class Stages(NamedTuple):
    """Stage `k` follows the route's `k`-th event. The schedule's knot `k` is that event."""

    ahead: Floats  # for each stage and node, the least seconds that are left; infinite if forbidden
    onward: Floats  # the same, but only up to the next event
    seconds: Floats  # for each stage and edge; infinite if forbidden
    finishes: Ints  # for each node, whether the plan may end there
    schedule: Schedule
    least: float  # seconds before which no plan ends, even with nothing in its way
    tick: float
    still: float  # after this time nothing changes


class Labels(NamedTuple):
    links: Ints
    figures: Floats
    heap: Floats
    closed: Ints  # a hash table
    counts: Ints  # of labels, and of the heap's items


def room_for(labels: int) -> Labels:
    tables = np.empty((labels, 5), np.int64), np.empty((labels, 4)), np.empty((labels, 2))
    return Labels(*tables, np.zeros(labels + 1, np.int64), np.zeros(2, np.int64))


@kernel
def dodge(roadmap: Roadmap, movers: Movers, stages: Stages, pace: Pace, labels: Labels) -> int:
    """The last label of a way; -1 if there is none, and -2 if there is no room for more labels."""
    links, figures, last = labels.links, labels.figures, len(stages.ahead) - 1
    _offer(stages, pace, labels, (roadmap.now, 0, -1, TOOK_EVENT), 0.0, 0.0)
    while labels.counts[1]:
        label = pop(labels.heap, labels.counts[1])
        labels.counts[1] -= 1
        node, stage, parent = links[label, NODE], links[label, STAGE], links[label, PARENT]
        time, length, here = (
            figures[label, TIME],
            figures[label, _LENGTH],
            point(roadmap.points, node),
        )
        slot = _slot(stages, labels, node, stage, time, figures[label, _READY])
        if slot < 0:
            continue
        if parent >= 0 and time > figures[parent, TIME]:  # most labels never come this far
            source = point(roadmap.points, links[parent, NODE])
            if last_contact(movers, source, here, figures[parent, TIME], time) >= 0.0:
                continue
        labels.closed[slot] = _key(stages, node, stage, time, figures[label, _READY])
        degree = roadmap.edge_start[node + 1] - roadmap.edge_start[node]
        if labels.counts[0] + degree + 3 > len(links):
            return -2
        if time < figures[label, _READY]:
            _offer(
                stages, pace, labels, (node, stage, label, WAITED), figures[label, _READY], length
            )
        elif stage < last:
            _offer(stages, pace, labels, (node, stage + 1, label, TOOK_EVENT), time, length)
        elif stages.finishes[node] and last_contact(movers, here, here, time, FOR_EVER) < 0.0:
            return label
        if roadmap.windows[node, 1] > 0.0:
            _offer(stages, pace, labels, (node, stage, label, WAITED), time + stages.tick, length)
        for edge in range(roadmap.edge_start[node], roadmap.edge_start[node + 1]):
            seconds = stages.seconds[stage, edge]
            if seconds < np.inf:
                at = roadmap.edges[edge, NEIGHBOUR], stage, label, edge
                _offer(stages, pace, labels, at, time + seconds, length + seconds)
    return -1


@subroutine
def _offer(
    stages: Stages,
    pace: Pace,
    labels: Labels,
    at: tuple[int, int, int, int],
    time: float,
    length: float,
) -> None:
    links, figures, label = labels.links, labels.figures, labels.counts[0]
    node, stage, parent, via = at
    ahead = stages.ahead[stage, node]
    if ahead == np.inf:
        return
    links[label, NODE], links[label, STAGE], links[label, PARENT], links[label, VIA] = at
    figures[label, TIME], figures[label, _LENGTH] = time, length
    if via == TOOK_EVENT:
        links[label, _EVENT] = label
        ready, due = _window(stages.schedule, labels, label)
        ready = max(ready, time + 0.5 * pace.gap)
    else:
        links[label, _EVENT] = links[parent, _EVENT]
        ready, due = figures[parent, _READY], figures[parent, _DUE]
    figures[label, _READY], figures[label, _DUE] = ready, due
    if (
        max(time + stages.onward[stage, node], ready) <= due
        and _slot(stages, labels, node, stage, time, ready) >= 0
    ):
        finish = max(time + _GREED * ahead, ready, stages.least + 0.01 * time)
        push(labels.heap, labels.counts[1], finish + _LENGTH_COST * (length + 1.5 * ahead), label)
        labels.counts[0] += 1
        labels.counts[1] += 1


@subroutine
def _window(schedule: Schedule, labels: Labels, label: int) -> tuple[float, float]:
    """When the next event may be taken, by the times of those before."""
    ready, due, following = 0.0, np.inf, labels.links[label, STAGE] + 1
    for row in range(len(schedule.limits)):
        earlier, later = schedule.earlier[row], schedule.later[row]
        if min(earlier, later) >= following or earlier > following:
            continue
        event = label
        while labels.links[event, STAGE] > min(earlier, later):
            event = labels.links[labels.links[event, PARENT], _EVENT]
        if later >= following:
            due = min(due, labels.figures[event, TIME] + schedule.limits[row])
        elif earlier == following:
            ready = max(ready, labels.figures[event, TIME] - schedule.limits[row])
    return ready, due


@subroutine
def _key(stages: Stages, node: int, stage: int, time: float, ready: float) -> int:
    ticks = int(min(time, max(stages.still, ready)) / stages.tick + 1e-9)
    place = stage * stages.ahead.shape[1] + node
    return 1 + place + stages.ahead.size * (2 * ticks + (time >= ready))


@subroutine
def _slot(stages: Stages, labels: Labels, node: int, stage: int, time: float, ready: float) -> int:
    """Where a label's key would go in the table; -1 if it is there already."""
    key = _key(stages, node, stage, time, ready)
    slot = (key * 40_503) % len(labels.closed)
    while labels.closed[slot]:
        if labels.closed[slot] == key:
            return -1
        slot = (slot + 1) % len(labels.closed)
    return int(slot)
