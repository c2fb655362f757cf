"""The joint search for the shortest and widest path through the layered feasibility graph.

A path's value is the sum of its vertices' projection costs and tolls, less the least of their
proximal robustness values. The value only grows along a path, so any label that already reaches
the value of the current path is dropped. The result is exact while no vertex has more than `beam`
labels in one layer; past that its worst are dropped.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stl_admm_planner.geometry.margins import (
    Assignment,
    project_segments,
    proximal_margin,
    widest_margin,
)
from stl_admm_planner.geometry.projection import SCRATCH
from stl_admm_planner.graph.feasibility import Layer, Path
from stl_admm_planner.graph.logic import CLOCK, KIND, OFFSET, THETA, Logic, is_among
from stl_admm_planner.graph.schedule import NO_EVENT
from stl_admm_planner.runtime.arrays import Floats, Ints, running_total
from stl_admm_planner.runtime.compiled import kernel, subroutine

MAX_LABELS = 2_000_000

_VERTEX, _PARENT, _EVENT, _LAYER, _LAST_RESET, _CLOCKS, _NEXT = range(7)
_COST, _WIDTH = range(2)
_LAYERS_DONE, _FIRST, _SIZE, _WORK = range(4)  # of the cursor; the newest labels start at _FIRST
_KEPT, _CHANGED, _FULL, _PAUSED = range(4)
_WORK_PER_CALL = 200_000  # edges, between looks at the clock


class MarginRange(NamedTuple):
    """A robustness margin in `[low, high]`, each unit of which is worth `reward`."""

    low: float
    high: float
    reward: float


class Reference(NamedTuple):
    """The point being projected, with the weight of each segment's squared distance."""

    points: Floats
    robust_points: Floats
    weights: Floats
    durations: Floats
    duration_weights: Floats
    spatial: MarginRange
    temporal: MarginRange
    toll: float  # for each segment that leaves its current set


class _Search(NamedTuple):
    layer: Layer
    logic: Logic
    spatial: MarginRange
    temporal: MarginRange
    feasible: Assignment
    robust: Assignment
    times: Floats
    give: Floats  # summed inverse weights of the durations before each knot
    ceilings: Floats  # for each set, the widest margin that it allows
    priced_at: Ints  # for each set, the layer whose price is cached
    prices: Floats
    first_label: Ints  # for each vertex
    links: Ints
    values: Floats
    beam: int
    held: Ints  # for each segment, its current set
    toll: float
    cursor: Ints
    bound: Floats  # one number: the value to beat


def best_path(
    layer: Layer,
    logic: Logic,
    reference: Reference,
    current: Path | None,
    beam: int,
    check: Callable[[], None],
) -> Path | None:
    """The path of least value. Returns `current` itself on a tie, or if the search is too large."""
    count, sets = len(reference.durations), len(layer.set_start) - 1
    chosen, active = np.zeros(count, np.int64), np.empty(SCRATCH)
    feasible = Assignment(
        layer.set_start, layer.rows, chosen, reference.points, reference.weights,
        np.empty_like(reference.points), active,
    )  # fmt: skip
    path = Path(chosen.copy(), chosen.copy()) if current is None else Path(*map(np.copy, current))
    labels = 64 * count + len(layer.starts)
    while True:
        search = _Search(
            layer, logic, reference.spatial, reference.temporal,
            feasible, feasible._replace(points=reference.robust_points),
            running_total(reference.durations),
            np.append(0.0, (1 / reference.duration_weights).cumsum()),
            np.full(sets, np.nan), np.full(sets, -1), np.empty((sets, 2)),
            np.zeros(len(layer.set_of), np.int64), np.empty((labels, 7), np.int64),
            np.empty((labels, 2)), beam, layer.set_of[path.vertices],
            0.0 if current is None else reference.toll, np.zeros(4, np.int64), np.zeros(1),
        )  # fmt: skip
        while (status := _advance(search, path, current is not None)) == _PAUSED:
            check()
        if status != _FULL:
            return path if status == _CHANGED else current
        if labels >= MAX_LABELS:
            return current
        labels = min(6 * labels, MAX_LABELS)


