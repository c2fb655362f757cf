"""States of the whole task, made as the search comes to them: a location of each automaton."""

from typing import NamedTuple

from stl_admm_planner.graph.logic import ACCEPTING, LACKS, NONE, Logic
from stl_admm_planner.runtime.arrays import Ints
from stl_admm_planner.runtime.compiled import inlined, kernel, subroutine
from stl_admm_planner.search.roadmap import Roadmap
from stl_admm_planner.stl.labels import has_bit

MAX_RUNNING = 62  # clocks at one time


class States(NamedTuple):
    vectors: Ints  # the locations, and last the number of an itinerary's stops that are made
    slots: Ints  # a hash table of the states' numbers, plus one
    needs: Ints  # words: the conditions that must hold
    lacks: Ints  # words: those that must not
    owed: Ints  # words
    clocks: Ints  # how many are running, and then which
    accepting: Ints


@subroutine
def intern(states: States, count: int) -> int:
    """The number of the state whose vector stands in row `count`: that number, if it is new."""
    vectors, slots, code = states.vectors, states.slots, 0
    for column in range(vectors.shape[1]):
        code = (code * 1_000_003 + vectors[count, column]) & 0xFFFF_FFFF_FF
    slot = (code ^ code >> 17) % len(slots)
    while slots[slot]:
        known, same = slots[slot] - 1, True
        for column in range(vectors.shape[1]):
            same &= vectors[known, column] == vectors[count, column]
        if same:
            return known
        slot = (slot + 1) % len(slots)
    slots[slot] = count + 1
    return count


@kernel
def rehash(states: States, count: int) -> None:
    for slot in range(len(states.slots)):
        states.slots[slot] = 0
    for state in range(count):
        intern(states, state)


@subroutine
def describe(states: States, logic: Logic, state: int) -> None:
    """Work out a new state's rows from its vector.

    With too many clocks, or with bounds on the velocity that clash, it can hold nowhere.
    """
    running, states.accepting[state] = 0, 1
    for component in range(states.vectors.shape[1] - 1):
        location = states.vectors[state, component]
        states.accepting[state] &= logic.locations[location, ACCEPTING]
        for word in range(states.needs.shape[1]):
            states.needs[state, word] |= logic.labels[location, word]
            states.owed[state, word] |= logic.owed[location, word]
        bit = logic.locations[location, LACKS]
        if bit != NONE:
            states.lacks[state, bit >> 6] |= 1 << (bit & 63)
        for entry in range(logic.live.start[location], logic.live.start[location + 1]):
            if running == MAX_RUNNING:
                states.lacks[state, 0] = -1
            else:
                running += 1
                states.clocks[state, running] = logic.live.values[entry]
    states.clocks[state, 0] = running
    for component in range(states.vectors.shape[1] - 1):
        for word in range(states.needs.shape[1]):
            if logic.clashes[states.vectors[state, component], word] & states.needs[state, word]:
                states.lacks[state, 0] = -1


@inlined
def suits(states: States, state: int, holds: Ints, cell: int) -> bool:
    wrong = 0
    for word in range(holds.shape[1]):
        wrong |= states.needs[state, word] & ~holds[cell, word]
        wrong |= states.lacks[state, word] & holds[cell, word]
    return wrong == 0


@subroutine
def can_be_at(states: States, state: int, roadmap: Roadmap, node: int) -> bool:
    for entry in range(roadmap.node_start[node], roadmap.node_start[node + 1]):
        if suits(states, state, roadmap.holds, roadmap.node_cells[entry]):
            return True
    return False


@subroutine
def fails_at(roadmap: Roadmap, node: int, bit: int) -> bool:
    """Whether a node is in a cell where a condition does not hold."""
    for entry in range(roadmap.node_start[node], roadmap.node_start[node + 1]):
        if not has_bit(roadmap.holds, roadmap.node_cells[entry], bit):
            return True
    return False
