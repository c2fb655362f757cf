"""The logic graph (paper, IV-C): the task's automata as arrays."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from stl_admm_planner.runtime.arrays import Floats, Ints, starts_of
from stl_admm_planner.runtime.compiled import subroutine
from stl_admm_planner.stl.automaton import FREE_SPACE, Automaton
from stl_admm_planner.stl.labels import bits_of, width_for, words_of
from stl_admm_planner.stl.normal_form import literals, speed_literals
from stl_admm_planner.stl.obligations import Time

ACCEPTING, LACKS, INSTEAD = range(3)  # columns of a location; the last two may be NONE
# Columns of a guard, whose KIND is its side, and of a deadline, whose KIND is a target.
CLOCK, OFFSET, THETA, KIND, END = range(5)
NONE = -1


class Runs(NamedTuple):
    """Item `i` has the numbers `values[start[i] : start[i + 1]]`."""

    start: Ints
    values: Ints


class Logic(NamedTuple):
    """A target is a condition that may be owed."""

    locations: Ints
    labels: Ints  # words, for each location
    owed: Ints  # words, for each location
    clashes: Ints  # words, for each location: bounds on the velocity that its own rule out
    dwells: Floats  # of each location
    events: Floats  # that each location still needs; infinite at a dead end
    live: Runs  # the clocks of each location
    leaving: Runs  # the edges of each location
    leads_to: Ints  # for each edge
    gates: Ints  # for each edge, a condition or NONE
    asserts: Ints  # words, for each edge
    resets: Runs  # the clocks of each edge
    guard_start: Ints
    guards: Floats
    deadline_start: Ints
    deadlines: Floats
    targets: Ints  # the condition that each is


def pack_logic(automaton: Automaton) -> Logic:
    locations, edges = automaton.locations, automaton.edges
    width, owed = width_for(len(automaton.conditions)), 0
    for location in locations:
        owed |= location.owed if location.edges else 0
    # Staying out of a region is rarely far away, so it gives the search no guidance.
    targets = [b for b in bits_of(owed) if any(i for _, i in literals(automaton.conditions[b]))]
    number = {bit: index for index, bit in enumerate(targets)}

    # Giving up a speed bound gains time anywhere, so no gate keeps it.
    slow = sum(1 << bit for bit, each in enumerate(automaton.conditions) if speed_literals(each))

    def timed(time: Time, kind: int, end: float = 0.0) -> tuple[float, ...]:
        return time.clock, time.offset, time.theta, kind, end

    deadlines = [
        [
            timed(time, number.get(label.bit_length() - 1, NONE), end)
            for time, label, end in each.deadlines
            if not time.clock or each.live >> time.clock & 1
        ]
        for each in locations
    ]
    return Logic(
        np.array([(s.accepting, s.lacks.bit_length() - 1, s.instead) for s in locations], np.int64),
        words_of((each.label | FREE_SPACE for each in locations), width),
        words_of((each.owed for each in locations), width),
        words_of((automaton.clashing(each.label & slow, slow) for each in locations), width),
        np.array([each.dwell if each.dwell < np.inf else 0.0 for each in locations]),
        np.array([location.events for location in locations]),
        _runs([list(bits_of(location.live)) for location in locations]),
        _runs([location.edges for location in locations]),
        np.array([edge.target for edge in edges], np.int64),
        np.array([(edge.gate & ~slow).bit_length() - 1 for edge in edges], np.int64),
        words_of((edge.asserts for edge in edges), width),
        _runs([list(bits_of(edge.resets)) for edge in edges]),
        starts_of(edge.guards for edge in edges),
        _table(timed(time, side) for edge in edges for side, time in edge.guards),
        starts_of(deadlines),
        _table(chain.from_iterable(deadlines)),
        np.array(targets, np.int64),
    )


@subroutine
def is_among(runs: Runs, item: int, value: int) -> bool:
    found = False
    for entry in range(runs.start[item], runs.start[item + 1]):
        found |= runs.values[entry] == value
    return found


def live_clocks(logic: Logic, states: Iterable[Sequence[int]]) -> Runs:
    """The clocks of each of some states of the whole task."""
    start, values = logic.live.start.tolist(), logic.live.values.tolist()
    return _runs(
        [[c for at in state for c in values[start[at] : start[at + 1]]] for state in states]
    )


def _runs(items: Sequence[Sequence[int]]) -> Runs:
    return Runs(starts_of(items), np.fromiter(chain.from_iterable(items), np.int64))


def _table(rows: Iterable[tuple[float, ...]]) -> Floats:
    return np.array(list(rows), float).reshape(-1, 5)
