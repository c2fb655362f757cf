"""The feasibility graph: pairs of a cell and an automaton state, each with its convex set.

The paper repeats this graph once for each segment. Here one copy serves every layer, and a
first route cuts it down to the route's own states and, on a large map, the cells next to it.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.sets import ConvexSets
from stl_admm_planner.graph.cells import Cells
from stl_admm_planner.graph.logic import Logic, Runs, live_clocks
from stl_admm_planner.graph.route import Route
from stl_admm_planner.graph.schedule import NO_EVENT
from stl_admm_planner.runtime.arrays import Bools, Floats, Ints
from stl_admm_planner.runtime.compiled import kernel
from stl_admm_planner.stl.automaton import Automaton, State
from stl_admm_planner.stl.labels import within

UNREACHABLE = 1 << 30
MAX_PRODUCT = 10_000_000  # transitions of the automaton times pairs of cells
MAX_STATES = 10_000
_CELLS_NEAR_ROUTE = 100
_TOO_LARGE = (
    f"line builds the whole product of the task and the map, which here has over {MAX_STATES} "
    f"states or {MAX_PRODUCT} edges; use search"
)


class Layer(NamedTuple):
    """One layer of the rolled-out graph. Edges lead into the next."""

    set_of: Ints
    set_start: Ints
    rows: Floats
    state_of: Ints
    live: Runs  # the clocks of each state
    hops: Ints  # for each vertex, the fewest further segments before the plan may end
    starts: Ints
    edge_start: Ints
    edge_target: Ints
    edge_event: Ints


class Path(NamedTuple):
    """Segment `m` lies in `vertices[m]`, and ends with the automaton edge `events[m]`."""

    vertices: Ints
    events: Ints


class FeasibilityGraph(NamedTuple):
    layer: Layer
    cell_of: Ints
    path: Path | None  # the first route


def feasibility_graph(
    automaton: Automaton,
    logic: Logic,
    cells: Cells,
    pairs: Ints,
    end_cells: tuple[Ints, Ints],
    route: Route | None,
) -> FeasibilityGraph:
    """The graph around a route, or without one the whole of it (paper, IV-D).

    `end_cells` holds those at the start, and those at the goal if there is one.
    """
    loops = np.arange(len(cells.holds)).repeat(2).reshape(-1, 2)
    moves = np.concatenate([pairs, pairs[:, ::-1], loops])
    near = _cells_near(route, pairs, len(loops))
    moves = moves[near[moves].all(axis=1)]
    number, transitions = _followed(route) if route else _explored(automaton, len(moves))
    labels = cells.conditions.words(map(automaton.label, number))
    valid = np.zeros((len(labels), len(near)), bool)
    valid[:, near] = within(labels[:, None], cells.holds[near])
    state_of, cell_of = np.nonzero(valid)
    vertex = np.where(valid, valid.cumsum().reshape(valid.shape) - 1, -1)
    before, after, event = transitions.T
    transition, move = np.nonzero(valid[before][:, moves[:, 0]] & valid[after][:, moves[:, 1]])
    source = vertex[before[transition], moves[move, 0]]
    target, event = vertex[after[transition], moves[move, 1]], event[transition]

    def at(around: Ints, states: Sequence[State]) -> Ints:
        found = vertex[[number[state] for state in states]][:, around if len(around) else near]
        return found[found >= 0]

    path = None
    if route is not None:
        vertices = np.array([vertex[number[step.state], step.cell] for step in route.steps])
        path = Path(vertices, np.array([step.event for step in route.steps]))
        # A shortened route may join cells that do not meet, though their sets do.
        source, target = np.append(source, vertices[:-1]), np.append(target, vertices[1:])
        event = np.append(event, path.events[:-1])
    starts = at(end_cells[0], automaton.starts if route is None else [route.steps[0].state])
    ends = at(end_cells[1], [state for state in number if automaton.accepts(state)])
    set_of, (set_start, rows, _, _) = cells.shared_sets(cell_of, labels[state_of])
    if route is not None and path is not None:
        starts = np.union1d(starts, path.vertices[:1])
        ends = path.vertices[-1:] if route.tail else np.append(ends, path.vertices[-1])
    if route is not None and route.tail:
        rest = [route.steps[-1], *route.tail]
        last = cells.sets_for([step.cell for step in rest], [step.label for step in rest]).rows
        set_of[ends], rows = len(set_start) - 1, np.concatenate([rows, last])
        set_start = np.append(set_start, len(rows))
    order = np.argsort(source, kind="stable")
    layer = Layer(
        set_of,
        set_start,
        rows,
        np.ascontiguousarray(state_of),
        live_clocks(logic, number),
        _hops(len(cell_of), source, target, ends),
        starts,
        np.searchsorted(source[order], np.arange(len(cell_of) + 1)),
        target[order],
        event[order],
    )
    return FeasibilityGraph(layer, cell_of, path)


def fixed_graph(sets: ConvexSets, cells: Sequence[int], route: Route) -> FeasibilityGraph:
    """A route's own sets, with no edges: a path that cannot change."""
    chain, none = np.arange(len(route.steps)), np.zeros(0, np.int64)
    path = Path(chain, np.array([step.event for step in route.steps]))
    layer = Layer(chain, sets.start, sets.rows, none, Runs(none, none), *[none] * 5)
    return FeasibilityGraph(layer, np.array(cells), path)


