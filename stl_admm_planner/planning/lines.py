"""What ADMM is given when it must find the route itself: a graph, and a straight line."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby, islice

import numpy as np

from stl_admm_planner.graph.feasibility import FeasibilityGraph, Path, graph_over
from stl_admm_planner.graph.growth import Accepted, Growth
from stl_admm_planner.graph.pareto import MarginRange
from stl_admm_planner.graph.reach import Reach
from stl_admm_planner.graph.schedule import NO_EVENT
from stl_admm_planner.planning.assumptions import Assumption
from stl_admm_planner.planning.budget import Budget
from stl_admm_planner.planning.first_curve import subdivided, through
from stl_admm_planner.planning.mission import Mission
from stl_admm_planner.planning.objective import Objective
from stl_admm_planner.planning.proposal import Proposal
from stl_admm_planner.search.pace import Pace, to_travel_times
from stl_admm_planner.search.roadmap import GOAL, START
from stl_admm_planner.search.terrain import Terrain
from stl_admm_planner.solver.problem import Curve

_BEAM = 48  # at a detail of one
_RUNS, _GRAPHS = 4, 6  # in one graph; and graphs for one terrain
_WIDE, _NARROW = 1.5, 1.02  # the longest way between two events, against the shortest
_NEARLY = 0.98  # of the robustness, within which estimates cannot tell two runs apart
_SLOWER = 1.1  # and likewise of the time
_BIDS = 7  # terrains, in the bisection for the widest that has a run


@dataclass(frozen=True, kw_only=True)
class Line(Proposal):
    """In place of a route, the runs of the automata whose part of the graph is to be built."""

    growth: Growth
    runs: Sequence[Accepted]
    detour: float

    @property
    def key(self) -> tuple[object, ...]:
        stages = (stage for each in self.runs for stage in each.run.stages())
        return self.detour, *((stage.event, stage.place.cell) for stage in stages)

    def graph(self, mission: Mission) -> FeasibilityGraph:
        cells, pairs, growth = self.terrain.cells, self.terrain.pairs, self.growth
        first = [*dict.fromkeys(each.run.stages()[0].state for each in self.runs)]
        return graph_over(
            growth.vertices(self.runs, self.detour), first, mission.automaton, mission.logic,
            cells, pairs, growth.end_cells,
        )  # fmt: skip

    def curve(self, mission: Mission, graph: FeasibilityGraph, refinement: int) -> Curve:
        """From the start to where the plan may end, at an even pace."""
        hops, likeliest = int(graph.layer.hops[graph.layer.starts].min()), self.runs[0]
        states = [stage.state for stage in likeliest.run.stages()]
        hops = hops * len(states) // len(set(states))  # the fewest hops skip repeated visits
        count = mission.options.segments or (hops + 3) * (3 + refinement) // 2
        duration = min(max(likeliest.seconds, mission.units.time), mission.horizon)
        points = np.linspace(np.zeros(3), likeliest.end.point * mission.units.speeds, count + 1)
        return through(mission, points, np.full(count, duration / count))


@dataclass(frozen=True)
class Lines:
    """Proposes graphs: under the likeliest assumptions first, and the most robust first."""

    mission: Mission
    objective: Objective
    budget: Budget
    terrain: Callable[[Assumption, float], Terrain]  # for a spatial robustness
    pace: Callable[[Assumption], Pace]

    def rounds(self, assumptions: Sequence[Assumption]) -> Iterator[list[Proposal]]:
        for assumption in (each for each in assumptions if not each.brake):
            self.budget.enter("search")
            yield [*self._widest_first(assumption._replace(least=np.inf))]

    def _widest_first(self, assumption: Assumption) -> list[Line]:
        """The path search prices each set alone, and is blind to how narrowly two of them meet.

        So the graph is grown on cells that are cut at the widest margin which leaves a run.
        """
        found = self._lines(assumption, 0.0)
        if found and self.mission.scenario.robustness == "spatial":
            low, high = found[0].terrain.margin, found[0].ceiling
            wanted = self.objective.first_bid(low, high)
            for _ in range(_BIDS):
                if low >= _NEARLY * high:
                    break
                wider = self._lines(assumption, wanted)
                found, low, high = (wider + found, wanted, high) if wider else (found, low, wanted)
                wanted = (low + high) / 2
        return found

    def _lines(self, assumption: Assumption, spatial: float) -> list[Line]:
        mission, objective, pace = self.mission, self.objective, self.pace(assumption)
        terrain = self.terrain(assumption, max(spatial, mission.margin.spatial))
        ceiling = objective.ceiling(mission, terrain, mission.size / mission.units.per(1))
        low, high, reward = objective.margins(mission, terrain, ceiling).temporal
        growth = Growth(
            mission.automaton,
            Reach(terrain.cells, terrain.pairs, mission.units.speeds, mission.by_axis),
            (terrain.roadmap.cells_at(START), terrain.roadmap.cells_at(GOAL)),
            mission.goal,
            mission.horizon,
            MarginRange(low * mission.units.time, high * mission.units.time, reward),
            partial(_flight, pace),
        )
        runs = growth.runs(_BEAM * assumption.detail, self.budget.check)
        self.budget.log("%d runs of the automata at a margin of %.3g m", len(runs), terrain.margin)
        return [
            Line(
                terrain, pace, None, ceiling, _NEARLY * (group[0].theta if reward else spatial),
                growth=growth, runs=group, detour=detour,
            )
            for group, detour in islice(_groups(runs), _GRAPHS)
        ]  # fmt: skip


def _groups(runs: Sequence[Accepted]) -> Iterator[tuple[Sequence[Accepted], float]]:
    """Runs that estimates cannot tell apart, for ADMM to choose from, and then their best alone.

    The path search is local, and prices each guard alone. So with much to choose from it may take
    a long way round, or join two runs into one that is worse.
    """
    if runs:  # many repeated visits are the likeliest to fail, so the plainest run comes second
        plainest = min(runs, key=lambda each: len(each.run.flights))
        runs = [runs[0], *sorted(runs[1:], key=lambda each: each is not plainest)]
    while runs:
        best = runs[0]
        alike = [best] + [
            each
            for each in runs[1:_RUNS]
            if each.theta >= _NEARLY * best.theta and each.seconds <= _SLOWER * best.seconds
        ]
        yield alike, _WIDE
        yield [best], _NARROW
        runs = runs[1:]


def respaced(curve: Curve, path: Path, density: float) -> tuple[Curve, Path]:
    """The same curve and sets, with as many segments in each set as the time spent there needs.

    A line's segments crowd where it happened to be feasible, and are too few elsewhere.
    """
    pieces, vertices, events, first = [], [], [], 0
    stays = np.cumsum([0, *((np.diff(path.vertices) != 0) | (path.events[:-1] != NO_EVENT))])
    for _, members in groupby(stays.tolist()):
        last = first + len(list(members))
        time = float(curve.durations[first:last].sum())
        ramp = min(time / 3, 1.0)  # to stop or turn in, at each end
        parts = [time] if time * density < 0.5 else [ramp, time - 2 * ramp, ramp]
        pieces += parts
        vertices += [path.vertices[first]] * len(parts)
        events += [NO_EVENT] * (len(parts) - 1) + [path.events[last - 1]]
        first = last
    return subdivided(curve, np.array(pieces)), Path(np.array(vertices), np.array(events))


def _flight(pace: Pace, distance: float) -> float:
    times = np.array([distance])
    to_travel_times(pace, times)
    return max(float(times[0]), pace.gap)
