"""The pruned search for the shortest and widest path, against trying every path."""

from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from stl_admm_planner.geometry.sets import GAIN, pack_boxes, padded
from stl_admm_planner.graph.feasibility import Layer, Path
from stl_admm_planner.graph.logic import live_clocks, pack_logic
from stl_admm_planner.graph.pareto import MarginRange, Reference, best_path
from stl_admm_planner.graph.schedule import NO_EVENT
from stl_admm_planner.stl.automaton import Automaton
from stl_admm_planner.stl.normal_form import normal_form
from stl_admm_planner.stl.parser import parse

SEGMENTS, BOXES = 6, 3
AUTOMATON = Automaton(normal_form(parse("F[2,3] G[0,2] A", ["A"])))
NOT_SOUGHT = MarginRange(0.0, 0.0, 0.0)


class Problem:
    """Three boxes in each of three states: before, during and after a dwell."""

    def __init__(self, seed, mode):
        rng, count = np.random.default_rng(seed), 3 * BOXES
        centres, sizes = rng.uniform(-1, 1, (count, 2)), rng.uniform(0.3, 1, (count, 2))
        self.lower, self.upper = centres - sizes, centres + sizes
        self.points, self.weights = rng.uniform(-1, 1, (2, SEGMENTS, 4, 2)), rng.uniform(1, 2, 6)
        self.durations = rng.uniform(0.3, 1.5, SEGMENTS)
        self.spatial = MarginRange(0.0, 0.8, 8.0) if mode == "spatial" else NOT_SOUGHT
        self.temporal = MarginRange(0.0, 3.0, 1.5) if mode == "temporal" else NOT_SOUGHT
        self.graph = nx.DiGraph()
        for a, b in np.ndindex(count, count):
            step = b // BOXES - a // BOXES
            if step in (0, 1) and (a % BOXES == b % BOXES or rng.random() < 0.6):
                self.graph.add_edge(a, b, event=a // BOXES if step else NO_EVENT)

    def search(self, current, toll=0.0):
        sets, count = pack_boxes(self.lower, self.upper), 3 * BOXES
        sets.rows[:, GAIN] = 1.0
        logic, edges = pack_logic(AUTOMATON), np.array(sorted(self.graph.edges(data="event")))
        hops = nx.multi_source_dijkstra_path_length(self.graph.reverse(), {6, 7, 8})
        layer = Layer(
            np.arange(count), sets.start, sets.rows, np.arange(count) // BOXES,
            live_clocks(logic, [AUTOMATON.starts[0], logic.leads_to[:1], logic.leads_to[1:]]),
            np.array([hops[v] for v in range(count)]), np.arange(2),
            np.searchsorted(edges[:, 0], np.arange(count + 1)), *edges.T[1:].copy(),
        )  # fmt: skip
        reference = Reference(
            *padded(self.points), self.weights, self.durations, np.ones(SEGMENTS), self.spatial,
            self.temporal, toll,
        )  # fmt: skip
        return best_path(layer, logic, reference, current, 1000, lambda: None)

    def every_value(self):
        walks = [(0,), (1,)]
        for _ in range(SEGMENTS - 1):
            walks = [(*walk, v) for walk in walks for v in self.graph.successors(walk[-1])]
        prices = {(m, v): self.price(m, v) for m in range(SEGMENTS) for v in self.graph}
        return {walk: self.value(walk, prices) for walk in walks if walk[-1] >= 2 * BOXES}

    def price(self, m, v):
        def moved(points, margin):
            nearest = points.clip(self.lower[v] + margin, self.upper[v] - margin)
            return self.weights[m] * ((points - nearest) ** 2).sum() / 2

        ceiling = min((self.upper[v] - self.lower[v]).min() / 2, self.spatial.high)
        best = maximum(lambda r: self.spatial.reward * r - moved(self.points[1, m], r), ceiling)
        return moved(self.points[0, m], 0.0), best if self.spatial.reward else 0.0

    def value(self, walk, prices):
        costs, widths = zip(*(prices[m, v] for m, v in enumerate(walk)), strict=True)
        times = np.append(0, self.durations.cumsum())
        enter, leave = (sum(v < BOXES * state for v in walk) for state in (1, 2))
        windows = [(3 - times[enter], enter), (times[leave] - 4, leave)]
        guards = [*windows, (times[leave] - times[enter] - 2, leave - enter)]
        late = sum(min(slack, 0) ** 2 / 2 / span for slack, span in guards)
        if self.temporal.reward:
            shifts = np.linspace(0, self.temporal.high, 3001)
            widths = [
                (
                    self.temporal.reward * shifts - np.maximum(shifts - slack, 0) ** 2 / 2 / span
                ).max()
                for slack, span in windows
            ]
        return sum(costs) + late - min(widths)

    def path(self, walk):
        events = [self.graph.edges[pair]["event"] for pair in pairwise(walk)]
        return Path(np.array(walk), np.array([*events, NO_EVENT]))


def maximum(function, high):
    inner = minimize_scalar(lambda x: -function(x), bounds=(0, high), method="bounded").x
    return max(map(function, (0.0, inner, high)))


@pytest.mark.parametrize("mode", ["none", "spatial", "temporal"])
@pytest.mark.parametrize("seed", range(8))
def test_the_pruned_search_finds_the_best_of_all_paths(seed, mode):
    problem = Problem(seed, mode)
    values = problem.every_value()
    ranked = sorted(values, key=values.get)
    for current in (None, problem.path(ranked[3]), problem.path(ranked[-1])):
        found = problem.search(current)
        assert values[tuple(found.vertices)] == pytest.approx(values[ranked[0]], abs=1e-4)
        assert found.events.tolist() == problem.path(tuple(found.vertices)).events.tolist()


def test_a_tie_keeps_the_current_path():
    problem = Problem(0, "none")
    best = problem.search(None)
    assert problem.search(best) is best


@pytest.mark.parametrize("seed", range(8))
def test_a_toll_is_paid_for_each_segment_that_changes_its_set(seed):
    problem, toll = Problem(seed, "none"), 0.4
    values = problem.every_value()
    current = max(values, key=values.get)
    tolled = {w: value + toll * np.not_equal(w, current).sum() for w, value in values.items()}
    found = problem.search(problem.path(current), toll)
    assert tolled[tuple(found.vertices)] == pytest.approx(min(tolled.values()), abs=1e-4)