def _cells_near(route: Route | None, pairs: Ints, count: int) -> Bools:
    if route is None or count <= _CELLS_NEAR_ROUTE:
        return np.ones(count, bool)
    near = np.zeros(count, bool)
    near[[step.cell for step in route.steps]] = True
    near[pairs[near[pairs].any(axis=1)]] = True
    return near


def _followed(route: Route) -> tuple[dict[State, int], Ints]:
    """A number for each of a route's states, and rows of (state, next state, event)."""
    number = {state: i for i, state in enumerate(dict.fromkeys(s.state for s in route.steps))}
    stays = [(index, index, NO_EVENT) for index in number.values()]
    taken = [(number[a.state], number[b.state], a.event) for a, b in pairwise(route.steps)]
    return number, np.array([*dict.fromkeys(stays + taken)], np.int64)


def _explored(automaton: Automaton, moves: int) -> tuple[dict[State, int], Ints]:
    """Like `_followed`, for every reachable state."""
    number = {state: index for index, state in enumerate(dict.fromkeys(automaton.starts))}
    states, transitions = list(number), []
    for index, state in enumerate(states):
        transitions.append((index, index, NO_EVENT))
        for event in automaton.events(state):
            after = automaton.after(state, event)
            if after not in number:
                number[after] = len(states)
                states.append(after)
            transitions.append((index, number[after], event))
        if len(states) > MAX_STATES or len(transitions) * moves > MAX_PRODUCT:
            raise InputError("init", _TOO_LARGE)
    return number, np.array(transitions, np.int64)


def _hops(count: int, source: Ints, target: Ints, ends: Ints) -> Ints:
    order = np.argsort(target, kind="stable")
    hops = np.full(count, UNREACHABLE)
    hops[ends] = 0
    queue = np.concatenate([np.unique(ends), np.zeros(count, np.int64)])
    into = np.searchsorted(target[order], np.arange(count + 1))
    _count_back(into, source[order], hops, queue, len(queue) - count)
    return hops


@kernel
def _count_back(into: Ints, sources: Ints, hops: Ints, queue: Ints, size: int) -> None:
    done = 0
    while done < size:
        vertex = queue[done]
        done += 1
        for edge in range(into[vertex], into[vertex + 1]):
            if hops[sources[edge]] == UNREACHABLE:
                hops[sources[edge]], queue[size] = hops[vertex] + 1, sources[edge]
                size += 1
