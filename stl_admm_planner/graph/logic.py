"""The logic graph: the task's automata as arrays, and product states made on demand."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.runtime.arrays import Floats, Ints
from stl_admm_planner.runtime.compiled import subroutine
from stl_admm_planner.stl.automaton import FREE_SPACE, Automaton
from stl_admm_planner.stl.normal_form import literals
from stl_admm_planner.stl.obligations import Time

MAX_CLOCKS = 62

LABEL, ACCEPTING, LIVE, OWED = range(4)  # columns of a location, and of a product state
VECTOR = 4  # in a product state, its components' locations follow
TARGET, RESETS, ASSERTS = range(3)  # columns of an edge
CLOCK, OFFSET, THETA, KIND = range(4)  # of a guard (KIND: its side) or deadline (KIND: a target)


class Logic(NamedTuple):
    """A target is a condition that may be owed. OWED has one bit for each entry of `targets`."""

    locations: Ints
    edge_start: Ints
    location_edges: Ints
    edges: Ints
    guard_start: Ints
    guards: Floats
    deadline_start: Ints
    deadlines: Floats
    targets: Ints  # the label bit of each
    dwells: Floats  # of each location


def pack_logic(automaton: Automaton) -> Logic:
    locations, edges = automaton.locations, automaton.edges
    used = owed = 0
    for location in locations:
        used |= location.live
        owed |= location.owed
    clocks = [0, *_bits(used)]
    if len(clocks) > MAX_CLOCKS:
        raise InputError("task", f"needs more than {MAX_CLOCKS} clocks")
    # Staying out of a region is rarely far away, so it gives the search no guidance.
    targets = [b for b in _bits(owed) if any(i for _, i in literals(automaton.conditions[b]))]

    def renumbered(mask: int, numbers: list[int]) -> int:
        return sum(1 << new for new, old in enumerate(numbers) if mask >> old & 1)

    def timed(time: Time, kind: int) -> tuple[float, ...]:
        return clocks.index(time.clock), time.offset, time.theta, kind

    def target(label: int) -> int:
        return renumbered(label, targets).bit_length() - 1

    deadlines = [
        [timed(time, target(label)) for time, label in each.deadlines if time.clock in clocks]
        for each in locations
    ]
    return Logic(
        _table(
            (s.label, s.accepting, renumbered(s.live, clocks), renumbered(s.owed, targets))
            for s in locations
        ),
        np.cumsum([0, *(len(location.edges) for location in locations)]),
        np.array([edge for location in locations for edge in location.edges], np.int64),
        _table((edge.target, renumbered(edge.resets, clocks), edge.asserts, 0) for edge in edges),
        np.cumsum([0, *(len(edge.guards) for edge in edges)]),
        np.array([timed(t, side) for e in edges for side, t in e.guards], float).reshape(-1, 4),
        np.cumsum([0, *map(len, deadlines)]),
        np.array([row for rows in deadlines for row in rows], float).reshape(-1, 4),
        np.array([1 << bit for bit in targets], np.int64),
        np.nan_to_num([location.dwell for location in locations], posinf=0.0),
    )


@subroutine
def intern_state(logic: Logic, states: Ints, slots: Ints, count: int) -> int:
    """The number of the product state whose locations stand in row `count` of `states`.

    That is `count` itself if the state is new. `slots` is a hash table of numbers plus one.
    """
    code = 0
    for column in range(VECTOR, states.shape[1]):
        code = (code * 1_000_003 + states[count, column]) & 0xFFFF_FFFF_FF
    slot = (code ^ code >> 17) % len(slots)
    while slots[slot]:
        known, same = slots[slot] - 1, True
        for column in range(VECTOR, states.shape[1]):
            same &= states[known, column] == states[count, column]
        if same:
            return known
        slot = (slot + 1) % len(slots)
    slots[slot] = count + 1
    label, accepting, live, owed = FREE_SPACE, 1, 0, 0
    for column in range(VECTOR, states.shape[1]):
        location = states[count, column]
        label |= logic.locations[location, LABEL]
        accepting &= logic.locations[location, ACCEPTING]
        live |= logic.locations[location, LIVE]
        owed |= logic.locations[location, OWED]
    states[count, LABEL], states[count, ACCEPTING] = label, accepting
    states[count, LIVE], states[count, OWED] = live, owed
    return count


def _bits(mask: int) -> list[int]:
    return [bit for bit in range(mask.bit_length()) if mask >> bit & 1]


def _table(rows: Iterable[tuple[int, ...]]) -> Ints:
    return np.array(list(rows), np.int64).reshape(-1, 4)
