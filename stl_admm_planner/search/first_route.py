"""Runs the timed search, gives it memory as it goes, and reads the route off its labels."""

from collections.abc import Callable, Mapping
from functools import reduce
from itertools import pairwise
from operator import or_
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_admm_planner.graph.logic import LIVE, VECTOR
from stl_admm_planner.graph.route import Route, Step
from stl_admm_planner.graph.schedule import NO_EVENT, PastEvent
from stl_admm_planner.search import timed_search as search
from stl_admm_planner.search import zones
from stl_admm_planner.search.annex import Crossing, Threshold
from stl_admm_planner.search.frontier import (
    EXPANDED,
    FIGURE_WIDTH,
    HEAP,
    LABELS,
    LINK_WIDTH,
    NODE,
    PARENT,
    STATE,
    STATES,
    Frontier,
    Query,
)
from stl_admm_planner.search.roadmap import CROSSING, Roadmap
from stl_admm_planner.stl.automaton import Automaton

Lines = Mapping[int, Threshold | Crossing]

MAX_SEARCH_BYTES = 1 << 30
_WORK_PER_CALL = 100_000  # expansions times components, between looks at the clock


class Outcome(NamedTuple):
    route: Route | None
    exhausted: bool  # False if the search ran out of its budget


def find_route(
    automaton: Automaton, query: Query, lines: Lines, budget: int, check: Callable[[], None]
) -> Outcome:
    """Search with at most `budget` expansions. `check` is called often, and may raise."""
    roadmap, starts = query.roadmap, np.array(automaton.starts, np.int64)
    if CROSSING not in roadmap.roles and not automaton.can_accept(set(roadmap.holds.tolist())):
        return Outcome(None, exhausted=True)  # a search would first try all of the other parts
    events = int(np.diff(query.logic.edge_start).max()) * starts.shape[1] + len(starts) + 1
    labels = events + int(np.diff(roadmap.edge_start).max())
    clocks = 2 + int(np.bitwise_or.reduce(query.logic.locations[:, LIVE])).bit_count()
    reserve = np.array([labels, events, labels, (events + 1) * clocks**2, 0])
    sizes = 2 * reserve + [8192, 128, 8192, 8192, 0]
    frontier = _grown(query, None, sizes, starts.shape[1])
    while True:
        check()
        room = sizes - reserve
        room[EXPANDED] = frontier.counters[EXPANDED] + 1 + _WORK_PER_CALL // starts.shape[1]
        label = search.advance(query, frontier, starts, room)
        if label == search.EXHAUSTED:
            return Outcome(None, exhausted=True)
        if label != search.PAUSED:
            return Outcome(_trace(automaton, roadmap, lines, frontier, label), exhausted=False)
        sizes = np.where(2 * frontier.counters >= room, 3 * sizes, sizes)
        sizes[HEAP] = sizes[LABELS]
        memory = sizes @ [96, 4 * len(roadmap.points) + 8 * starts.shape[1], 16, 8, 0]
        if frontier.counters[EXPANDED] >= budget or memory > MAX_SEARCH_BYTES:
            return Outcome(None, exhausted=False)
        frontier = _grown(query, frontier, sizes, starts.shape[1])


def _grown(query: Query, old: Frontier | None, sizes: NDArray[Any], components: int) -> Frontier:
    labels, states, _, pool, _ = sizes.tolist()
    layout: dict[str, tuple[tuple[int, ...], type]] = {
        "counters": ((5,), np.int64),
        "links": ((labels, LINK_WIDTH), np.int64),
        "figures": ((labels, FIGURE_WIDTH), float),
        "heap": ((labels, 2), float),
        "states": ((states, VECTOR + components), np.int64),
        "slots": ((2 * states + 1,), np.int64),
        "outlook": ((states, 2), float),
        "first_label": ((states, len(query.roadmap.points)), np.int32),
        "pool": ((pool,), float),
        "bounds": (zones.SCRATCH, float),
    }
    arrays: dict[str, Any] = {}
    for name, (shape, kind) in layout.items():
        kept = getattr(old, name, None)
        if name != "slots" and kept is not None and kept.shape == shape:
            arrays[name] = kept
            continue
        arrays[name] = np.zeros(shape, kind)
        if name != "slots" and kept is not None:
            arrays[name][: len(kept)] = kept
    new = Frontier(**arrays)
    search.rehash(query.logic, new.states, new.slots, int(new.counters[STATES]))
    return new


def _trace(
    automaton: Automaton, roadmap: Roadmap, lines: Lines, frontier: Frontier, label: int
) -> Route:
    chain = []
    while label:
        chain.append(label)
        label = int(frontier.links[label, PARENT])
    links = frontier.links[chain[::-1]].tolist()
    state = tuple(frontier.states[links[0][STATE], VECTOR:].tolist())

    def step_to(node: int, cell: int | None = None, more: int = 0) -> Step:
        cells, label = roadmap.cells_at(node), automaton.label(state) | more
        if cell is None:
            cell = int(cells[np.argmax(label & ~roadmap.holds[cells] == 0)])
        return Step(cell, state, label, NO_EVENT, roadmap.points[node])

    steps: list[Step] = []
    past: list[PastEvent] = []
    at_once: list[int] = []  # the events of a crossing
    past_label, moving = automaton.label(state), 0  # steps up to the last that moves
    for (source, *_), (node, _, _, _, via, *_) in pairwise(links):
        line, event = lines.get(via), -1 - via
        if roadmap.windows[node, 1] <= 0:
            if via < 0:
                past.append((event, roadmap.windows[node, 0], roadmap.windows[node, 1]))
                past_label |= automaton.label(automaton.after(state, event))
        elif via < 0 and roadmap.roles[node] == CROSSING:
            at_once.append(event)
        elif via < 0:
            last = steps.pop() if steps and steps[-1].event == NO_EVENT else step_to(node)
            steps.append(last._replace(event=event))
        elif isinstance(line, Crossing) and roadmap.roles[node] == CROSSING:
            steps.append(step_to(source, line.before))
        elif isinstance(line, Crossing):
            asserts = reduce(or_, (automaton.edges[event].asserts for event in at_once), 0)
            across = step_to(node, via, asserts | steps[-1].label)
            steps += [across._replace(crossing=tuple(at_once)), step_to(node, line.after, asserts)]
            at_once, moving = [], len(steps) - 1
        elif line is not None or roadmap.windows[source, 1] > 0:
            steps.append(step_to(node, via))
            moving = len(steps)
        if via < 0:
            state = automaton.after(state, event)
    if not steps or steps[-1].event != NO_EVENT:
        steps.append(step_to(links[-1][NODE]))
    # The plan ends with the first step at its last point. What follows needs no motion.
    flown = min(moving + 1, len(steps))
    tail = [
        step._replace(event=previous.event)
        for previous, step in zip(steps[flown - 1 :], steps[flown:], strict=False)
    ]
    last = steps[flown - 1]._replace(event=NO_EVENT)
    return Route(tuple(past), (*steps[: flown - 1], last), tuple(tail), past_label)
