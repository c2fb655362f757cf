"""A route: a walk through cells and automaton states, with the events on the way."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from stl_admm_planner.graph.schedule import NO_EVENT, PastEvent, Schedule, Taken, schedule_of
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.stl.automaton import Automaton, State

_START = np.zeros(3)


class Step(NamedTuple):
    """Stay in a cell, true to the label of an automaton state, up to `point`. Then take `event`.

    The cell may be in the roadmap's annex. A step across a boundary takes events on the way.
    """

    cell: int
    state: State
    label: int
    event: int
    point: Floats
    crossing: tuple[int, ...] | None = None

    def ending(self, event: int, point: Floats) -> "Step":
        return Step(self.cell, self.state, self.label, event, point, self.crossing)


@dataclass(frozen=True)
class Route:
    """The last of `steps` has no event. Each step of `tail` begins with its event, at rest."""

    past: tuple[PastEvent, ...]
    steps: tuple[Step, ...]
    tail: tuple[Step, ...] = ()
    past_label: int = 0  # the conditions that the route relies on before time zero

    @property
    def key(self) -> tuple[Any, ...]:
        steps = ((step.cell, step.event, step.crossing) for step in (*self.steps, *self.tail))
        return self.past, *steps

    @property
    def points(self) -> Floats:
        """The start, and then where each step ends."""
        return np.concatenate([_START, *(step.point for step in self.steps)]).reshape(-1, 3)

    def with_steps(self, steps: Iterable[Step]) -> "Route":
        return Route(self.past, tuple(steps), self.tail, self.past_label)

    @property
    def stages(self) -> list[int]:
        """For each step, the number of the steps' events that come before it."""
        return [*accumulate((step.event != NO_EVENT for step in self.steps[:-1]), initial=0)]

    def schedule(
        self, automaton: Automaton, horizon: float, events: Sequence[int] | None = None
    ) -> Schedule:
        """The bounds on the knot times, perhaps with other `events` in place of the steps' own."""
        events = [step.event for step in self.steps] if events is None else events
        taken = [Taken(event, m, m) for m, event in enumerate(events, 1) if event != NO_EVENT]
        for m, step in enumerate(self.steps):
            taken += [Taken(event, m, m + 1) for event in step.crossing or ()]
        taken.sort(key=lambda each: each[1:])
        tail = [step.event for step in self.tail]
        return schedule_of(automaton, self.past, taken, len(events), tail, horizon)
