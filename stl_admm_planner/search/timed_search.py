"""A* over the product of the roadmap and the task's automata, with a clock zone in each label.

Travel times are estimates and similar labels are merged, so a failed search proves nothing.
"""

import numpy as np

from stl_admm_planner.graph.logic import (
    ACCEPTING,
    CLOCK,
    END,
    INSTEAD,
    KIND,
    NONE,
    OFFSET,
    THETA,
)
from stl_admm_planner.runtime.arrays import Ints
from stl_admm_planner.runtime.compiled import inlined, kernel, subroutine
from stl_admm_planner.search.estimates import owed_subset, spanning_tree
from stl_admm_planner.search.frontier import (
    AGE,
    CLOSED,
    DOMINATED,
    DWELLS,
    EVENTS,
    EXPANDED,
    HEAP,
    LABELS,
    LENGTH,
    NODE,
    POOL,
    RAMPS,
    SPANNING,
    STATE,
    STATES,
    STATUS,
    SUBSET,
    TRAVEL,
    UNSERVED,
    VIA,
    ZONE,
    Frontier,
    Query,
    dominated,
    offer,
)
from stl_admm_planner.search.heap import pop
from stl_admm_planner.search.pace import travel_time
from stl_admm_planner.search.roadmap import CELL, CROSSING, FINISH, NEIGHBOUR, Roadmap
from stl_admm_planner.search.slowing import slowed
from stl_admm_planner.search.states import can_be_at, describe, fails_at, intern, suits
from stl_admm_planner.search.zones import Zone, add_event, size_of, slot, write_zone
from stl_admm_planner.stl.labels import has_bit, is_within

PAUSED, EXHAUSTED = -1, -2


@kernel
def advance(query: Query, frontier: Frontier, starts: Ints, room: Ints) -> int:
    """Search until a counter reaches its entry of `room`. Returns the last label of a route."""
    counters, links = frontier.counters, frontier.links
    if counters[POOL] == 0:
        _seed(query, frontier, starts)
    while counters[HEAP]:
        for counter in range(len(room)):
            if counters[counter] >= room[counter]:
                return PAUSED
        label = pop(frontier.heap, counters[HEAP])
        counters[HEAP] -= 1
        if links[label, STATUS] == DOMINATED or _overdue(query, frontier, label):
            continue
        links[label, STATUS] = CLOSED
        counters[EXPANDED] += 1
        node, state = links[label, NODE], links[label, STATE]
        arrived = query.roadmap.roles[node] == FINISH and frontier.states.accepting[state]
        if arrived and _holds_at(
            frontier.states.needs, state, query.roadmap, node, query.slowing.at_rest
        ):
            return label
        _take_events(query, frontier, label)
        _take_moves(query, frontier, label)
    return EXHAUSTED


@subroutine
def _seed(query: Query, frontier: Frontier, starts: Ints) -> None:
    pool, counters, logic, entry = (
        frontier.pool,
        frontier.counters,
        query.logic,
        query.roadmap.entry,
    )
    # The robot has rested at its start for ever, so events may come before time zero.
    pool[0], pool[1], pool[2], pool[3] = 0.0, np.inf, 0.0, 0.0
    counters[POOL], counters[LABELS] = 4, 1
    for start in range(len(starts)):
        for component in range(starts.shape[1]):
            location = starts[start, component]
            other = logic.locations[location, INSTEAD]
            if other != NONE and not _holds_at(
                logic.labels, location, query.roadmap, entry, query.roadmap.holds
            ):
                location = other
            frontier.states.vectors[counters[STATES], component] = location
        state = _state(query, frontier)
        if can_be_at(frontier.states, state, query.roadmap, entry):
            unserved = _clock_figures(query, frontier, state, 0)[1]
            offer(query, frontier, (entry, state, 0, 0, -1), (0.0, 0.0, -np.inf, 0.0, unserved))


