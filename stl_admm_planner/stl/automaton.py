"""Compiles a task into a network of timed automata, one for each independent part.

The task's automaton is their product, which is never built whole: a product state has one
location of each component, and a transition moves one component. The robot must meet a
location's label for as long as it is there, and may rest for ever where every location accepts.
"""

import functools
import operator
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import permutations, product
from math import inf, prod
from typing import Any, NamedTuple

from stl_admm_planner.errors import InputError
from stl_admm_planner.stl.labels import bits_of
from stl_admm_planner.stl.normal_form import speed_literals
from stl_admm_planner.stl.obligations import (
    AFTER,
    ORIGIN,
    All,
    Choice,
    Deadline,
    Guard,
    Obligation,
    Stays,
    Time,
)
from stl_admm_planner.stl.syntax import Always, Formula, Not, parts_of
from stl_admm_planner.stl.translation import Translation

MAX_LOCATIONS, MAX_NESTED = 10_000, 500  # of one component, and the operators in it
# Past so many locations a part is built again with one stay for each operator, which is far
# smaller but loses some ways to meet it. A first try, and then one for tasks that need more.
SIMPLE, THOROUGH = 120, 1500
_FEW_CURFEWS = 4  # timed keep-outs, up to which each is switched on and off like any other stay
MAX_STARTS = 4096
FREE_SPACE = 1  # the label bit that every location has
_LARGE_SIDE = 3  # a disjunction with a side of this many parts is not multiplied out

State = tuple[int, ...]


class Edge(NamedTuple):
    component: int
    target: int
    guards: tuple[Guard, ...]
    resets: int
    asserts: int  # conditions that must hold from the moment when it is taken
    gate: int  # a condition that it gives up, which is of use only where that is about to fail


@dataclass
class Location:
    label: int
    accepting: bool
    deadlines: list[Deadline]
    edges: list[int] = field(default_factory=list)
    live: int = 0  # clocks that may be read before they are next reset
    owed: int = 0  # conditions that every accepted continuation comes to hold
    dwell: float = 0.0  # seconds of dwelling that lie between here and the end of the part
    events: float = 0.0  # the fewest that lie between here and a location that accepts
    lacks: int = 0  # the condition of a curfew, which must fail for as long as the robot is here
    instead: int = -1  # where to begin, if this label does not hold at first


