"""The first route: a walk through cells and automaton states, found by the timed search."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_admm_planner.arrays import Floats
from stl_admm_planner.graph import timed_search as search
from stl_admm_planner.graph import zones
from stl_admm_planner.graph.frontier import (
    EXPANDED,
    FIGURE_WIDTH,
    HEAP,
    LABELS,
    LINK_WIDTH,
    NODE,
    PARENT,
    STATE,
    STATES,
    TIME,
    VIA,
    Frontier,
    Query,
)
from stl_admm_planner.graph.logic import LIVE, VECTOR
from stl_admm_planner.graph.roadmap import Roadmap
from stl_admm_planner.graph.schedule import NO_EVENT, PastEvent, Schedule, schedule_of
from stl_admm_planner.stl.automaton import Automaton, State

MAX_SEARCH_BYTES = 1 << 30
_EXPANSIONS_PER_CALL = 10_000  # between looks at the clock


class Step(NamedTuple):
    """Stay in a cell and an automaton state up to `point`, then take the edge `event`."""

    cell: int
    state: State
    event: int
    point: Floats


@dataclass(frozen=True)
class Route:
    """`head` is taken at rest before time zero, and `tail` at rest after the plan.

    The last of `steps` has no event. Each step of `tail` begins with its event.
    """

    head: tuple[Step, ...]
    steps: tuple[Step, ...]
    tail: tuple[Step, ...] = ()
    flown: tuple[PastEvent, ...] = ()  # the events of a mission that is being continued

    @property
    def key(self) -> tuple[Any, ...]:
        return tuple((step.cell, step.event) for step in (*self.head, *self.steps, *self.tail))

    def schedule(
        self, automaton: Automaton, horizon: float, events: Sequence[int] | None = None
    ) -> Schedule:
        """The bounds on the knot times, perhaps with other `events` in place of the steps' own."""
        head = [*self.flown, *((step.event, -np.inf, 0.0) for step in self.head)]
        events = [step.event for step in self.steps] if events is None else events
        return schedule_of(automaton, head, events, [step.event for step in self.tail], horizon)


class Outcome(NamedTuple):
    route: Route | None
    exhausted: bool  # False if the search ran out of its budget


def find_route(
    automaton: Automaton, query: Query, budget: int, check: Callable[[], None]
) -> Outcome:
    """Search with at most `budget` expansions. `check` is called often, and may raise."""
    roadmap, starts = query.roadmap, np.array(automaton.starts, np.int64)
    events = int(np.diff(query.logic.edge_start).max()) * starts.shape[1] + len(starts) + 1
    labels = events + int(np.diff(roadmap.edge_start).max())
    clocks = 2 + int(np.bitwise_or.reduce(query.logic.locations[:, LIVE])).bit_count()
    reserve = np.array([labels, events, labels, (events + 1) * clocks**2, 0])
    sizes = 2 * reserve + [8192, 128, 8192, 8192, 0]
    frontier = _grown(query, None, sizes, starts.shape[1])
    while True:
        check()
        room = sizes - reserve
        room[EXPANDED] = frontier.counters[EXPANDED] + _EXPANSIONS_PER_CALL
        label = search.advance(query, frontier, starts, room)
        if label == search.EXHAUSTED:
            return Outcome(None, exhausted=True)
        if label != search.PAUSED:
            return Outcome(_trace(automaton, roadmap, frontier, label), exhausted=False)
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


def _trace(automaton: Automaton, roadmap: Roadmap, frontier: Frontier, label: int) -> Route:
    chain = []
    while label:
        chain.append(label)
        label = int(frontier.links[label, PARENT])
    chain.reverse()
    links, times = frontier.links[chain].tolist(), frontier.figures[chain, TIME].tolist()

    def resting(node: int, state: State, event: int) -> Step:
        cells, label = roadmap.cells_at(node), automaton.label(state)
        cell = int(cells[np.argmax(label & ~roadmap.holds[cells] == 0)])
        return Step(cell, state, event, roadmap.points[node])

    state = tuple(frontier.states[links[0][STATE], VECTOR:].tolist())
    head: list[Step] = []
    steps: list[Step] = []
    past: list[PastEvent] = []
    moving = 0  # steps up to the last that moves
    for link, time in zip(links[1:], times[1:], strict=True):
        node, via = link[NODE], link[VIA]
        if via >= 0:
            if time > 0:
                steps.append(Step(via, state, NO_EVENT, roadmap.points[node]))
                moving = len(steps)
            continue
        event = -1 - via
        if roadmap.windows[node, 1] <= 0:
            past.append((event, roadmap.windows[node, 0], roadmap.windows[node, 1]))
        elif time <= 0:
            head.append(resting(node, state, event))
        elif steps and steps[-1].event == NO_EVENT:
            steps[-1] = steps[-1]._replace(event=event)
        else:
            steps.append(resting(node, state, event))
        state = automaton.after(state, event)
    if not steps or steps[-1].event != NO_EVENT:
        steps.append(resting(links[-1][NODE], state, NO_EVENT))
    # The plan ends with the first step at its last point. What follows needs no motion.
    flown = min(moving + 1, len(steps))
    tail = [
        step._replace(event=previous.event)
        for previous, step in zip(steps[flown - 1 :], steps[flown:], strict=False)
    ]
    last = steps[flown - 1]._replace(event=NO_EVENT)
    return Route(tuple(head), (*steps[: flown - 1], last), tuple(tail), tuple(past))
