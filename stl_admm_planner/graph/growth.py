"""Chooses the part of the feasibility graph to build, since the whole is exponential in the task.

A beam unfolds the automata from their start states. It drops a run whose labels hold nowhere in
reach, or whose guards come too soon for the distances. What is left says only which vertices
exist. ADMM's path search chooses among them.
"""

import heapq
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from stl_admm_planner.graph.pareto import MarginRange
from stl_admm_planner.graph.reach import Place, Reach
from stl_admm_planner.graph.schedule import NO_EVENT
from stl_admm_planner.runtime.arrays import Bools, Floats, Ints
from stl_admm_planner.stl.automaton import Automaton, State
from stl_admm_planner.stl.labels import bits_of
from stl_admm_planner.stl.obligations import AFTER, ORIGIN

_SHIFTS = 400  # temporal margins, for all of which a run is timed at once
_SHARE_OF_A_STATE = 16  # one state at one place takes at most one in so many of the beam


class Run(NamedTuple):
    """A run of the automata, which `event` took from `before` into `state`, at `place`."""

    before: "Run | None"
    event: int
    state: State
    place: Place
    times: Floats  # the earliest, for each temporal margin that its guards still allow
    resets: dict[int, Floats]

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
        """The most promising first. `beam` runs go on for each number of events still needed."""
        automaton, (low, high, reward) = self.automaton, self.temporal
        shifts = np.linspace(low, high, _SHIFTS if reward else 1)
        heap: list[tuple[float, float, int, Run]] = []
        order, taken, accepted = count(), Counter[object](), []

        def push(run: Run) -> None:
            needed = sum(automaton.locations[location].events for location in run.state)
            if len(run.times) and needed < np.inf and taken[needed] < beam:
                merit = float((run.times - reward * shifts[: len(run.times)]).min())
                heapq.heappush(heap, (-needed, merit, next(order), run))

        for state in dict.fromkeys(automaton.starts):
            for place in self.reach.places(automaton.label(state), self.end_cells[0], np.zeros(3)):
                push(Run(None, NO_EVENT, state, place, 0 * shifts, {ORIGIN: 0 * shifts}))
        while heap:
            needed, _, _, run = heapq.heappop(heap)
            where = run.state, run.place.cell
            if taken[-needed] < beam and taken[where] * _SHARE_OF_A_STATE < beam:
                check()
                taken.update((-needed, where))
                accepted += self._ended(run, shifts) if automaton.accepts(run.state) else ()
                for longer in self._extended(run, shifts):
                    push(longer)
        return sorted(accepted, key=lambda each: each.seconds - reward * each.theta)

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

    def _extended(self, run: Run, shifts: Floats) -> Iterator[Run]:
        automaton, label = self.automaton, self.automaton.label(run.state)
        for event in automaton.events(run.state):
            state, edge = automaton.after(run.state, event), automaton.edges[event]
            for place, way in self.reach.arrivals(label, run.place, automaton.label(state)):
                times, theta = run.times + self.flight(way), shifts[: len(run.times)]
                due = [each.time for at in state for each in automaton.locations[at].deadlines]
                for side, time in edge.guards:
                    if side == AFTER:
                        since = run.resets[time.clock][: len(times)]
                        times = np.maximum(times, since + time.offset + time.theta * theta)
                    else:
                        due.append(time)
                # Another clock's deadline may yet be met by resetting it later.
                latest = np.full(len(times), self.horizon)
                for time in (each for each in due if each.clock == ORIGIN):
                    latest = np.minimum(latest, time.offset + time.theta * theta)
                times = times[: np.count_nonzero(times <= latest)]
                resets = run.resets | dict.fromkeys(bits_of(edge.resets), times)
                yield Run(run, event, state, place, times, resets)

    def _ended(self, run: Run, shifts: Floats) -> Iterator[Accepted]:
        label, ends = self.automaton.label(run.state), [run.place]
        if self.goal is not None:
            ends = self.reach.places(label, self.end_cells[1], self.goal)
        for end in ends:
            times = run.times + self.flight(self.reach.seconds(label, run.place, end))
            if allowed := np.count_nonzero((times <= self.horizon) & (times < np.inf)):
                best = int((times - self.temporal.reward * shifts[: len(times)])[:allowed].argmin())
                yield Accepted(run, end, float(times[best]), float(shifts[best]))
