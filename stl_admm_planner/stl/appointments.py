"""Breaks up a formula that no one still mission can hold: of several robots, or of what moves.

Once its appointments have times, all that is left is to hold plain formulas over known spans. Each
step here only strengthens the formula, so a failure proves nothing.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice, product
from math import ceil, inf
from typing import NamedTuple

from stl_admm_planner.stl.normal_form import is_condition
from stl_admm_planner.stl.syntax import (
    TRUE,
    Always,
    And,
    Eventually,
    Formula,
    Not,
    Or,
    Region,
    Until,
    parts_of,
)

MOST_WAYS = 256  # of one formula; further ones are not looked at
_MOST_ROUNDS = 200  # of a patrol, past which the robot stays instead
_PLAY = 0.1  # of a patrol's period, in which each of its rounds may fall

IsPlain = Callable[[Formula], bool]


class Stay(NamedTuple):
    formula: Formula  # plain, or a literal
    dwell: float


@dataclass(frozen=True)
class Appointment:
    """A moment in a window, which counts from the appointment that has this one in `then`."""

    earliest: float = 0.0
    latest: float = 0.0
    stays: tuple[Stay, ...] = ()  # from this moment on
    before: tuple[Formula, ...] = ()  # from that other one until this
    then: tuple[Appointment, ...] = ()
    text: str = ""

    @property
    def conditions(self) -> list[Formula]:
        """What says where robots must be at this moment."""
        return [formula for formula, _ in self.stays if is_condition(formula)]

    @property
    def is_final(self) -> bool:
        return any(is_condition(formula) and dwell == inf for formula, dwell in self.stays)


def sides(formula: Formula, is_plain: IsPlain) -> list[Formula]:
    """Formulas that each imply one in normal form, by keeping to one side of every choice."""

    def of(*operands: Formula) -> Iterator[tuple[Formula, ...]]:
        return islice(product(*(sides(each, is_plain) for each in operands)), MOST_WAYS)

    match formula:
        case _ if is_plain(formula):
            return [formula]
        case Or(operands):
            return [side for operand in operands for side in sides(operand, is_plain)]
        case And(operands):
            return [And(tuple(chain.from_iterable(map(parts_of, each)))) for each in of(*operands)]
        case Eventually(operand=operand) | Always(operand=operand):
            return [replace(formula, operand=side) for (side,) in of(operand)]
        case Until(left=left, weak=True):
            either = Or((replace(formula, weak=False), Always(0.0, inf, left)))
            return sides(either, is_plain)
        case Until(left=left, right=right):
            return [replace(formula, left=a, right=b) for a, b in of(left, right)]
    return [formula]


def appointment_for(side: Formula, is_plain: IsPlain, text: str) -> Appointment | None:
    """One at time 0, for one of `sides`. None if the left of an until is more than a stay."""

    def is_simple(formula: Formula) -> bool:
        return is_plain(formula) or isinstance(formula, Region | Not)

    def held(formula: Formula, dwell: float) -> Appointment:
        match formula:
            case And(operands):
                parts = [held(operand, dwell) for operand in operands]
                stays = tuple(stay for part in parts for stay in part.stays)
                return Appointment(stays=stays, then=tuple(a for p in parts for a in p.then))
            case Always(0, last, operand):
                return held(operand, dwell + last)
            case _ if is_simple(formula):
                return Appointment(stays=(Stay(formula, dwell),))
            case Always(first, last, operand):
                return reached(Until(first, first, TRUE, Always(0.0, last - first, operand)), dwell)
            case Eventually(first, last, Always(begin, end, operand)):
                stay = Always(0.0, end - begin, operand)
                return reached(Until(first + begin, last + begin, TRUE, stay), dwell)
            case Eventually(first, last, operand):
                return reached(Until(first, last, TRUE, operand), dwell)
            case Until(left=left) if all(map(is_simple, parts_of(left))):
                return reached(formula, dwell)
        raise _NoWay

    def reached(until: Until, dwell: float) -> Appointment:
        windows, stay = _rounds(until.first, until.last, dwell)
        before = tuple(each for each in parts_of(until.left) if each != TRUE)
        there = replace(held(until.right, stay), before=before, text=text)
        return Appointment(
            stays=tuple(Stay(each, until.first + dwell) for each in before if stay),
            then=tuple(replace(there, earliest=first, latest=last) for first, last in windows),
        )

    try:
        return held(side, 0.0)
    except _NoWay:
        return None


def in_order(
    roots: Sequence[Appointment], by_deadline: bool = True
) -> list[tuple[Appointment, int | None]]:
    """These and all that follow from them, each with the place in the list of its forerunner.

    Of two with one deadline, or always if not `by_deadline`, one that others wait for is first.
    """
    found: list[tuple[Appointment, int | None]] = []
    keys = []

    def add(each: Appointment, after: int | None, since: Appointment, rank: int) -> None:
        since = Appointment(since.earliest + each.earliest, since.latest + each.latest)
        index = len(found)
        found.append((each, after))
        keys.append((0 if by_deadline else rank, since.latest, rank, since.earliest))
        for later in each.then:
            add(later, index, since, rank)

    for root in roots:
        add(root, None, Appointment(), 2 if root.is_final else int(not root.before))
    places = {old: new for new, old in enumerate(sorted(range(len(keys)), key=keys.__getitem__))}
    ordered = (found[old] for old in places)
    return [(each, None if after is None else places[after]) for each, after in ordered]


class _NoWay(Exception):
    pass


def _rounds(first: float, last: float, dwell: float) -> tuple[list[tuple[float, float]], float]:
    """Windows for moments that meet `F[first, last]` throughout a `dwell`, and the stay at each."""
    period = last - first
    if dwell <= period and dwell < inf:
        return [(first + dwell, last)], 0.0
    if dwell == inf or dwell > _MOST_ROUNDS * period:
        return [(first, last)], dwell
    step, play = (1 - _PLAY) * period, _PLAY * period
    ends = (first + step * (1 + count) for count in range(ceil((dwell + play) / step)))
    return [(end - play, end) for end in ends], 0.0
