"""Who does what: splits a team's task into each robot's duties, and meetings of several."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice, product
from typing import NamedTuple

from stl_admm_planner.errors import InputError
from stl_admm_planner.stl.normal_form import is_condition, normal_form
from stl_admm_planner.stl.syntax import Always, And, Eventually, Formula, Or, Until, parts_of
from stl_admm_planner.teams.language import Near, robots_of

_MOST_WAYS = 256  # of one part; further ones are not looked at
_PASSES = 3
_FORMS = (
    "inside a temporal operator, several robots can be planned for only as a meeting, such as "
    "F G[0,3] (a(A) & near(a, b, 1)), or as a hand-over, such as !b(Door) U a(Key)"
)


class Meeting(NamedTuple):
    """All of `together` holds for `dwell` from some time in a window, and `before` until then."""

    together: tuple[Formula, ...]
    earliest: float
    latest: float
    dwell: float
    before: tuple[Formula, ...]
    text: str


Duty = Formula | Meeting
Way = tuple[Duty, ...]  # enough to meet one part of the task


def choices_in(task: Formula) -> list[list[Way]]:
    """For each part of a task, the ways to meet it. Raises InputError for a part with none."""
    choices = []
    for part in parts_of(task):
        for each in _conjuncts(normal_form(part)):
            if not (ways := list(islice(_ways(each, part.text), _MOST_WAYS))):
                raise InputError("task", f"`{part.text}`: {_FORMS}")
            choices.append(ways)
    return choices


def shares(choices: Sequence[list[Way]], price: Callable[[Way], float]) -> Iterator[Way]:
    """The best share that is found, and then those that differ from it in one part, by price.

    Each part is inserted where it costs least. Parts are then moved, or swapped, while that gains.
    """
    chosen = [ways[0] if len(ways) == 1 else () for ways in choices]
    open_parts = [index for index, ways in enumerate(choices) if len(ways) > 1]

    def with_(changes: dict[int, Way]) -> Way:
        return tuple(chain.from_iterable(changes.get(k, way) for k, way in enumerate(chosen)))

    for index in open_parts:
        chosen[index] = min(choices[index], key=lambda way: price(with_({index: way})))
    for _ in range(_PASSES if len(open_parts) > 1 else 0):
        before = list(chosen)
        for a, b in product(open_parts, repeat=2):
            moves = [{a: way} for way in choices[a] if a == b]
            if a < b and len(choices[a]) == len(choices[b]):
                moves = [{x: choices[x][choices[y].index(chosen[y])] for x, y in ((a, b), (b, a))}]
            for index, way in min([{}, *moves], key=lambda move: price(with_(move))).items():
                chosen[index] = way
        if chosen == before:
            break
    yield with_({})
    others = [with_({k: way}) for k in open_parts for way in choices[k] if way != chosen[k]]
    yield from sorted(others, key=price)


def _conjuncts(formula: Formula) -> Iterator[Formula]:
    match formula:
        case And(operands):
            yield from chain.from_iterable(map(_conjuncts, operands))
        case Always(operand=And(operands)) if len(robots_of(formula)) > 1:
            for operand in operands:
                yield from _conjuncts(replace(formula, operand=operand))
        case _:
            yield formula


def _ways(formula: Formula, text: str) -> Iterator[Way]:
    if len(robots_of(formula)) <= 1:
        yield (replace(formula, text=text),)
    elif len(parts := list(_conjuncts(formula))) > 1:
        groups = (list(islice(_ways(part, text), _MOST_WAYS)) for part in parts)
        yield from (tuple(chain.from_iterable(each)) for each in product(*groups))
    elif (sides := _sides(formula)) != [formula]:
        yield from chain.from_iterable(_ways(side, text) for side in sides)
    elif meeting := _meeting(formula, text):
        yield (meeting,)


def _sides(formula: Formula) -> list[Formula]:
    """Formulas that each imply this one, by keeping to one side of a choice between robots."""
    if len(robots_of(formula)) <= 1:
        return [formula]
    match formula:
        case Or(operands):
            return list(operands)
        case And(operands):
            found = islice(product(*map(_sides, operands)), _MOST_WAYS)
            return [And(tuple(chain.from_iterable(map(parts_of, each)))) for each in found]
        case Eventually(operand=operand) | Always(operand=operand):
            return [replace(formula, operand=side) for side in _sides(operand)]
        case Until(left=left, right=right):
            return [
                replace(formula, left=a, right=b) for a, b in product(_sides(left), _sides(right))
            ]
    return [formula]


def _meeting(formula: Formula, text: str) -> Meeting | None:
    match formula:
        case Eventually(first, last, Always(begin, end, operand)):
            found = Meeting(parts_of(operand), first + begin, last + begin, end - begin, (), text)
        case Eventually(first, last, operand):
            found = Meeting(parts_of(operand), first, last, 0.0, (), text)
        case Until(first, last, left, right):
            found = Meeting(parts_of(right), first, last, 0.0, parts_of(left), text)
        case _:
            return None
    own = (*(each for each in found.together if not isinstance(each, Near)), *found.before)
    return found if all(is_condition(each) and len(robots_of(each)) == 1 for each in own) else None
