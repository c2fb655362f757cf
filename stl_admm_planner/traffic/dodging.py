"""A* over a roadmap and time, which takes a route's events in their order and meets no mover.

A node is entered once in each span for which it is safe to wait there (Phillips and Likhachev,
ICRA 2011). Waits come in ticks, so a failure proves nothing.
"""

from typing import NamedTuple

import numpy as np

from stl_admm_planner.geometry.separation import point
from stl_admm_planner.geometry.vectors import Vector
from stl_admm_planner.graph.schedule import Schedule
from stl_admm_planner.runtime.arrays import Floats, Ints
from stl_admm_planner.runtime.compiled import inlined, kernel, subroutine
from stl_admm_planner.search.heap import pop, push
from stl_admm_planner.search.pace import Pace
from stl_admm_planner.search.roadmap import NEIGHBOUR, Roadmap
from stl_admm_planner.traffic.movers import FOR_EVER, Movers, contacts, last_contact

# Columns of a label. EVENT is the label at which its stage began.
NODE, STAGE, PARENT, VIA, _EVENT = range(5)
# The next event may come from _READY until _DUE, and the robot can wait until _SAFE.
TIME, _READY, _DUE, _LENGTH, _SAFE = range(5)
WAITED, TOOK_EVENT = -1, -2  # in place of the edge that led to a label
_SPANS = 6
_LENGTH_COST = 0.1  # so that time spent waiting is not filled with detours
_GREED = 1.02  # breaks the ties between the many ways that are about as quick


class Stages(NamedTuple):
    """Stage `k` follows the route's `k`-th event. The schedule's knot `k` is that event."""

    ahead: Floats  # for each stage and node, the least seconds that are left; infinite if forbidden
    onward: Floats  # the same, but only up to the next event
    seconds: Floats  # for each stage and edge; infinite if forbidden
    finishes: Ints  # for each node, whether the plan may end there
    restful: Ints  # and whether the robot can wait there
    schedule: Schedule
    least: float  # seconds before which no plan ends, even with nothing in its way
    tick: float
    still: float  # after this time nothing changes
    haste: float = 0.0  # seconds that each event is worth, to go deep first on a long route


class Labels(NamedTuple):
    links: Ints
    figures: Floats
    heap: Floats
    spans: Floats  # for each stage and node, its last safe spans: from, until, ready and due
    counts: Ints  # of labels, and of the heap's items


def room_for(labels: int, stages: Stages) -> Labels:
    tables = np.empty((labels, 5), np.int64), np.empty((labels, 5)), np.empty((labels, 2))
    return Labels(*tables, np.full((*stages.ahead.shape, _SPANS, 4), -1.0), np.zeros(2, np.int64))


@kernel
def vacated(roadmap: Roadmap, movers: Movers, finishes: Ints) -> float:
    """The first time from which no mover comes to one of the nodes where a plan may end."""
    time = np.inf
    for node in range(len(finishes)):
        if finishes[node] and time > 0.0:
            here = point(roadmap.points, node)
            time = min(time, max(last_contact(movers, here, here, 0.0, FOR_EVER), 0.0))
    return time


