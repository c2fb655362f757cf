"""The pairs of a mission's places between which its plan is likely to fly.

This only chooses where lanes go. A wrong guess costs some length, and never a plan.
"""

from collections.abc import Collection, Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np

from stl_admm_planner.runtime.arrays import Bools, Floats
from stl_admm_planner.stl.normal_form import literals, normal_form
from stl_admm_planner.stl.syntax import Always, And, Eventually, Formula, Or, Region, Until

START, GOAL = 0, 1  # unlike any region's name

Place = int | str

_NEIGHBOURS = 3  # that a visit gets before it and after it, where the task leaves a choice
_MOST_VISITS = 64  # each costs a search or two, and their lanes slow the planner's own


class _Visit(NamedTuple):
    place: Place
    early: float
    late: float
    after: tuple[int, ...]  # the visits in whose scope it is asked for


def successions(task: Formula, places: Mapping[Place, Floats]) -> list[tuple[Place, Place]]:
    """Each visit with the nearest of those that the task lets come just before or after it."""
    if len(places) <= _NEIGHBOURS + 1:  # all are neighbours
        return list(combinations(places, 2))
    order = _Order(normal_form(task), places)
    if len(order.visits) > _MOST_VISITS:
        return []
    names = [visit.place for visit in order.visits]
    points = np.array([places[name] for name in names]).reshape(len(names), 1, 3)
    apart = np.linalg.norm(points - points.swapaxes(0, 1), axis=2)
    apart[~order.may_follow() | (apart == 0)] = np.inf
    pairs = {
        (min(visit, other), max(visit, other))
        for distances in (apart, apart.T)
        for visit, row in enumerate(distances)
        for other in row.argsort(kind="stable")[:_NEIGHBOURS].tolist()
        if row[other] < np.inf
    }
    found = [(names[a], names[b]) for a, b in sorted(pairs)]
    return list({frozenset(pair): pair for pair in found}.values())


class _Order:
    """The visits that a task in normal form asks for, and what it says of their order."""

    def __init__(self, task: Formula, places: Collection[Place]) -> None:
        self.visits: list[_Visit] = []
        self._places = places
        self._gates: list[tuple[int, set[str]]] = []  # a visit, and the places closed until it
        self._add(START, -np.inf, -np.inf, ())
        self._add(GOAL, np.inf, np.inf, ())
        self._read(task, 0.0, 0.0, ())

    def may_follow(self) -> Bools:
        """Whether the column's visit can be the next after the row's."""
        early, late = np.array([(v.early, v.late) for v in self.visits]).reshape(-1, 2).T
        before = late[:, None] <= early
        for index, visit in enumerate(self.visits):
            before[list(visit.after), index] = True
        for key, closed in self._gates:
            before[key] |= np.array([v.place in closed for v in self.visits]) & ~before[:, key]
        for middle in range(len(before)):
            before |= before[:, [middle]] & before[middle]
        before &= ~before.T  # the branches of a choice may disagree
        return np.asarray(~before.T & ~(before @ before))

    def _add(self, place: Place, early: float, late: float, after: tuple[int, ...]) -> list[int]:
        if place not in self._places:
            return []
        self.visits.append(_Visit(place, early, late, after))
        return [len(self.visits) - 1]

    def _read(self, task: Formula, early: float, late: float, after: tuple[int, ...]) -> list[int]:
        """Add a formula's visits, and return those that are under way as it begins."""
        now: list[int] = []
        match task:
            case Region(name):
                now = self._add(name, early, late, after)
            case And(operands):
                for each in sorted(operands, key=lambda o: not isinstance(o, Region | Always)):
                    now += self._read(each, early, late, (*after, *now))
            case Or(operands):
                now = [visit for each in operands for visit in self._read(each, early, late, after)]
            case Eventually(first, last, operand) | Always(first, last, operand):
                found = self._read(operand, early + first, late + last, after)
                now = found if isinstance(task, Always) and first == 0 else []
            case Until(first, last, left, right):
                now = self._read(left, early, late + last, after)
                keys = self._read(right, early + first, late + last, (*after, *now))
                closed = {name for name, inside in literals(left) if not inside}
                self._gates += [(key, closed) for key in keys]
        return now
