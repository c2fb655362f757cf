"""The feasibility graph: pairs of a cell and an automaton state, each with its convex set.

The paper repeats this graph once for each segment. Here one copy serves every layer, and only a
part of it is built: that around a first route, or that which `growth.py` asks for.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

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
_CELLS_NEAR_ROUTE = 100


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


class _Product(NamedTuple):
    """Vertices are numbered state by state. Each edge is a column of source, target and event."""

    number: dict[State, int]
    vertex: Ints  # for each state and cell, or -1
    state_of: Ints
    cell_of: Ints
    edges: Ints
    set_of: Ints
    set_start: Ints
    rows: Floats

    def at(self, cells: Ints, states: Sequence[State]) -> Ints:
        """The vertices of some states in some cells. No cells stand for all."""
        found = self.vertex[[self.number[state] for state in states]]
        found = found[:, cells] if len(cells) else found
        return np.asarray(found[found >= 0])

    def layer(self, logic: Logic, starts: Ints, ends: Ints) -> Layer:
        source, target, event = self.edges.take(np.argsort(self.edges[0], kind="stable"), axis=1)
        count = len(self.cell_of)
        return Layer(
            self.set_of, self.set_start, self.rows, self.state_of, live_clocks(logic, self.number),
            _hops(count, source, target, ends), starts,
            np.searchsorted(source, np.arange(count + 1)), target, event,
        )  # fmt: skip


def feasibility_graph(
    automaton: Automaton,
    logic: Logic,
    cells: Cells,
    pairs: Ints,
    end_cells: tuple[Ints, Ints],
    route: Route,
) -> FeasibilityGraph:
    """The graph around a route (paper, IV-D).

    `end_cells` holds those at the start, and those at the goal if there is one.
    """
    steps, near = route.steps, _cells_near(route, pairs, len(cells.holds))
    number = {state: i for i, state in enumerate(dict.fromkeys(step.state for step in steps))}
    taken = [(number[a.state], number[b.state], a.event) for a, b in pairwise(steps)]
    product = _product(automaton, cells, pairs, number, taken, near[None])
    vertices = np.array([product.vertex[number[step.state], step.cell] for step in steps])
    path = Path(vertices, np.array([step.event for step in steps]))
    # A shortened route may join cells that do not meet, though their sets do.
    own = np.array([vertices[:-1], vertices[1:], path.events[:-1]])
    product = product._replace(edges=np.hstack([product.edges, own]))
    starts = np.union1d(product.at(end_cells[0], [steps[0].state]), vertices[:1])
    ends = vertices[-1:]
    if route.tail:
        rest = [steps[-1], *route.tail]
        last = cells.sets_for([step.cell for step in rest], [step.label for step in rest]).rows
        product.set_of[ends], rows = len(product.set_start) - 1, np.vstack([product.rows, last])
        product = product._replace(rows=rows, set_start=np.append(product.set_start, len(rows)))
    else:
        ends = np.append(product.at(end_cells[1], [*filter(automaton.accepts, number)]), ends)
    return FeasibilityGraph(product.layer(logic, starts, ends), product.cell_of, path)


def graph_over(
    vertices: Mapping[State, Bools],
    first: Sequence[State],
    automaton: Automaton,
    logic: Logic,
    cells: Cells,
    pairs: Ints,
    end_cells: tuple[Ints, Ints],
) -> FeasibilityGraph:
    """The graph with some cells for each of some states, and every edge between those.

    A path begins in one of the `first` states.
    """
    number = {state: index for index, state in enumerate(vertices)}
    taken = [
        (number[state], number[after], event)
        for state in number
        for event in automaton.events(state)
        if (after := automaton.after(state, event)) in number
    ]
    product = _product(automaton, cells, pairs, number, taken, np.array([*vertices.values()]))
    starts = product.at(end_cells[0], first)
    ends = product.at(end_cells[1], [*filter(automaton.accepts, number)])
    return FeasibilityGraph(product.layer(logic, starts, ends), product.cell_of, None)


def fixed_graph(sets: ConvexSets, cells: Sequence[int], route: Route) -> FeasibilityGraph:
    """A route's own sets, with no edges: a path that cannot change."""
    chain, none = np.arange(len(route.steps)), np.zeros(0, np.int64)
    path = Path(chain, np.array([step.event for step in route.steps]))
    layer = Layer(chain, sets.start, sets.rows, none, Runs(none, none), *[none] * 5)
    return FeasibilityGraph(layer, np.array(cells), path)


def _cells_near(route: Route, pairs: Ints, count: int) -> Bools:
    if count <= _CELLS_NEAR_ROUTE:
        return np.ones(count, bool)
    near = np.zeros(count, bool)
    near[[step.cell for step in route.steps]] = True
    near[pairs[near[pairs].any(axis=1)]] = True
    return near


def _product(
    automaton: Automaton,
    cells: Cells,
    pairs: Ints,
    number: dict[State, int],
    taken: Sequence[tuple[int, int, int]],
    wanted: Bools,
) -> _Product:
    """`taken` has rows of state, next state and event. `wanted` has cells by state, or for all."""
    near = np.asarray(wanted.any(axis=0))
    loops = np.arange(len(near)).repeat(2).reshape(-1, 2)
    moves = np.concatenate([pairs, pairs[:, ::-1], loops])
    moves = moves[near[moves].all(axis=1)]
    labels = cells.conditions.words(map(automaton.label, number))
    valid = np.zeros((len(labels), len(near)), np.bool_)
    valid[:, near] = within(labels[:, None], cells.holds[near])
    valid &= wanted
    state_of, cell_of = np.nonzero(valid)
    vertex = np.where(valid, valid.cumsum().reshape(valid.shape) - 1, -1)
    stays = [(index, index, NO_EVENT) for index in number.values()]
    before, after, event = np.array([*dict.fromkeys([*stays, *taken])], np.int64).T
    transition, move = np.nonzero(valid[before][:, moves[:, 0]] & valid[after][:, moves[:, 1]])
    source = vertex[before[transition], moves[move, 0]]
    edges = np.array([source, vertex[after[transition], moves[move, 1]], event[transition]])
    set_of, sets = cells.shared_sets(cell_of, labels[state_of])
    state_of = np.ascontiguousarray(state_of)
    return _Product(number, vertex, state_of, cell_of, edges, set_of, sets.start, sets.rows)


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