class Automaton:
    """The timed automata of a task in normal form. Locations and edges are numbered throughout."""

    def __init__(
        self,
        task: Formula,
        elapsed: float = 0.0,
        check: Callable[[], None] = lambda: None,
        can_meet: Callable[[list[Formula]], bool] = lambda _: True,
        lazy: bool = False,
        many: int = THOROUGH,
        spread: float = 0.0,
    ) -> None:
        """Time zero is `elapsed` seconds into the mission. `check` is called often, to stop it.

        Locations whose conditions `can_meet` nowhere are left out, which keeps sequences small.
        `lazy` automata suit the timed search alone: they have curfews, and begin `instead`.
        """
        translation = Translation(spread)
        self._elapsed, self._check, self._lazy = elapsed, check, lazy
        self.conditions, self.bits = translation.conditions, translation.bits
        self._can_hold = functools.cache(
            lambda label: can_meet([self.conditions[bit] for bit in bits_of(label)])
        )
        self.locations: list[Location] = []
        self.edges: list[Edge] = []
        self._idle: list[int] = []
        self._many, self.is_simplified = many, False
        timed = [part for part in parts_of(task) if lazy and _is_curfew(part)]
        timed = timed if len(timed) > _FEW_CURFEWS else []
        others = [part for part in parts_of(task) if not (timed and _is_curfew(part))]
        starts = [self._add_operand(translation, each) for each in others]
        starts += [
            self._add_curfew(translation, each) for each in timed if isinstance(each, Always)
        ]
        self.starts, self.least_gap = _combinations(starts), translation.least_gap
        self._propagate()

    @functools.cached_property
    def mentions(self) -> list[int]:
        """For each component, the conditions that any of its locations has."""
        found = [0] * len(self._idle)
        for edge in self.edges:
            found[edge.component] |= self.locations[edge.target].label
        for start in self.starts:
            for component, location in enumerate(start):
                found[component] |= self.locations[location].label
        return found

    @functools.cached_property
    def invariant(self) -> int:
        """The conditions that hold from beginning to end, in every run."""
        fixed = (
            self.label(tuple(i for i in s if not self.locations[i].edges)) for s in self.starts
        )
        return functools.reduce(operator.and_, fixed, -1) if self.starts else FREE_SPACE

    def label(self, state: State) -> int:
        label = FREE_SPACE
        for location in state:
            label |= self.locations[location].label
        return label

    def clashing(self, label: int, among: int) -> int:
        """Those of some conditions that surely cannot hold together with a label."""
        return sum(1 << bit for bit in bits_of(among) if not self._can_hold(label | 1 << bit))

    def accepts(self, state: State) -> bool:
        return all(self.locations[location].accepting for location in state)

    def events(self, state: State) -> Iterator[int]:
        for location in state:
            yield from self.locations[location].edges

    def after(self, state: State, event: int) -> State:
        edge = self.edges[event]
        return (*state[: edge.component], edge.target, *state[edge.component + 1 :])

    def can_accept(self, holding: Collection[int]) -> bool:
        """Whether each part can be met alone, by way of labels that some place is `holding`."""
        possible = functools.cache(lambda label: any(not label & ~holds for holds in holding))

        @functools.cache
        def leads_on(start: int) -> bool:
            seen, pending = {start}, [start]
            while pending:
                location = self.locations[pending.pop()]
                if location.instead >= 0 and location.instead not in seen:
                    seen.add(location.instead)
                    pending.append(location.instead)
                if possible(location.label):
                    if location.accepting:
                        return True
                    targets = {self.edges[edge].target for edge in location.edges} - seen
                    seen |= targets
                    pending += targets
            return False

        return any(all(map(leads_on, start)) for start in self.starts)

    def _add_operand(self, translation: Translation, operand: Formula) -> list[State]:
        sizes = len(self.locations), len(self.edges), len(self._idle)
        translation.single_stays, self._most = False, self._many
        try:
            return self._add_all(translation.parts(operand) or [All()])
        except InputError:
            del self.locations[sizes[0] :], self.edges[sizes[1] :], self._idle[sizes[2] :]
            translation.single_stays, self._most = True, MAX_LOCATIONS
            self.is_simplified = self._many < THOROUGH
            return self._add_all(translation.parts(operand))

    def _add_curfew(self, translation: Translation, formula: Always) -> list[State]:
        curfew, self._most = translation.curfew(formula), MAX_LOCATIONS
        (out,) = self._add_component(curfew)
        passing = [self.edges[edge].target for edge in self.locations[out].edges]
        self.locations[out].instead = passing[0]
        for location in passing:
            self.locations[location].lacks = curfew.keeps_out
        return [(out,)]

    def _add_all(self, parts: Sequence[Obligation]) -> list[State]:
        """Add the components of a conjunction, and return their initial states."""
        return _combinations([self._add(part) for part in parts])

    def _add(self, part: Obligation) -> list[State]:
        sides = [s for s in part.parts if isinstance(s, All)] if isinstance(part, Choice) else []
        if all(len(side.parts) < _LARGE_SIDE for side in sides):
            return [(location,) for location in self._add_component(part)]
        first = len(self._idle)
        begun = [(len(self._idle), self._add_all(side.parts)) for side in sides]
        return [
            (*self._idle[first:offset], *start, *self._idle[offset + len(start) :])
            for offset, starts in begun
            for start in starts
        ]

    def _add_component(self, part: Obligation) -> list[int]:
        """Explore one obligation's states, and return its initial locations."""
        if _operators(part) > MAX_NESTED:
            raise InputError("task", f"nests more than {MAX_NESTED} temporal operators in one")
        numbers: dict[Any, int] = {}
        pending: list[Any] = []

        def number(state: Any) -> int:
            self._check()
            if state not in numbers:
                if len(numbers) >= self._most:
                    raise InputError("task", f"needs more than {self._most:,} automaton states")
                numbers[state] = len(self.locations)
                pending.append(state)
                self.locations.append(
                    Location(part.label(state), part.can_rest(state), part.deadlines(state))
                )
            return numbers[state]

        component = len(self._idle)
        idle: Any = part.idle
        self._idle.append(number(idle))
        initial = [
            number(closed.state)
            for opened in part.on(idle, Time(ORIGIN, -self._elapsed, -1))
            for closed in part.off(opened.state, Time(ORIGIN, -self._elapsed, 1))
        ]
        for state in pending:
            for move in part.steps(state):
                if move.asserts and not self._can_hold(part.label(move.state)):
                    continue
                edge = Edge(component, number(move.state), move.guards, *move[2:])
                self.locations[numbers[state]].edges.append(len(self.edges))
                self.edges.append(edge)
        initial = self._merge_alike(initial)
        for first, other in permutations(initial) if self._lazy and len(initial) == 2 else ():
            location = self.locations[first]
            gates = {self.edges[edge].gate for edge in location.edges}
            if isinstance(part, Stays) and location.label and gates == {location.label}:
                location.instead = other  # it can always change over later
                return [first]
        return initial

    def _merge_alike(self, initial: list[int]) -> list[int]:
        """Let initial locations with one label share a location, so the choice is made late."""
        groups: dict[int, list[int]] = {}
        for index in dict.fromkeys(initial):
            groups.setdefault(self.locations[index].label, []).append(index)
        merged = []
        for label, group in groups.items():
            if len(group) == 1:
                merged.append(group[0])
                continue
            members = [self.locations[index] for index in group]
            deadlines = []
            if all(member.deadlines for member in members):
                deadlines = [Deadline(max(min(member.deadlines).time for member in members), 0)]
            edges = [edge for member in members for edge in member.edges]
            merged.append(len(self.locations))
            self.locations.append(
                Location(label, any(member.accepting for member in members), deadlines, edges)
            )
        return merged

    def _propagate(self) -> None:
        """Work out each location's live clocks and what it owes, backwards to a fixed point."""
        everything = (1 << len(self.conditions)) - 1
        for location in self.locations:
            location.owed, location.dwell, location.events = everything, inf, inf
        changed = True
        while changed:
            changed = False
            for location in reversed(self.locations):
                live, owed = 0, 0 if location.accepting else everything
                dwell, events = inf if location.edges else 0.0, 0.0 if location.accepting else inf
                for edge in (self.edges[index] for index in location.edges):
                    target = self.locations[edge.target]
                    owed &= target.label | target.owed
                    live |= target.live & ~edge.resets
                    wait = 0.0
                    for side, time in edge.guards:
                        live |= (1 << time.clock) & ~1
                        wait = max(wait, time.offset * (side == AFTER and time.clock != ORIGIN))
                    dwell, events = min(dwell, wait + target.dwell), min(events, 1 + target.events)
                before = location.live, location.owed, location.dwell, location.events
                changed |= (live, owed, dwell, events) != before
                location.live, location.owed = live, owed
                location.dwell, location.events = dwell, events


def _operators(part: Obligation) -> int:
    if isinstance(part, Stays):
        return 1 + _operators(part.inner)
    return sum(map(_operators, part.parts)) if isinstance(part, All) else 1


def _is_curfew(part: Formula) -> bool:
    """Whether a part keeps the robot out of some regions for only some of the time."""
    if not isinstance(part, Always) or (part.first, part.last) == (0, inf):
        return False
    keeps_out = all(isinstance(each, Not) for each in parts_of(part.operand))
    return keeps_out and not speed_literals(part)


def _combinations(starts: list[list[State]]) -> list[State]:
    if prod(map(len, starts)) > MAX_STARTS:
        raise InputError("task", f"can begin in more than {MAX_STARTS} different ways")
    return [sum(combination, ()) for combination in product(*starts)]