@subroutine
def _state(query: Query, frontier: Frontier) -> int:
    """Number the state whose vector was just written after the known ones."""
    states, itinerary = frontier.states, query.itinerary
    state = intern(states, frontier.counters[STATES])
    if state < frontier.counters[STATES]:
        return state
    frontier.counters[STATES] += 1
    describe(states, query.logic, state)
    made, total, longest = states.vectors[state, -1], 0.0, 0.0
    for component in range(len(itinerary.last_turn)):
        location = states.vectors[state, component]
        dwell = query.logic.dwells[location]
        frontier.outlook[state, EVENTS] += query.logic.events[location]
        total, longest = total + dwell, max(longest, dwell)
        if made > itinerary.last_turn[component] and not query.logic.locations[location, ACCEPTING]:
            states.lacks[state, 0] = -1  # it has missed its turn, so this state can hold nowhere
    frontier.outlook[state, DWELLS] = total - longest  # the last dwell may follow the plan's end
    if made == len(itinerary.stops):
        tree = spanning_tree(query.estimates, states.owed, state, query.pace)
        frontier.outlook[state, SPANNING], frontier.outlook[state, RAMPS] = tree
        frontier.outlook[state, SUBSET] = owed_subset(query.estimates, states.owed, state)
    return state


@subroutine
def _holds_at(labels: Ints, row: int, roadmap: Roadmap, node: int, holds: Ints) -> bool:
    for entry in range(roadmap.node_start[node], roadmap.node_start[node + 1]):
        if is_within(labels, row, holds, roadmap.node_cells[entry]):
            return True
    return False


@inlined
def _overdue(query: Query, frontier: Frontier, label: int) -> bool:
    """Whether some deadline can no longer be met."""
    logic, pool, state = query.logic, frontier.pool, frontier.links[label, STATE]
    zone = Zone(frontier.links[label, ZONE], frontier.states.clocks[state])
    for component in range(frontier.states.vectors.shape[1] - 1):
        location = frontier.states.vectors[state, component]
        for row in range(logic.deadline_start[location], logic.deadline_start[location + 1]):
            ahead, target = frontier.figures[label, TRAVEL], int(logic.deadlines[row, KIND])
            if target >= 0:
                ahead += query.estimates.to_target[frontier.links[label, NODE], target]
            clock = zone.offset + slot(zone, int(logic.deadlines[row, CLOCK])) * size_of(zone)
            elapsed = -pool[clock + 1]
            if ahead > 0.0:
                elapsed = max(elapsed, -pool[clock]) + travel_time(query.pace, ahead)
            if elapsed > logic.deadlines[row, OFFSET] + logic.deadlines[row, THETA] * query.theta:
                return True
    return False


@inlined
def _take_moves(query: Query, frontier: Frontier, label: int) -> None:
    roadmap, links, old = query.roadmap, frontier.links, frontier.figures[label]
    node, state, zone = links[label, NODE], links[label, STATE], links[label, ZONE]
    earliest, spent = -frontier.pool[zone + 1], travel_time(query.pace, old[TRAVEL])
    onward = not roadmap.direct or roadmap.roles[node] == CROSSING or roadmap.windows[node, 1] <= 0
    came_through = -1 if onward else links[label, VIA]
    for edge in range(roadmap.edge_start[node], roadmap.edge_start[node + 1]):
        neighbour, cell = roadmap.edges[edge, NEIGHBOUR], roadmap.edges[edge, CELL]
        if cell == came_through or not suits(frontier.states, state, roadmap.holds, cell):
            continue
        seconds = roadmap.lengths[edge]
        if len(query.slowing.rows):
            seconds = slowed(query.slowing, roadmap, frontier.states.needs, state, node, edge)
        if seconds == np.inf:
            continue
        travel, length = old[TRAVEL] + seconds, old[LENGTH] + roadmap.lengths[edge]
        needed = travel_time(query.pace, travel)
        time = max(earliest, 0.0) + needed if travel > 0.0 else earliest
        age = old[AGE] + needed - spent if old[AGE] else 0.0
        reached = travel, length, time, age, old[UNSERVED]
        if not dominated(query, frontier, state, neighbour, zone, reached):
            offer(query, frontier, (neighbour, state, label, zone, cell), reached)


