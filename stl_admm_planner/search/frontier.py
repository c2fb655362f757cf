"""The timed search's labels: what each holds, and which of them are worth keeping."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_admm_planner.graph.logic import Logic
from stl_admm_planner.runtime.arrays import Floats, Ints
from stl_admm_planner.runtime.compiled import inlined, subroutine
from stl_admm_planner.search.estimates import Estimates, by_tours, by_tree
from stl_admm_planner.search.heap import push
from stl_admm_planner.search.itinerary import Itinerary
from stl_admm_planner.search.pace import Pace
from stl_admm_planner.search.roadmap import Roadmap
from stl_admm_planner.search.slowing import Slowing
from stl_admm_planner.search.states import States

# Columns of a label's links. VIA is the cell moved through, or -1 - edge for an event.
NODE, STATE, PARENT, ZONE, VIA, _NEXT, STATUS = range(7)
# Columns of its figures: distance since the last event and in all, the earliest time, and the sum
# of the least ages of the running relative deadlines, which is zero only if there are none.
# UNSERVED is how long a patrol must still go on after its next visit is due.
TRAVEL, LENGTH, TIME, AGE, UNSERVED = range(5)
LABELS, STATES, HEAP, POOL, EXPANDED = range(5)  # counters
# Columns of a state's outlook: the targets that it owes, as a row of tours; the length and the
# ramps of a tree over those; and the dwells and events that lie ahead.
SUBSET, SPANNING, RAMPS, DWELLS, EVENTS = range(5)
LINK_WIDTH, FIGURE_WIDTH, OUTLOOK_WIDTH = 7, 5, 5
_OPEN, CLOSED, DOMINATED = range(3)
_LENGTH_COST = 0.25  # so that time spent waiting is not filled with detours
_EVENT_COST = 150.0  # least gaps, or about three ramps: what a greedy search expects of an event
_MOST_RIVALS = 48  # the newest labels of a node and state; a patrol adds some with every round

Figures = tuple[float, float, float, float, float]


class Query(NamedTuple):
    roadmap: Roadmap
    slowing: Slowing
    logic: Logic
    estimates: Estimates
    itinerary: Itinerary
    pace: Pace
    theta: float
    horizon: float
    last_release: float  # no clock bound tells later times apart
    blur: float  # seconds within which the latest times of two labels count as the same
    greed: float  # 1 finds the best route; more finds one sooner


class Frontier(NamedTuple):
    """The search's whole memory, so that it can pause and go on. Label 0 is no label."""

    counters: Ints
    links: Ints
    figures: Floats
    heap: Floats
    states: States
    outlook: Floats
    first_label: NDArray[np.int32]  # for each state and node
    pool: Floats
    bounds: Floats


@inlined
def dominated(
    query: Query, frontier: Frontier, state: int, node: int, zone: int, new: Figures
) -> bool:
    """Whether a known label is as good in every way, give or take a little."""
    figures, near = frontier.figures, 2.0 * query.pace.gap
    cost = max(new[TIME], 0.0) + _LENGTH_COST * new[LENGTH]
    label = frontier.first_label[state, node]
    while label:
        # A greedy search would otherwise reopen its labels again and again for small gains.
        slack = 0.1 * (query.greed - 1.0) * cost * frontier.links[label, STATUS] + 1e-9
        known = max(figures[label, TIME], 0.0) + _LENGTH_COST * figures[label, LENGTH]
        own = frontier.links[label, ZONE]
        if (
            known <= cost + slack
            and figures[label, TIME] <= new[TIME] + near + slack
            and figures[label, AGE] <= new[AGE] * 1.05 + near
            and (not new[AGE] or _is_as_late(query, frontier, state, (own, zone), query.blur))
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
    node, state, time = at[NODE], at[STATE], max(new[TIME], 0.0)
    ahead, past = _ahead(query, frontier, node, state), query.roadmap.windows[node, 1] <= 0.0
    late = time + query.pace.slowness * ahead > query.horizon and ahead + new[TRAVEL] > 0.0
    if ahead + frontier.outlook[state, EVENTS] == np.inf or (late and not past):
        return
    cost = time + _LENGTH_COST * new[LENGTH]
    label = last = counters[LABELS]
    counters[LABELS] += 1
    for column in range(len(at)):
        links[label, column] = at[column]
    for column in range(FIGURE_WIDTH):
        figures[label, column] = new[column]
    links[label, STATUS], other, rivals = _OPEN, frontier.first_label[state, node], 0
    while other and rivals < _MOST_RIVALS:
        zones = at[ZONE], links[other, ZONE]
        if (
            cost <= max(figures[other, TIME], 0.0) + _LENGTH_COST * figures[other, LENGTH]
            and new[TIME] <= figures[other, TIME] + query.pace.gap
            and new[AGE] <= figures[other, AGE]
            and (not new[AGE] or _is_as_late(query, frontier, state, zones, 0.0))
        ):
            links[other, STATUS] = DOMINATED
        else:
            links[last, _NEXT], last, rivals = other, other, rivals + 1
        other = links[other, _NEXT]
    links[last, _NEXT] = 0
    frontier.first_label[state, node] = label
    # With waits ahead, most labels look alike in time. A greedy search takes the waits as given,
    # and expects a patrol to fly for all the time that it has yet to serve.
    stays = frontier.outlook[state, DWELLS] + (0.0 if past else frontier.outlook[state, RAMPS])
    finish = time + query.greed * (query.pace.slowness * ahead + stays)
    if query.greed > 1.0:
        finish = max(finish, query.last_release + query.theta + 0.01 * finish)
        ahead += new[UNSERVED] + _EVENT_COST * query.pace.gap * frontier.outlook[state, EVENTS]
    key = finish + _LENGTH_COST * (new[LENGTH] + query.greed * ahead)
    push(frontier.heap, counters[HEAP], key, label)
    counters[HEAP] += 1


@inlined
def _is_as_late(
    query: Query, frontier: Frontier, state: int, zones: tuple[int, int], blur: float
) -> bool:
    """Whether every clock can have been reset as late in the first zone as in the second.

    A sum would not do: a patrol that has just served one site is not ahead at another.
    """
    size, pool = frontier.states.clocks[state, 0] + 2, frontier.pool
    for clock in range(2, size):
        wanted = min(pool[zones[1] + clock * size], query.last_release + query.theta)
        if pool[zones[0] + clock * size] < wanted - blur:
            return False
    return True


@subroutine
def _ahead(query: Query, frontier: Frontier, node: int, state: int) -> float:
    """Seconds of travel that remain."""
    stops, made = query.itinerary.stops, frontier.states.vectors[state, -1]
    if made < len(stops):
        return float(query.estimates.to_target[node, stops[made]] + query.itinerary.travel[made])
    if query.roadmap.windows[node, 1] <= 0.0:  # what was flown may yet pay all that is owed
        return 0.0
    if len(query.estimates.tours):
        return by_tours(query.estimates, node, int(frontier.outlook[state, SUBSET]))
    spanning = frontier.outlook[state, SPANNING]
    return by_tree(query.estimates, node, frontier.states.owed, state, spanning)
