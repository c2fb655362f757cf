"""The timed search's labels: what each holds, and which of them are worth keeping."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_admm_planner.graph.logic import (
    OWED,
    Logic,
)
from stl_admm_planner.runtime.arrays import Floats, Ints
from stl_admm_planner.runtime.compiled import subroutine
from stl_admm_planner.search.estimates import Estimates, remaining
from stl_admm_planner.search.heap import push
from stl_admm_planner.search.pace import Pace
from stl_admm_planner.search.roadmap import Roadmap

# Columns of a label's links. VIA is the cell moved through, or -1 - edge for an event.
NODE, STATE, PARENT, ZONE, VIA, _NEXT, STATUS = range(7)
# Columns of its figures: distance since the last event and in all, the earliest time, and for
# the running relative deadlines how old they are at least and how late they can have begun.
# Those two are sums, which compare only if the same deadlines come first and last: see ORDER.
TRAVEL, LENGTH, TIME, AGE, LATEST, ORDER = range(6)
LABELS, STATES, HEAP, POOL, EXPANDED = range(5)  # counters
LINK_WIDTH, FIGURE_WIDTH = 7, 6
_OPEN, CLOSED, DOMINATED = range(3)
_LENGTH_COST = 0.25  # so that time spent waiting is not filled with detours
Figures = tuple[float, float, float, float, float, float]


class Query(NamedTuple):
    roadmap: Roadmap
    logic: Logic
    estimates: Estimates
    pace: Pace
    theta: float
    horizon: float
    last_release: float  # no clock bound tells later times apart
    greed: float  # 1 finds the best route; more finds one sooner


class Frontier(NamedTuple):
    """The search's whole memory, so that it can pause and go on. Label 0 is no label."""

    counters: Ints
    links: Ints
    figures: Floats
    heap: Floats
    states: Ints
    slots: Ints
    outlook: Floats  # for each state: the spanning length of its targets, and its dwells
    first_label: NDArray[np.int32]  # for each state and node
    pool: Floats
    bounds: Floats


@subroutine
def dominated(query: Query, frontier: Frontier, state: int, node: int, new: Figures) -> bool:
    """Whether a known label is as good in every way, give or take a little."""
    figures, near = frontier.figures, 2.0 * query.pace.gap
    cost = max(new[TIME], 0.0) + _LENGTH_COST * new[LENGTH]
    label = frontier.first_label[state, node]
    while label:
        # A greedy search would otherwise reopen its labels again and again for small gains.
        slack = 0.1 * (query.greed - 1.0) * cost * frontier.links[label, STATUS] + 1e-9
        known = max(figures[label, TIME], 0.0) + _LENGTH_COST * figures[label, LENGTH]
        if (
            known <= cost + slack
            and figures[label, TIME] <= new[TIME] + near + slack
            and figures[label, ORDER] == new[ORDER]
            and figures[label, AGE] <= new[AGE] * 1.05 + near
            and figures[label, LATEST] >= new[LATEST] - 0.02 * query.last_release
        ):
            return True
        label = frontier.links[label, _NEXT]
    return False


@subroutine
def offer(
    query: Query, frontier: Frontier, at: tuple[int, int, int, int, int], new: Figures
) -> None:
    """Open a label, and drop those that it dominates."""
    links, figures, counters = frontier.links, frontier.figures, frontier.counters
    node, state = at[NODE], at[STATE]
    ahead = remaining(
        query.estimates, node, frontier.states[state, OWED], frontier.outlook[state, 0]
    )
    if query.roadmap.windows[node, 1] <= 0.0:  # what was flown may yet pay all that is owed
        ahead = 0.0
    time = max(new[TIME], 0.0)
    late = time + query.pace.slowness * ahead > query.horizon and ahead + new[TRAVEL] > 0.0
    if late or ahead == np.inf:
        return
    cost = time + _LENGTH_COST * new[LENGTH]
    label = last = counters[LABELS]
    counters[LABELS] += 1
    for column in range(5):
        links[label, column], figures[label, column] = at[column], new[column]
    links[label, STATUS], figures[label, ORDER] = _OPEN, new[ORDER]
    other = frontier.first_label[state, node]
    while other:
        if (
            cost <= max(figures[other, TIME], 0.0) + _LENGTH_COST * figures[other, LENGTH]
            and new[TIME] <= figures[other, TIME] + query.pace.gap
            and new[ORDER] == figures[other, ORDER]
            and new[AGE] <= figures[other, AGE]
            and new[LATEST] >= figures[other, LATEST]
        ):
            links[other, STATUS] = DOMINATED
        else:
            links[last, _NEXT], last = other, other
        other = links[other, _NEXT]
    links[last, _NEXT] = 0
    frontier.first_label[state, node] = label
    # With waits ahead, most labels look alike in time. A greedy search takes the waits as given.
    finish = time + query.greed * (query.pace.slowness * ahead + frontier.outlook[state, 1])
    if query.greed > 1.0:
        finish = max(finish, query.last_release + query.theta + 0.01 * finish)
    key = finish + _LENGTH_COST * (new[LENGTH] + query.greed * ahead)
    push(frontier.heap, counters[HEAP], key, label)
    counters[HEAP] += 1