@inlined
def _take_events(query: Query, frontier: Frontier, label: int) -> None:
    logic, roadmap, states = query.logic, query.roadmap, frontier.states
    node, state = frontier.links[label, NODE], frontier.links[label, STATE]
    zone = Zone(frontier.links[label, ZONE], states.clocks[state])
    travel = travel_time(query.pace, frontier.figures[label, TRAVEL])
    window = (
        (travel, query.horizon) if travel else (roadmap.windows[node, 0], roadmap.windows[node, 1])
    )
    crossing, delay = roadmap.roles[node] == CROSSING, (max(travel, query.pace.gap), np.inf)
    if window[1] <= 0.0:
        delay = 0.0, np.inf
    if crossing and frontier.links[label, VIA] < 0:
        delay = 0.0, 0.0
    for component in range(states.vectors.shape[1] - 1):
        if not query.itinerary.may_move[states.vectors[state, -1], component]:
            continue
        location = states.vectors[state, component]
        for entry in range(logic.leaving.start[location], logic.leaving.start[location + 1]):
            edge = logic.leaving.values[entry]
            target = logic.leads_to[edge]
            gate = NONE if node == roadmap.now else logic.gates[edge]
            if gate != NONE and not fails_at(roadmap, node, gate):
                continue
            needs, row = (logic.asserts, edge) if crossing else (logic.labels, target)
            if _holds_at(needs, row, roadmap, node, roadmap.holds) and add_event(
                frontier.pool, zone, logic, edge, query.theta, delay, window, frontier.bounds
            ):
                _take(query, frontier, label, component, edge)


@inlined
def _take(query: Query, frontier: Frontier, label: int, component: int, edge: int) -> None:
    """Offer the label after an event, whose bounds `add_event` has just worked out."""
    logic, states, counters = query.logic, frontier.states, frontier.counters
    node, state, fresh = frontier.links[label, NODE], frontier.links[label, STATE], counters[STATES]
    for column in range(states.vectors.shape[1]):
        states.vectors[fresh, column] = states.vectors[state, column]
    states.vectors[fresh, component] = logic.leads_to[edge]
    stops, made = query.itinerary.stops, states.vectors[state, -1]
    if made < len(stops) and has_bit(logic.asserts, edge, logic.targets[stops[made]]):
        states.vectors[fresh, -1] += 1
    after = _state(query, frontier)
    if query.roadmap.roles[node] != CROSSING and not can_be_at(states, after, query.roadmap, node):
        return
    old = Zone(frontier.links[label, ZONE], states.clocks[state])
    new = Zone(counters[POOL], states.clocks[after])
    length = write_zone(frontier.pool, old, new, logic, edge, frontier.bounds)
    age, unserved = _clock_figures(query, frontier, after, new.offset)
    time = -frontier.pool[new.offset + 1]
    reached = 0.0, frontier.figures[label, LENGTH], time, age, unserved
    if not dominated(query, frontier, after, node, new.offset, reached):
        counters[POOL] += length
        offer(query, frontier, (node, after, label, new.offset, -1 - edge), reached)


@subroutine
def _clock_figures(
    query: Query, frontier: Frontier, state: int, offset: int
) -> tuple[float, float]:
    """A new label's AGE and UNSERVED."""
    logic, pool, zone = query.logic, frontier.pool, Zone(offset, frontier.states.clocks[state])
    age = unserved = 0.0
    for component in range(frontier.states.vectors.shape[1] - 1):
        location = frontier.states.vectors[state, component]
        for row in range(logic.deadline_start[location], logic.deadline_start[location + 1]):
            index, delay = (
                slot(zone, int(logic.deadlines[row, CLOCK])),
                logic.deadlines[row, OFFSET],
            )
            clock = offset + index * size_of(zone)
            unserved = max(unserved, logic.deadlines[row, END] + query.theta - pool[clock] - delay)
            if index:
                age += query.pace.gap - pool[clock + 1]  # never zero, so it keeps running
    return age, unserved
