"""A* over the product of the roadmap and the task's automata, with a clock zone in each label.

Travel times are estimates and similar labels are merged, so a failed search proves nothing.
"""

import numpy as np

from stl_admm_planner.graph.logic import (
    ACCEPTING,
    ASSERTS,
    CLOCK,
    KIND,
    LABEL,
    LIVE,
    MAX_CLOCKS,
    OFFSET,
    OWED,
    RESETS,
    TARGET,
    THETA,
    VECTOR,
    Logic,
    intern_state,
)
from stl_admm_planner.runtime.arrays import Ints
from stl_admm_planner.runtime.compiled import kernel, subroutine
from stl_admm_planner.search.estimates import spanning_length
from stl_admm_planner.search.frontier import (
    AGE,
    CLOSED,
    DOMINATED,
    EXPANDED,
    HEAP,
    LABELS,
    LATEST,
    LENGTH,
    NODE,
    ORDER,
    POOL,
    STATE,
    STATES,
    STATUS,
    TRAVEL,
    VIA,
    ZONE,
    Frontier,
    Query,
    dominated,
    offer,
)
from stl_admm_planner.search.heap import pop
from stl_admm_planner.search.pace import travel_time
from stl_admm_planner.search.roadmap import CELL, CROSSING, FINISH, HOLDS, NEIGHBOUR, Roadmap
from stl_admm_planner.search.zones import Zone, add_event, slot, write_zone

PAUSED, EXHAUSTED = -1, -2


@kernel
def advance(query: Query, frontier: Frontier, starts: Ints, room: Ints) -> int:
    """Search until a counter reaches its entry of `room`. Returns the last label of a route."""
    counters, links, states = frontier.counters, frontier.links, frontier.states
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
        arrived = query.roadmap.roles[links[label, NODE]] == FINISH
        if arrived and states[links[label, STATE], ACCEPTING]:
            return label
        _take_events(query, frontier, label)
        _take_moves(query, frontier, label)
    return EXHAUSTED


@kernel
def rehash(logic: Logic, states: Ints, slots: Ints, count: int) -> None:
    for state in range(count):
        intern_state(logic, states, slots, state)


@subroutine
def _seed(query: Query, frontier: Frontier, starts: Ints) -> None:
    pool, counters = frontier.pool, frontier.counters
    # The robot has rested at its start for ever, so events may come before time zero.
    pool[0], pool[1], pool[2], pool[3] = 0.0, np.inf, 0.0, 0.0
    counters[POOL], counters[LABELS] = 4, 1
    for start in range(len(starts)):
        for component in range(starts.shape[1]):
            frontier.states[counters[STATES], VECTOR + component] = starts[start, component]
        state = _state(query, frontier)
        if _allows(query.roadmap, query.roadmap.entry, frontier.states[state, LABEL]):
            origin = query.roadmap.entry, state, 0, 0, -1
            offer(query, frontier, origin, (0.0, 0.0, -np.inf, 0.0, 0.0, 0.0))


@subroutine
def _state(query: Query, frontier: Frontier) -> int:
    """Number the state whose locations were just written after the known ones."""
    state = intern_state(query.logic, frontier.states, frontier.slots, frontier.counters[STATES])
    if state == frontier.counters[STATES]:
        frontier.counters[STATES] += 1
        total = longest = 0.0
        for column in range(VECTOR, frontier.states.shape[1]):
            dwell = query.logic.dwells[frontier.states[state, column]]
            total, longest = total + dwell, max(longest, dwell)
        frontier.outlook[state, 0] = spanning_length(query.estimates, frontier.states[state, OWED])
        frontier.outlook[state, 1] = total - longest  # the last dwell may follow the plan's end
    return state


@subroutine
def _allows(roadmap: Roadmap, node: int, label: int) -> bool:
    for entry in range(roadmap.node_start[node], roadmap.node_start[node + 1]):
        if label & ~roadmap.holds[roadmap.node_cells[entry]] == 0:
            return True
    return False


@subroutine
def _overdue(query: Query, frontier: Frontier, label: int) -> bool:
    """Whether some deadline can no longer be met."""
    logic, pool = query.logic, frontier.pool
    state, at = frontier.links[label, STATE], frontier.links[label, ZONE]
    live = frontier.states[state, LIVE]
    size = slot(live, MAX_CLOCKS)
    for column in range(VECTOR, frontier.states.shape[1]):
        location = frontier.states[state, column]
        for row in range(logic.deadline_start[location], logic.deadline_start[location + 1]):
            ahead, target = frontier.figures[label, TRAVEL], int(logic.deadlines[row, KIND])
            if target >= 0:
                ahead += query.estimates.to_target[frontier.links[label, NODE], target]
            clock = at + slot(live, int(logic.deadlines[row, CLOCK])) * size
            elapsed = -pool[clock + 1]
            if ahead > 0.0:
                elapsed = max(elapsed, -pool[clock]) + travel_time(query.pace, ahead)
            if elapsed > logic.deadlines[row, OFFSET] + logic.deadlines[row, THETA] * query.theta:
                return True
    return False


