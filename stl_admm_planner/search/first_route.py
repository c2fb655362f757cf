"""Runs the timed search, gives it memory as it goes, and reads the route off its labels."""

import functools
from collections.abc import Callable, Mapping
from itertools import pairwise
from operator import or_
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_admm_planner.graph.route import Route, Step
from stl_admm_planner.graph.schedule import NO_EVENT, PastEvent
from stl_admm_planner.runtime.arrays import Ints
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
    POOL,
    STATE,
    STATES,
    Frontier,
    Query,
)
from stl_admm_planner.search.roadmap import CROSSING
from stl_admm_planner.search.states import MAX_RUNNING, States, rehash
from stl_admm_planner.stl.automaton import Automaton
from stl_admm_planner.stl.labels import number_of, within, words_of

Lines = Mapping[int, Threshold | Crossing]

MAX_SEARCH_BYTES = 300_000_000  # in use; growing a table copies it
_WORK_PER_CALL = 100_000  # expansions times components, between looks at the clock


class Finding(NamedTuple):
    route: Route | None
    exhausted: bool  # False if the search ran out of its budget


def find_route(
    automaton: Automaton, query: Query, lines: Lines, budget: int, check: Callable[[], None]
) -> Finding:
    """Search with at most about `budget` labels. `check` is called often, and may raise."""
    roadmap, starts = query.roadmap, np.array(automaton.starts, np.int64)
    holding = set(map(number_of, roadmap.holds))
    if CROSSING not in roadmap.roles and not automaton.can_accept(holding):
        return Finding(None, exhausted=True)  # a search would first try all of the other parts
    logic, components = query.logic, starts.shape[1]
    events = int(np.diff(logic.leaving.start).max()) * components + len(starts) + 1
    labels = events + int(np.diff(roadmap.edge_start).max())
    clocks = 2 + min(len(set(logic.live.values.tolist())), MAX_RUNNING)
    reserve = np.array([labels, events, labels, (events + 1) * clocks**2, 0])
    sizes = 2 * reserve + [32768, 128, 32768, 32768, 0]
    frontier = _grown(query, None, sizes, components)
    while True:
        check()
        room = sizes - reserve
        room[EXPANDED] = frontier.counters[EXPANDED] + 1 + _WORK_PER_CALL // components
        room[LABELS] = min(room[LABELS], budget)
        label = search.advance(query, frontier, starts, room)
        if label == search.EXHAUSTED:
            return Finding(None, exhausted=True)
        if label != search.PAUSED:
            return Finding(_trace(automaton, query, lines, frontier, label), exhausted=False)
        larger = np.where(2 * frontier.counters >= sizes - reserve, 3 * sizes, sizes)
        larger[HEAP], larger[EXPANDED] = larger[LABELS], 0
        memory = frontier.counters @ [112, 4 * len(roadmap.points) + 8 * components + 600, 16, 8, 0]
        if frontier.counters[LABELS] >= budget or memory > MAX_SEARCH_BYTES:
            return Finding(None, exhausted=False)
        if (larger > sizes).any():
            sizes, frontier = larger, _grown(query, frontier, larger, components)


def _grown(query: Query, old: Frontier | None, sizes: Ints, components: int) -> Frontier:
    """Pages take no memory until they are written, so only the rows in use are copied."""
    labels, states, _, pool, _ = sizes.tolist()
    counters, width = (
        np.zeros(5, np.int64) if old is None else old.counters,
        query.logic.labels.shape[1],
    )

    def table(owner: object, name: str, counter: int, *shape: int, kind: type = np.int64) -> Any:
        kept = getattr(owner, name, None)
        if kept is not None and kept.shape == shape:
            return kept
        array: NDArray[Any] = (np.zeros if counter == STATES else np.empty)(shape, kind)
        if kept is not None:
            array[: counters[counter]] = kept[: counters[counter]]
        return array

    def by_state(name: str, *shape: int) -> Any:
        return table(old and old.states, name, STATES, states, *shape)

    known = States(
        by_state("vectors", components + 1), np.zeros(2 * states + 1, np.int64),
        by_state("needs", width), by_state("lacks", width), by_state("owed", width),
        by_state("clocks", MAX_RUNNING + 1), by_state("accepting"),
    )  # fmt: skip
    rehash(known, int(counters[STATES]))
    return Frontier(
        counters,
        table(old, "links", LABELS, labels, LINK_WIDTH),
        table(old, "figures", LABELS, labels, FIGURE_WIDTH, kind=float),
        table(old, "heap", HEAP, labels, 2, kind=float),
        known,
        table(old, "outlook", STATES, states, 3, kind=float),
        table(old, "first_label", STATES, states, len(query.roadmap.points), kind=np.int32),
        table(old, "pool", POOL, pool, kind=float),
        np.zeros(zones.SCRATCH),
    )


def _trace(
    automaton: Automaton, query: Query, lines: Lines, frontier: Frontier, label: int
) -> Route:
    roadmap, chain = query.roadmap, []
    while label:
        chain.append(label)
        label = int(frontier.links[label, PARENT])
    links = frontier.links[chain[::-1]].tolist()
    state = tuple(frontier.states.vectors[links[0][STATE], :-1].tolist())

    label_of = functools.cache(automaton.label)

    def step_to(node: int, cell: int | None = None, more: int = 0) -> Step:
        cells, label = roadmap.cells_at(node), label_of(state) | more
        if cell is None:
            cell = int(
                cells[
                    within(words_of([label], roadmap.holds.shape[1]), roadmap.holds[cells]).argmax()
                ]
            )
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
            asserts = functools.reduce(
                or_, (automaton.edges[event].asserts for event in at_once), 0
            )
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
    labels = words_of((step.label for step in steps), roadmap.holds.shape[1])
    restless = ~within(labels, query.slowing.at_rest[[step.cell for step in steps]])
    restless &= within(labels, roadmap.holds[[step.cell for step in steps]])
    flown = min(max(moving, *(1 + np.flatnonzero(restless)).tolist(), 0) + 1, len(steps))
    tail = [
        step._replace(event=previous.event)
        for previous, step in zip(steps[flown - 1 :], steps[flown:], strict=False)
    ]
    last = steps[flown - 1]._replace(event=NO_EVENT)
    return Route(tuple(past), (*steps[: flown - 1], last), tuple(tail), past_label)
