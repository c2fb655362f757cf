"""Rewrites a task so that negation stands only on regions, and like terms are joined."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from itertools import filterfalse
from math import inf
from typing import Any

from stl_admm_planner.stl.syntax import (
    FALSE,
    TRUE,
    Always,
    And,
    Constant,
    Eventually,
    Formula,
    Not,
    Or,
    Region,
    SpeedBound,
    Until,
    operands_of,
    parts_of,
)

Literal = tuple[str, bool]  # a region's name, and whether the robot is inside it

# With one answer. Kept apart, each is an errand, which gives shorter tours but many more states.
_FEW_RESPONSES = 12


def normal_form(formula: Formula, negate: bool = False) -> Formula:
    """An equivalent formula in negation normal form."""
    match formula:
        case Constant(value):
            return Constant(value != negate)
        case Region():
            return Not(formula) if negate else formula
        case Not(operand):
            return normal_form(operand, not negate)
        case And(operands) | Or(operands):
            join = all_of if isinstance(formula, And) != negate else any_of
            return join(normal_form(operand, negate) for operand in operands)
        case Eventually(first, last, operand) | Always(first, last, operand):
            kind = Eventually if isinstance(formula, Eventually) != negate else Always
            return windowed(kind, first, last, normal_form(operand, negate))
        case Until(first, last, left, right, inclusive, weak):
            left, right = normal_form(left, negate), normal_form(right, negate)
            if not negate:
                return _until(Until(first, last, left, right, inclusive, weak))
            # The goal never comes, or the condition breaks before the window or before the goal.
            endless = last == inf
            broken = _until(Until(0.0, inf, right, left, not inclusive, endless and not weak))
            never = FALSE if endless else windowed(Always, first, last, right)
            early = windowed(Eventually, 0.0, first, left)
            return any_of([never, early, windowed(Always, first, first, broken)])


def windowed(
    kind: type[Eventually] | type[Always], first: float, last: float, operand: Formula
) -> Formula:
    """`F` or `G` over a window, with trivial and doubled operators folded away."""
    if isinstance(operand, Constant) or last == 0:
        return operand
    if first == last:
        kind = Always
    if isinstance(operand, kind):
        return kind(first + operand.first, last + operand.last, operand.operand)
    return kind(first, last, operand)


def all_of(operands: Iterable[Formula]) -> Formula:
    joined = _joined(And, Always, operands)
    return _with_shared_responses(joined) if len(parts_of(joined)) > _FEW_RESPONSES else joined


def any_of(operands: Iterable[Formula]) -> Formula:
    return _joined(Or, Eventually, operands)


def is_condition(formula: Formula) -> bool:
    """Whether the formula speaks of the present alone."""
    if isinstance(formula, And | Or):
        return all(map(is_condition, formula.operands))
    return isinstance(formula, Constant | Region | Not)


def leaves(formula: Formula) -> tuple[tuple[Region, bool], ...]:
    """Each predicate of a formula, and whether it stands un-negated in the normal form."""
    known = vars(formula)  # a plan asks a dozen times
    if "leaves" not in known:
        found, pending = [], [(formula, True)]
        while pending:
            node, inside = pending.pop()
            if isinstance(node, Region):
                found.append((node, inside))
            elif isinstance(node, Not):
                pending.append((node.operand, not inside))
            else:
                pending += [(operand, inside) for operand in operands_of(node)[::-1]]
        if isinstance(formula, Region):  # it would hold itself, and never be freed
            return tuple(found)
        known["leaves"] = tuple(found)
    return known["leaves"]


def literals(formula: Formula) -> list[Literal]:
    """The literals that speak of the position."""
    return [(p.name, inside) for p, inside in leaves(formula) if not isinstance(p, SpeedBound)]


def speed_literals(formula: Formula) -> list[tuple[SpeedBound, bool]]:
    found = [(leaf, holds) for leaf, holds in leaves(formula) if isinstance(leaf, SpeedBound)]
    return list(dict.fromkeys(found))


def with_longer_speed_holds(formula: Formula, spare: float) -> Formula:
    """A stronger formula in normal form, in which each hold of a speed has seconds to `spare`."""
    longer = partial(with_longer_speed_holds, spare=spare)

    def reached(goal: Formula) -> Formula:
        there = all_of(filter(is_condition, parts_of(goal)))
        onward = (longer(part) for part in parts_of(goal) if not is_condition(part))
        return all_of([Always(0.0, spare, there) if speed_literals(there) else there, *onward])

    match formula:
        case Always(first, last, operand) if is_condition(operand) and speed_literals(operand):
            return Always(max(first - spare, 0.0), last + spare, operand)
        case And(operands) | Or(operands):
            return replace(formula, operands=tuple(map(longer, operands)))
        case Always(operand=operand):
            return replace(formula, operand=longer(operand))
        case Eventually(first, last, operand) if speed_literals(operand):
            return Eventually(first, max(last - spare, first), reached(operand))
        case Until(first, last, left, right) if speed_literals(formula):
            sooner = max(last - spare, first)
            return replace(formula, last=sooner, left=longer(left), right=reached(right))
    return formula


def _with_shared_responses(formula: Formula) -> Formula:
    """`G (a | X) & G (b | X)` is `G (a & b | X)`, which needs one clock for all its triggers."""
    groups: dict[object, list[Formula]] = {}
    for index, part in enumerate(parts_of(formula)):
        key: object = index
        if isinstance(part, Always) and isinstance(part.operand, Or):
            key = part.first, part.last, tuple(filterfalse(is_condition, part.operand.operands))
        groups.setdefault(key, []).append(part)
    if max(map(len, groups.values())) <= _FEW_RESPONSES:
        return formula

    def shared(parts: list[Any]) -> Formula:
        sides = [part.operand.operands for part in parts]
        calm = all_of(any_of(filter(is_condition, each)) for each in sides)
        return replace(parts[0], operand=any_of([calm, *filterfalse(is_condition, sides[0])]))

    return _joined(And, Always, [shared(g) if len(g) > 1 else g[0] for g in groups.values()])


def _until(until: Until) -> Formula:
    first, last, left, right = until.first, until.last, until.left, until.right
    if left == TRUE:
        return left if until.weak else windowed(Eventually, first, last, right)
    if last == 0 or (first == 0 and right == TRUE):
        return all_of([left, right])
    return until


def _joined(
    kind: type[And] | type[Or],
    distributing: type[Always] | type[Eventually],
    operands: Iterable[Formula],
) -> Formula:
    """Flatten, drop constants and repeats, and share one operator among equal windows."""
    neutral, deciding = (TRUE, FALSE) if kind is And else (FALSE, TRUE)
    flat = [o for each in operands for o in (each.operands if isinstance(each, kind) else [each])]
    if deciding in flat:
        return deciding
    kept: list[Formula] = []
    windows: dict[tuple[float, float], list[Formula]] = {}
    for operand in dict.fromkeys(flat):
        if isinstance(operand, distributing) and is_condition(operand.operand):
            windows.setdefault((operand.first, operand.last), []).append(operand.operand)
        elif operand != neutral:
            kept.append(operand)
    kept += [distributing(*w, _joined(kind, distributing, group)) for w, group in windows.items()]
    return kind(tuple(kept)) if len(kept) > 1 else kept[0] if kept else neutral