@kernel
def _advance(search: _Search, path: Path, has_current: bool) -> int:
    """Extend labels layer by layer, for a while. After the last, write a better path in `path`."""
    cursor, count = search.cursor, len(path.vertices)
    if cursor[_LAYERS_DONE] == 0:
        search.bound[0] = _begin(search, path, has_current)
    cursor[_WORK] = 0
    while cursor[_LAYERS_DONE] < count:
        if cursor[_WORK] > _WORK_PER_CALL:
            return _PAUSED
        if not _add_layer(search, count):
            return _FULL
    links, values = search.links, search.values
    best, bound = 0, search.bound[0]
    for label in range(cursor[_FIRST], cursor[_SIZE]):
        if values[label, _COST] - values[label, _WIDTH] < bound:
            best, bound = label, values[label, _COST] - values[label, _WIDTH]
    if not best:
        return _KEPT
    event = NO_EVENT
    for m in range(count - 1, -1, -1):
        path.vertices[m], path.events[m] = links[best, _VERTEX], event
        best, event = links[best, _PARENT], links[best, _EVENT]
    return _CHANGED


@subroutine
def _begin(search: _Search, path: Path, has_current: bool) -> float:
    """Write the root label, and return the value that a path has to beat."""
    links, values, count = search.links, search.values, len(path.vertices)
    links[0, _LAYER], links[0, _LAST_RESET], links[0, _CLOCKS] = -1, 0, 0
    values[0, _COST] = 0.0
    values[0, _WIDTH] = search.spatial.reward * search.spatial.high
    values[0, _WIDTH] += search.temporal.reward * search.temporal.high
    search.cursor[_FIRST], search.cursor[_SIZE] = 0, 1
    if not has_current:
        return np.inf
    for m in range(count):
        _price(search, m, search.held[m])
        _extend(search, m, path.vertices[m], path.events[m - 1] if m else NO_EVENT, m + 1)
    value = values[count, _COST] - values[count, _WIDTH]
    return value - 1e-9 * (1.0 + abs(value))


@subroutine
def _add_layer(search: _Search, count: int) -> bool:
    """Extend the newest labels by one segment of `count`. False if there is no room for them."""
    layer, links, values, cursor = search.layer, search.links, search.values, search.cursor
    m, last, size, bound = cursor[_LAYERS_DONE], cursor[_SIZE], cursor[_SIZE], search.bound[0]
    for parent in range(cursor[_FIRST], last):
        vertex = links[parent, _VERTEX]
        begin = layer.edge_start[vertex] if m else 0
        end = layer.edge_start[vertex + 1] if m else len(layer.starts)
        cursor[_WORK] += end - begin
        for edge in range(begin, end):
            target = layer.edge_target[edge] if m else layer.starts[edge]
            if layer.hops[target] >= count - m:
                continue
            if size == len(links):
                return False
            chosen = layer.set_of[target]
            if search.priced_at[chosen] != m:
                _price(search, m, chosen)
            least = values[parent, _COST] + search.prices[chosen, _COST] - values[parent, _WIDTH]
            if least >= bound:
                continue
            _extend(search, parent, target, layer.edge_event[edge] if m else NO_EVENT, size)
            if values[size, _COST] - values[size, _WIDTH] < bound and _file(search, size, last):
                size += 1
    cursor[_LAYERS_DONE], cursor[_FIRST], cursor[_SIZE] = m + 1, last, size
    return True


@subroutine
def _extend(search: _Search, parent: int, vertex: int, event: int, label: int) -> None:
    """Write the label that follows `parent` into `vertex`, whose set has been priced."""
    links, values, logic = search.links, search.values, search.logic
    m, chosen = links[parent, _LAYER] + 1, search.layer.set_of[vertex]
    cost = values[parent, _COST] + search.prices[chosen, _COST]
    width = min(values[parent, _WIDTH], search.prices[chosen, _WIDTH])
    links[label, _VERTEX], links[label, _PARENT], links[label, _EVENT] = vertex, parent, event
    links[label, _LAYER], links[label, _LAST_RESET] = m, links[parent, _LAST_RESET]
    links[label, _CLOCKS] = links[parent, _CLOCKS]
    if event != NO_EVENT:
        for guard in range(logic.guard_start[event], logic.guard_start[event + 1]):
            since = _reset_knot(search, parent, int(logic.guards[guard, CLOCK]))
            lateness, room = _price_guard(search, guard, since, m)
            cost, width = cost + lateness, min(width, room)
        if logic.resets.start[event + 1] > logic.resets.start[event]:
            links[label, _LAST_RESET] = label
        clocks, live, state = 0, search.layer.live, search.layer.state_of[vertex]
        for entry in range(live.start[state], live.start[state + 1]):  # a hash of their resets
            since = _reset_knot(search, label, live.values[entry])
            clocks = (clocks * 100_003 + since) & 0xFF_FFFF_FFFF
        links[label, _CLOCKS] = clocks
    values[label, _COST], values[label, _WIDTH] = cost, width


