"""Chooses the part of the feasibility graph to build, since the whole is exponential in the task.

A beam unfolds the automata from their start states. It drops a run whose labels hold nowhere in
reach, or whose guards come too soon for the distances. What is left says only which vertices
exist. ADMM's path search chooses among them.
"""

import heapq
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from stl_admm_planner.graph.pareto import MarginRange
from stl_admm_planner.graph.reach import Place, Reach
from stl_admm_planner.graph.schedule import NO_EVENT, Schedule, largest_shift
from stl_admm_planner.runtime.arrays import Bools, Floats, Ints
from stl_admm_planner.stl.automaton import Automaton, State
from stl_admm_planner.stl.labels import bits_of
from stl_admm_planner.stl.obligations import AFTER, BEFORE, ORIGIN, Guard

_ALIKE = 3  # ways into one state and cell, after which another must be better

_Bound = tuple[int, int, float, float]  # a row of a `Schedule`, with a knot for each event


class Run(NamedTuple):
    """A run of the automata, which `event` took from `before` into `state`, at `place`."""

    before: "Run | None"
    event: int
    state: State
    place: Place
    cells: tuple[int, ...]  # of its places, each once for as long as it stays there
    flights: tuple[float, ...]  # estimates of the seconds between its events
    times: tuple[float, ...]  # the earliest, of its start and each event
    bounds: tuple[_Bound, ...]
    resets: dict[int, int]  # the last event that reset each clock

    def stages(self) -> list["Run"]:
        stages = [self]
        while (before := stages[-1].before) is not None:
            stages.append(before)
        return stages[::-1]


class Accepted(NamedTuple):
    """A whole run, with estimates of the seconds that it takes and of its temporal margin."""

    run: Run
    end: Place
    seconds: float
    theta: float


@dataclass(frozen=True)
class Growth:
    """`temporal` is in seconds. `flight` gives the time for a way, from that at full speed."""

    automaton: Automaton
    reach: Reach
    end_cells: tuple[Ints, Ints]
    goal: Floats | None
    horizon: float
    temporal: MarginRange
    flight: Callable[[float], float]

    def runs(self, beam: int, check: Callable[[], None]) -> list[Accepted]:
        """The most promising first. `beam` runs go on for each count of events past and to come."""
        automaton, reward = self.automaton, self.temporal.reward
        heap: list[tuple[float, int, float, int, Run]] = []
        order, taken, accepted = count(), Counter[object](), list[Accepted]()
        merits = defaultdict[object, dict[tuple[int, ...], float]](dict)
        shortest = best = np.inf  # the events and the merit of accepted runs

        def push(run: Run) -> None:
            done = len(run.flights)
            events = done + sum(automaton.locations[at].events for at in run.state)
            if events < np.inf and (theta := self._theta(run)) >= self.temporal.low:
                merit = run.times[-1] - reward * theta  # which only grows along a run
                heapq.heappush(heap, (events, done, merit, next(order), run))

        for state, place in self._starts(beam).items():
            push(Run(None, NO_EVENT, state, place, (place.cell,), (), (0.0,), (), {ORIGIN: 0}))
        while heap:
            events, done, merit, _, run = heapq.heappop(heap)
            alike = merits[run.state, run.place.cell]
            better = [cells for cells, other in alike.items() if other <= merit]
            if taken[events, done] == beam or len(better) >= _ALIKE or run.cells in better:
                continue
            if events > shortest and merit >= best:  # more events must pay
                continue
            check()
            taken[events, done] += 1
            alike[run.cells] = merit
            for whole in self._ended(run) if automaton.accepts(run.state) else ():
                accepted.append(whole)
                shortest, best = min(shortest, events), min(best, self._merit(whole))
            for longer in self._extended(run):
                push(longer)
        return sorted(accepted, key=self._merit)

    def vertices(self, runs: Sequence[Accepted], detour: float) -> dict[State, Bools]:
        """For each state of some runs, the cells that are no great `detour` while it lasts."""
        cells: dict[State, Bools] = {}
        for run, end, _, _ in runs:
            stages = run.stages()
            ways = pairwise([*(stage.place for stage in stages), end])
            for stage, way in zip(stages, ways, strict=True):
                near = self.reach.between(self.automaton.label(stage.state), *way, detour)
                cells[stage.state] = near | cells.get(stage.state, False)
        return cells

    def _starts(self, most: int) -> dict[State, Place]:
        """The robot rests at its start before time zero, so it may have met some deadlines then."""
        automaton, pending, starts = self.automaton, [*self.automaton.starts], dict[State, Place]()
        while pending and len(starts) < most + len(automaton.starts):
            if (state := pending.pop()) in starts:
                continue
            for place in self.reach.places(automaton.label(state), self.end_cells[0], np.zeros(3)):
                starts[state] = place
                for event in automaton.events(state):
                    edge = automaton.edges[event]
                    is_due = all(s == BEFORE and time.clock == ORIGIN for s, time in edge.guards)
                    if edge.guards and is_due and not edge.resets:
                        pending.append(automaton.after(state, event))
        return starts

    def _extended(self, run: Run) -> Iterator[Run]:
        automaton, label, knot = self.automaton, self.automaton.label(run.state), len(run.times)
        for event in automaton.events(run.state):
            state, edge = automaton.after(run.state, event), automaton.edges[event]
            for place, way in self.reach.arrivals(label, run.place, automaton.label(state)):
                flight = self.flight(way)
                cells = run.cells + (place.cell,) * (place.cell != run.place.cell)
                waits = (
                    run.times[run.resets[time.clock]] + time.offset
                    for side, time in edge.guards
                    if side == AFTER
                )
                yield Run(
                    run, event, state, place, cells, (*run.flights, flight),
                    (*run.times, max([run.times[-1] + flight, *waits])),
                    run.bounds + _bounds(edge.guards, run.resets, knot),
                    run.resets | dict.fromkeys(bits_of(edge.resets), knot),
                )  # fmt: skip

    def _ended(self, run: Run) -> Iterator[Accepted]:
        label, ends = self.automaton.label(run.state), [run.place]
        if self.goal is not None:
            ends = self.reach.places(label, self.end_cells[1], self.goal)
        for end in ends:
            if (way := self.reach.seconds(label, run.place, end)) < np.inf:
                flight = self.flight(way)
                theta = self._theta(run._replace(flights=(*run.flights, flight)))
                if theta >= self.temporal.low:
                    yield Accepted(run, end, run.times[-1] + flight, theta)

    def _theta(self, run: Run) -> float:
        """The temporal margin that a run leaves, with the deadlines that are still to be met."""
        knot, locations = len(run.flights), self.automaton.locations
        due = [(BEFORE, each.time) for at in run.state for each in locations[at].deadlines]
        rows = [*run.bounds, *_bounds(due, run.resets, knot), (0, knot, 0.0, self.horizon)]
        earlier, later, shares, limits = zip(*rows, strict=True)
        schedule = Schedule(
            np.array(earlier), np.array(later), np.array(shares, float), np.array(limits, float)
        )
        return largest_shift(schedule, np.array(run.flights, float), float(self.temporal.high))

    def _merit(self, whole: Accepted) -> float:
        return whole.seconds - self.temporal.reward * whole.theta


def _bounds(guards: Sequence[Guard], resets: dict[int, int], knot: int) -> tuple[_Bound, ...]:
    return tuple(
        (resets[time.clock], knot, -time.theta, time.offset)
        if side == BEFORE
        else (knot, resets[time.clock], time.theta, -time.offset)
        for side, time in guards
        if time.clock in resets
    )