@kernel
def dodge(roadmap: Roadmap, movers: Movers, stages: Stages, pace: Pace, labels: Labels) -> int:
    """The last label of a way; -1 if there is none, and -2 if there is no room for more labels."""
    links, figures, last = labels.links, labels.figures, len(stages.ahead) - 1
    _offer(stages, pace, labels, (roadmap.now, 0, -1, TOOK_EVENT), 0.0, 0.0)
    while labels.counts[1]:
        label = pop(labels.heap, labels.counts[1])
        labels.counts[1] -= 1
        if not _arrives(roadmap, movers, stages, labels, label):
            continue
        node, stage, time = links[label, NODE], links[label, STAGE], figures[label, TIME]
        length, ready, safe = figures[label, _LENGTH], figures[label, _READY], figures[label, _SAFE]
        degree = roadmap.edge_start[node + 1] - roadmap.edge_start[node]
        if labels.counts[0] + degree + 3 > len(links):
            return -2
        if time >= ready and stage < last:
            _offer(stages, pace, labels, (node, stage + 1, label, TOOK_EVENT), time, length)
        elif time >= ready and stages.finishes[node] and safe == np.inf:
            return label
        later = min(time + stages.tick, ready) if time < ready else time + stages.tick
        later = max(later, ready) if time > stages.still else later
        if later < safe and (time <= stages.still or time < ready):
            _offer(stages, pace, labels, (node, stage, label, WAITED), later, length)
        for edge in range(roadmap.edge_start[node], roadmap.edge_start[node + 1]):
            seconds, other = stages.seconds[stage, edge], roadmap.edges[edge, NEIGHBOUR]
            times = time + seconds, ready, figures[label, _DUE]
            if seconds < np.inf and not _is_known(labels.spans, stage, other, times, stages.tick):
                _offer(
                    stages, pace, labels, (other, stage, label, edge), times[0], length + seconds
                )
    return -1


@subroutine
def _arrives(roadmap: Roadmap, movers: Movers, stages: Stages, labels: Labels, label: int) -> bool:
    """Whether a label is new and its flight clear. If so, this notes how long it may wait."""
    links, figures, spans = labels.links, labels.figures, labels.spans
    node, stage, parent = links[label, NODE], links[label, STAGE], links[label, PARENT]
    times = figures[label, TIME], figures[label, _READY], figures[label, _DUE]
    if links[label, VIA] == WAITED:
        figures[label, _SAFE] = figures[parent, _SAFE]
        return True
    if _is_known(spans, stage, node, times, stages.tick):
        return False
    here = point(roadmap.points, node)
    if parent >= 0 and times[0] > figures[parent, TIME]:  # most labels never come this far
        source = point(roadmap.points, links[parent, NODE])
        if last_contact(movers, source, here, figures[parent, TIME], times[0]) >= 0.0:
            return False
    safe = contacts(movers, here, here, times[0], FOR_EVER)[0] if stages.restful[node] else times[0]
    figures[label, _SAFE] = safe
    for column in range(4):
        for span in range(_SPANS - 1, 0, -1):
            spans[stage, node, span, column] = spans[stage, node, span - 1, column]
        spans[stage, node, 0, column] = (times[0], safe, times[1], times[2])[column]
    return True


@inlined
def _is_known(spans: Floats, stage: int, node: int, times: Vector, tick: float) -> bool:
    """Whether an earlier arrival can wait until this one, with about as good a window."""
    (time, ready, due), known = times, spans[stage, node]
    for span in range(_SPANS):
        is_within = known[span, 0] - 0.5 * tick <= time <= known[span, 1]
        if is_within and known[span, 2] <= ready + tick and known[span, 3] + tick >= due:
            return True
    return False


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
    if max(time + stages.onward[stage, node], ready) <= due:
        finish = max(time + _GREED * ahead, ready, stages.least + 0.01 * time)
        finish -= stages.haste * stage
        push(labels.heap, labels.counts[1], finish + _LENGTH_COST * (length + 1.5 * ahead), label)
        labels.counts[0] += 1
        labels.counts[1] += 1


@subroutine
def _window(schedule: Schedule, labels: Labels, label: int) -> tuple[float, float]:
    """When the next event may be taken, by the times of those before."""
    ready, due, following = 0.0, np.inf, labels.links[label, STAGE] + 1
    for row in range(len(schedule.limits)):
        earlier, later = schedule.earlier[row], schedule.later[row]
        if not min(earlier, later) < following <= max(earlier, later) or earlier > following:
            continue
        event = label if min(earlier, later) else 0
        while labels.links[event, STAGE] > min(earlier, later):
            event = labels.links[labels.links[event, PARENT], _EVENT]
        if later >= following:
            due = min(due, labels.figures[event, TIME] + schedule.limits[row])
        elif earlier == following:
            ready = max(ready, labels.figures[event, TIME] - schedule.limits[row])
    return ready, due