@subroutine
def _take_moves(query: Query, frontier: Frontier, label: int) -> None:
    roadmap, links, figures = query.roadmap, frontier.links, frontier.figures
    node, state = links[label, NODE], links[label, STATE]
    zone = links[label, ZONE]
    earliest = -frontier.pool[zone + 1]
    spent = travel_time(query.pace, figures[label, TRAVEL])
    onward = not roadmap.direct or roadmap.roles[node] == CROSSING or roadmap.windows[node, 1] <= 0
    came_through = -1 if onward else links[label, VIA]
    needs = frontier.states[state, LABEL]
    for edge in range(roadmap.edge_start[node], roadmap.edge_start[node + 1]):
        neighbour, cell = roadmap.edges[edge, NEIGHBOUR], roadmap.edges[edge, CELL]
        if cell == came_through or needs & ~roadmap.edges[edge, HOLDS]:
            continue
        travel = figures[label, TRAVEL] + roadmap.lengths[edge]
        needed = travel_time(query.pace, travel)
        time = max(earliest, 0.0) + needed if travel > 0.0 else earliest
        age = figures[label, AGE] + needed - spent if figures[label, AGE] else 0.0
        length = figures[label, LENGTH] + roadmap.lengths[edge]
        reached = travel, length, time, age, figures[label, LATEST], figures[label, ORDER]
        if not dominated(query, frontier, state, neighbour, reached):
            offer(query, frontier, (neighbour, state, label, zone, cell), reached)


@subroutine
def _take_events(query: Query, frontier: Frontier, label: int) -> None:
    logic, states, counters = query.logic, frontier.states, frontier.counters
    node, state = frontier.links[label, NODE], frontier.links[label, STATE]
    zone = Zone(frontier.links[label, ZONE], states[state, LIVE])
    travel = travel_time(query.pace, frontier.figures[label, TRAVEL])
    window = query.roadmap.windows[node, 0], query.roadmap.windows[node, 1]
    if travel > 0.0:
        window = travel, query.horizon
    crossing, delay = query.roadmap.roles[node] == CROSSING, (max(travel, query.pace.gap), np.inf)
    if window[1] <= 0.0:
        delay = 0.0, np.inf
    if crossing and frontier.links[label, VIA] < 0:
        delay = 0.0, 0.0
    for column in range(VECTOR, states.shape[1]):
        location = states[state, column]
        for entry in range(logic.edge_start[location], logic.edge_start[location + 1]):
            edge = logic.location_edges[entry]
            target = logic.edges[edge, TARGET]
            needs = logic.edges[edge, ASSERTS] if crossing else logic.locations[target, LABEL]
            if not _allows(query.roadmap, node, needs):
                continue
            pool, bounds = frontier.pool, frontier.bounds
            if not add_event(pool, zone, logic, edge, query.theta, delay, window, bounds):
                continue
            for copied in range(VECTOR, states.shape[1]):
                states[counters[STATES], copied] = states[state, copied]
            states[counters[STATES], column] = target
            after = _state(query, frontier)
            if not (crossing or _allows(query.roadmap, node, states[after, LABEL])):
                continue
            new = Zone(counters[POOL], states[after, LIVE])
            length = write_zone(pool, zone, new, logic.edges[edge, RESETS], bounds)
            age, latest, order = _clock_figures(query, frontier, after, new)
            reached = (
                0.0,
                frontier.figures[label, LENGTH],
                -pool[new.offset + 1],
                age,
                latest,
                order,
            )
            if not dominated(query, frontier, after, node, reached):
                counters[POOL] += length
                offer(query, frontier, (node, after, label, new.offset, -1 - edge), reached)


@subroutine
def _clock_figures(
    query: Query, frontier: Frontier, state: int, zone: Zone
) -> tuple[float, float, float]:
    logic, size = query.logic, slot(zone.live, MAX_CLOCKS)
    age = latest = 0.0
    first, last = (np.inf, 0.0), (-np.inf, 0.0)
    for column in range(VECTOR, frontier.states.shape[1]):
        location = frontier.states[state, column]
        for row in range(logic.deadline_start[location], logic.deadline_start[location + 1]):
            if logic.deadlines[row, CLOCK]:
                clock = zone.offset + slot(zone.live, int(logic.deadlines[row, CLOCK])) * size
                age += query.pace.gap - frontier.pool[clock + 1]  # never zero, so it keeps running
                latest += min(frontier.pool[clock], query.last_release + query.theta)
                due = (
                    logic.deadlines[row, OFFSET] + frontier.pool[clock + 1],
                    logic.deadlines[row, CLOCK],
                )
                first, last = due if due[0] < first[0] else first, due if due[0] > last[0] else last
    return age, latest, first[1] * MAX_CLOCKS + last[1]
