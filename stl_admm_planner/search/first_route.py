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
from stl_admm_planner.runtime.compiled import kernel
from stl_admm_planner.runtime.runs import longest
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
    OUTLOOK_WIDTH,
    PARENT,
    POOL,
    STATE,
    STATES,
    VIA,
    Frontier,
    Query,
)
from stl_admm_planner.search.roadmap import CROSSING, Roadmap
from stl_admm_planner.search.states import MAX_RUNNING, States, rehash
from stl_admm_planner.stl.automaton import Automaton
from stl_admm_planner.stl.labels import number_of

Lines = Mapping[int, Threshold | Crossing]

MAX_SEARCH_BYTES = 300_000_000  # in use; growing a table copies it
_WORK_PER_CALL = 100_000  # expansions times components, between looks at the clock
_FIRST_WORK = 20_000  # within which most searches end
_FIRST_SIZES = np.array([32768, 128, 32768, 32768, 0])


class Finding(NamedTuple):
    route: Route | None
    exhausted: bool  # False if the search ran out of its budget


def find_route(
    automaton: Automaton, query: Query, lines: Lines, budget: int, check: Callable[[], None]
) -> Finding:
    """Search with at most about `budget` labels. `check` is called often, and may raise."""
    if not automaton.starts:
        return Finding(None, exhausted=True)
    roadmap, starts = query.roadmap, np.array(automaton.starts, np.int64)
    logic, components = query.logic, starts.shape[1]
    reserve = _reserve(logic.leaving.start, logic.live.start, roadmap.edge_start, *starts.shape)
    sizes = 2 * reserve + _FIRST_SIZES
    frontier, work = _frontier(query, sizes, components), _FIRST_WORK
    while True:
        check()
        room = sizes - reserve
        room[EXPANDED] = frontier.counters[EXPANDED] + 1 + work // components
        room[LABELS] = min(room[LABELS], budget)
        label = search.advance(query, frontier, starts, room)
        if label == search.EXHAUSTED:
            return Finding(None, exhausted=True)
        if label != search.PAUSED:
            return Finding(_trace(automaton, query, lines, frontier, label), exhausted=False)
        if work == _FIRST_WORK and not _may_accept(automaton, roadmap):
            return Finding(None, exhausted=True)  # it would first try all of the other parts
        work = _WORK_PER_CALL
        larger = np.where(2 * frontier.counters >= sizes - reserve, 3 * sizes, sizes)
        larger[HEAP], larger[EXPANDED] = larger[LABELS], 0
        memory = frontier.counters @ [112, 4 * len(roadmap.points) + 8 * components + 600, 16, 8, 0]
        if frontier.counters[LABELS] >= budget or memory > MAX_SEARCH_BYTES:
            return Finding(None, exhausted=False)
        if (larger > sizes).any():
            sizes, frontier = larger, _filled(_frontier(query, larger, components), frontier)


def _may_accept(automaton: Automaton, roadmap: Roadmap) -> bool:
    return CROSSING in roadmap.roles or automaton.can_accept(set(map(number_of, roadmap.holds)))


@kernel
def _reserve(leaving: Ints, live: Ints, edge_start: Ints, starts: int, components: int) -> Ints:
    """The most by which one expansion can raise each counter, given the starts of those runs."""
    reserve = np.zeros(5, np.int64)
    reserve[STATES] = longest(leaving) * components + starts + 1
    reserve[LABELS] = reserve[HEAP] = reserve[STATES] + longest(edge_start)
    clocks = 2 + min(longest(live) * components, MAX_RUNNING)
    reserve[POOL] = (reserve[STATES] + 1) * clocks**2
    return reserve


def _frontier(query: Query, sizes: Ints, components: int) -> Frontier:
    """An empty one. Pages take no memory until they are written."""
    labels, states, _, pool, _ = sizes.tolist()
    needs, lacks, owed = np.zeros((3, states, query.logic.labels.shape[1]), np.int64)
    known = States(
        np.zeros((states, components + 1), np.int64), np.zeros(2 * states + 1, np.int64), needs,
        lacks, owed, np.empty((states, MAX_RUNNING + 1), np.int64), np.zeros(states, np.int64),
    )  # fmt: skip
    return Frontier(
        np.zeros(5, np.int64), np.empty((labels, LINK_WIDTH), np.int64),
        np.empty((labels, FIGURE_WIDTH)), np.empty((labels, 2)), known,
        np.zeros((states, OUTLOOK_WIDTH)), np.zeros((states, len(query.roadmap.points)), np.int32),
        np.empty(pool), np.zeros(zones.SCRATCH),
    )  # fmt: skip