@subroutine
def _reset_knot(search: _Search, label: int, clock: int) -> int:
    links = search.links
    label = links[label, _LAST_RESET]
    while label and not is_among(search.logic.resets, links[label, _EVENT], clock):
        label = links[links[label, _PARENT], _LAST_RESET]
    return max(links[label, _LAYER], 0)


@subroutine
def _price(search: _Search, m: int, chosen: int) -> None:
    """Cache what it costs to move segment `m` into a set, and the robustness that it offers."""
    task, (low, high, reward) = search.feasible, search.spatial
    task.chosen[m], search.priced_at[chosen] = chosen, m
    search.prices[chosen, _COST] = project_segments(task, m, m + 1, low)[0]
    search.prices[chosen, _COST] += search.toll * (chosen != search.held[m])
    search.prices[chosen, _WIDTH] = np.inf
    if reward > 0.0:
        if np.isnan(search.ceilings[chosen]):
            first, last = task.start[chosen], task.start[chosen + 1]
            search.ceilings[chosen] = widest_margin(task.rows, first, last, low, high, task.active)
        ceiling = search.ceilings[chosen]
        search.prices[chosen, _WIDTH] = proximal_margin(
            search.robust, m, m + 1, reward, low, ceiling
        )[1]


@subroutine
def _price_guard(search: _Search, guard: int, since: int, knot: int) -> tuple[float, float]:
    """The cost of projecting the durations onto one guard, and its proximal robustness."""
    guards, (_, high, reward) = search.logic.guards, search.temporal
    give = search.give[knot] - search.give[since]
    slack = guards[guard, KIND] * (guards[guard, OFFSET] - search.times[knot] + search.times[since])
    cost = 0.5 * min(slack, 0.0) ** 2 / give
    if reward == 0.0 or guards[guard, THETA] == 0.0:
        return cost, np.inf
    theta = min(max(slack + reward * give, 0.0), high)
    return cost, reward * theta - 0.5 * max(theta - slack, 0.0) ** 2 / give


@subroutine
def _file(search: _Search, label: int, layer_first: int) -> bool:
    """Put a label into its vertex's Pareto front. True if it takes up a new row."""
    links, values, vertex = search.links, search.values, search.links[label, _VERTEX]
    cost, width = values[label, _COST], values[label, _WIDTH]
    worst, worst_value, size = 0, cost - width, 0
    other = search.first_label[vertex]
    while other >= layer_first:
        alike = links[other, _CLOCKS] == links[label, _CLOCKS]
        if alike and values[other, _COST] <= cost and values[other, _WIDTH] >= width:
            return False
        if alike and cost <= values[other, _COST] and width >= values[other, _WIDTH]:
            worst, worst_value, size = other, np.inf, search.beam
        elif values[other, _COST] - values[other, _WIDTH] > worst_value:
            worst, worst_value = other, values[other, _COST] - values[other, _WIDTH]
        other, size = links[other, _NEXT], size + 1
    if size < search.beam:
        links[label, _NEXT], search.first_label[vertex] = search.first_label[vertex], label
        return True
    if worst:  # nothing follows a label of this layer yet, so it can be overwritten
        for column in range(_NEXT):
            links[worst, column] = links[label, column]
        if links[label, _LAST_RESET] == label:
            links[worst, _LAST_RESET] = worst
        values[worst, _COST], values[worst, _WIDTH] = cost, width
    return False
