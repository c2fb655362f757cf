"""Reads the visits that a task asks for off its formula, to put them in order.

This is only a guide. What it overlooks or misreads can make a route longer, but never wrong.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf

from stl_admm_planner.stl.normal_form import all_of, any_of, is_condition, literals
from stl_admm_planner.stl.syntax import Always, And, Eventually, Formula, Or, Until, parts_of

FEW_ERRANDS = 8  # up to which the search can try every order


@dataclass(eq=False)
class Errand:
    """Reach `place` between two times of the mission, and stay for `dwell`."""

    place: Formula
    earliest: float
    latest: float
    dwell: float
    after: list["Errand"] = field(default_factory=list)
    lag: float = inf  # the most by which it may follow the first of those
    until_then: Formula | None = None  # what must hold on the way to it, as a door is shut
    again_until: float = 0.0  # on a patrol, it is due every `latest` seconds up to this time

    @property
    def regions(self) -> set[str]:
        return {name for name, inside in literals(self.place) if inside}


def errands_of(task: Formula) -> list[Errand]:
    """Each comes after those that it must follow. The task is in normal form.

    Where there is a patrol of many sites, only those are given.
    """
    if len(sites := [each for part in parts_of(task) for each in _patrolled(part)]) > FEW_ERRANDS:
        return sites
    errands = [each for part in parts_of(task) for each in _errands(part, 0.0, 0.0, [], inf)]
    at = {name: errand for errand in errands for name in errand.regions}
    for part in parts_of(task):
        if isinstance(part, Always) and isinstance(part.operand, Or):  # a response to a visit
            sides = part.operand.operands
            unless = [
                n for s in filter(is_condition, sides) for n, inside in literals(s) if not inside
            ]
            answer = any_of(side for side in sides if not is_condition(side))
            if triggers := [at[name] for name in unless if name in at]:
                errands += _errands(answer, triggers[0].earliest, triggers[0].latest, triggers, 0.0)
    return errands


def _patrolled(part: Formula) -> Iterator[Errand]:
    if not (isinstance(part, Always) and part.last < inf):
        return
    for visit in parts_of(part.operand):
        if isinstance(visit, Eventually) and visit.last < inf:
            for errand in _errands(visit, 0.0, 0.0, [], inf):
                errand.again_until = part.last
                yield errand


def _errands(
    formula: Formula, earliest: float, latest: float, after: list[Errand], lag: float
) -> Iterator[Errand]:
    """Those of a formula that must hold at some time from `earliest` to `latest`."""
    match formula:
        case Eventually(first, last, operand):
            yield from _errands(operand, earliest + first, latest + last, after, lag + last)
        case Until(first, last, left, right, weak=False):
            found = list(_errands(right, earliest + first, latest + last, after, lag + last))
            for errand in found[: is_condition(left)]:
                errand.until_then = left
            yield from found
        case Always(last=last, operand=Eventually(operand=place)) if last == inf:
            yield from _stay(place, earliest, inf, inf, after, inf) if is_condition(place) else ()
        case Always(first, last, operand) if is_condition(operand):
            if latest + first > 0:  # or it is no visit, but holds from the start
                window = earliest + first, latest + first
                yield from _stay(operand, *window, last - first, after, lag + first)
        case And(operands) if not is_condition(formula):
            now: list[Formula] = [each for each in operands if isinstance(each, Always)]
            now.append(all_of(filter(is_condition, operands)))
            heads = [e for each in now for e in _errands(each, earliest, latest, after, lag)]
            yield from heads
            for operand in operands:
                if not (is_condition(operand) or isinstance(operand, Always)):
                    yield from _errands(
                        operand, earliest, latest, heads or after, 0.0 if heads else lag
                    )
        case _ if is_condition(formula) and latest > 0:
            yield from _stay(formula, earliest, latest, 0.0, after, lag)


def _stay(
    place: Formula, earliest: float, latest: float, dwell: float, after: list[Errand], lag: float
) -> Iterator[Errand]:
    errand = Errand(place, earliest, latest, dwell, list(after), lag if after else inf)
    if errand.regions:
        yield errand