def _filled(new: Frontier, old: Frontier) -> Frontier:
    """A larger frontier, with the old one's tables where those are large enough."""

    def table(own: NDArray[Any], kept: NDArray[Any], counter: int) -> NDArray[Any]:
        if len(own) == len(kept):
            return kept
        own[: old.counters[counter]] = kept[: old.counters[counter]]
        return own

    states = States(*(table(*pair, STATES) for pair in zip(new.states, old.states, strict=True)))
    rehash(states, int(old.counters[STATES]))
    counted = {"links": LABELS, "figures": LABELS, "heap": HEAP, "pool": POOL}
    counted |= {"outlook": STATES, "first_label": STATES}
    tables = {n: table(getattr(new, n), getattr(old, n), counter) for n, counter in counted.items()}
    return old._replace(states=states, **tables)


def _trace(
    automaton: Automaton, query: Query, lines: Lines, frontier: Frontier, label: int
) -> Route:
    roadmap, chain = query.roadmap, _chain(frontier.links, label)
    nodes, vias = frontier.links[chain, NODE], frontier.links[chain, VIA].tolist()
    is_ahead = dict(zip(nodes.tolist(), (roadmap.windows[nodes, 1] > 0).tolist(), strict=True))
    state = tuple(frontier.states.vectors[frontier.links[chain[0], STATE], :-1].tolist())
    held = automaton.label(state)

    def step_to(node: int, cell: int | None = None, more: int = 0) -> Step:
        if cell is None:
            cells = roadmap.cells_at(node).tolist()
            true = (each for each in cells if not (held | more) & ~number_of(roadmap.holds[each]))
            cell = next(true, cells[0])
        return Step(cell, state, held | more, NO_EVENT, roadmap.points[node])

    steps: list[Step] = []
    past: list[PastEvent] = []
    at_once: list[int] = []  # the events of a crossing
    past_label, moving = held, 0  # steps up to the last that moves
    for (source, node), via in zip(pairwise(nodes.tolist()), vias[1:], strict=True):
        line, event = lines.get(via), -1 - via
        if not is_ahead[node]:
            if via < 0:
                past.append((event, roadmap.windows[node, 0], roadmap.windows[node, 1]))
                past_label |= automaton.label(automaton.after(state, event))
        elif via < 0 and roadmap.roles[node] == CROSSING:
            at_once.append(event)
        elif via < 0:
            last = steps.pop() if steps and steps[-1].event == NO_EVENT else step_to(node)
            steps.append(last.ending(event, last.point))
        elif isinstance(line, Crossing) and roadmap.roles[node] == CROSSING:
            steps.append(step_to(source, line.before))
        elif isinstance(line, Crossing):
            asserts = functools.reduce(
                or_, (automaton.edges[event].asserts for event in at_once), 0
            )
            across = step_to(node, via, asserts | steps[-1].label)
            steps += [across._replace(crossing=tuple(at_once)), step_to(node, line.after, asserts)]
            at_once, moving = [], len(steps) - 1
        elif line is not None or is_ahead[source]:
            steps.append(step_to(node, via))
            moving = len(steps)
        if via < 0:
            state = automaton.after(state, event)
            held = automaton.label(state)
    if not steps or steps[-1].event != NO_EVENT:
        steps.append(step_to(int(nodes[-1])))
    # The plan ends with the first step at its last point. What follows needs no motion.
    for count, step in enumerate(steps if len(query.slowing.rows) else (), 1):
        at_rest, at_all = (
            number_of(each[step.cell]) for each in (query.slowing.at_rest, roadmap.holds)
        )
        if step.label & ~at_rest and not step.label & ~at_all:
            moving = max(moving, count)
    flown = min(moving + 1, len(steps))
    tail = [
        step._replace(event=previous.event)
        for previous, step in zip(steps[flown - 1 :], steps[flown:], strict=False)
    ]
    last = steps[flown - 1]._replace(event=NO_EVENT)
    return Route(tuple(past), (*steps[: flown - 1], last), tuple(tail), past_label)


@kernel
def _chain(links: Ints, last: int) -> Ints:
    """The labels that lead up to one."""
    count, label = 0, last
    while label:
        count, label = count + 1, links[label, PARENT]
    chain = np.empty(count, np.int64)
    for place in range(count - 1, -1, -1):
        chain[place], last = last, links[last, PARENT]
    return chain
