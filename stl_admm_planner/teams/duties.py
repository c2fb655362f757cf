"""Who does what: splits a team's task into each robot's duties, and meetings of several."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice, permutations, product

from stl_admm_planner.errors import InputError
from stl_admm_planner.stl.appointments import (
    MOST_WAYS,
    Appointment,
    appointment_for,
    in_order,
    sides,
)
from stl_admm_planner.stl.normal_form import is_condition, leaves, normal_form
from stl_admm_planner.stl.syntax import Always, And, Formula, Or, Until, parts_of
from stl_admm_planner.teams.language import Near, robots_of

HOPELESS = 1e15  # the price of a robot's duties if no plan is found for them
_PASSES = 3
_FORMS = (
    "`near` can be planned for only as a meeting, such as F G[0,3] near(a, b, 1), and the left of "
    "a U may have several robots only outside its temporal operators"
)

Duty = Formula | Appointment
Way = tuple[Duty, ...]  # enough to meet one part of the task


def choices_in(task: Formula) -> list[list[Way]]:
    """For each part of a task, the ways to meet it. Raises InputError for a part with none."""
    choices = []
    for part in parts_of(task):
        for each in _conjuncts(normal_form(part)):
            if not (ways := list(islice(_ways(each, part.text), MOST_WAYS))):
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
    for side in (*sides(formula, _is_of_one), *_turns(formula)):
        if _is_of_one(side):
            yield (replace(side, text=text),)
        elif (now := appointment_for(side, _is_of_one, text)) and _can_be_booked(now):
            own = (Always(0.0, dwell, each) if dwell else each for each, dwell in now.stays)
            yield (*(replace(each, text=text) for each in own), *now.then)


def _turns(formula: Formula) -> Iterator[Formula]:
    """Where two robots may not be at once, one keeps out until the other has left for good."""
    match formula:
        case Always(first, last, Or((a, b)) as either) if is_condition(either):
            if not (_is_of_one(formula) or any(inside for _, inside in leaves(either))):
                for leaves_it, waits in permutations((a, b)):
                    turn = Until(0.0, last - first, waits, Always(0.0, last - first, leaves_it))
                    yield Always(first, first, turn)


def _is_of_one(formula: Formula) -> bool:
    return len(robots_of(formula)) <= 1


def _can_be_booked(now: Appointment) -> bool:
    """Robots are near only while they sit at a meeting."""
    later = [each for each, _ in in_order(now.then)]
    held = [formula for formula, _ in now.stays] + [f for each in later for f in each.before]
    held += [f for each in later for f, _ in each.stays if not isinstance(f, Near)]
    return all(map(_is_of_one, held))
