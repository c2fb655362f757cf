"""Missions that have to touch a boundary: to meet their task, or to start or end."""

from collections.abc import Iterator, Mapping, Sequence
from math import inf

import numpy as np

from stl_admm_planner.admm.program import Curve, Program
from stl_admm_planner.arrays import Floats
from stl_admm_planner.geometry.margins import chain_margin
from stl_admm_planner.geometry.sets import GAIN, TOLERANCE, depths, narrowed
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.stl.normal_form import Literal, is_condition, literals
from stl_admm_planner.stl.syntax import Formula, Not, Or, Until, operands_of

TOUCHING = -TOLERANCE / 2  # the margin of a task that can be met only on a boundary
# Metres beyond a boundary. A region reaches to -TOUCHING, short of its outside, so that no plan
# both visits and avoids it. One that is an alternative to another's outside must overlap that.
_OUTSIDE_FROM, _ALTERNATIVE_TO = 0.65 * TOLERANCE, 0.85 * TOLERANCE


def boundary_growth(
    task: Formula, shapes: Mapping[str, Shape], ends: Sequence[Floats]
) -> dict[Literal, float]:
    """For a task in normal form, the metres that some literals reach beyond the margin."""
    growth = {(name, True): _ALTERNATIVE_TO + TOUCHING for name in _alternatives(task)}
    for name in _untouchable(task, shapes, np.array(ends)):
        growth[name, False] = TOUCHING - _OUTSIDE_FROM
        growth.pop((name, True), None)
    return growth


def holding_the_ends(program: Program, curve: Curve) -> Program:
    """Let the first and last sets give way to a start or goal that rounding has put outside."""
    for end in (0, -1) if program.has_goal else (0,):
        rows = _set_of(program, end)
        room = depths(rows, curve.states[end, 0]) - rows[:, GAIN] * program.spatial.low
        if room.min(initial=0.0) < 0:
            sets = [_set_of(program, m) for m in range(len(program.chosen))]
            sets[end] = narrowed(rows, room.clip(-2 * TOLERANCE, 0.0))
            program = _with_sets(program, sets)
    return program


def with_local_margins(program: Program, curve: Curve, wanted: float) -> Program:
    """Give each segment up to `wanted` of margin, where it need not touch a boundary.

    The plan's robustness stays zero, but it then enters its other regions in earnest.
    """
    start, rows, chosen = program.set_start, program.rows, program.chosen
    sets = [_set_of(program, m) for m in range(len(chosen))]
    knots = [_margin_at(sets[0], curve.states[0, 0])]
    knots += [chain_margin(start, rows, chosen[m : m + 2], 0, 2 * wanted) for m in range(len(sets))]
    if program.has_goal:
        knots[-1] = _margin_at(sets[-1], curve.states[-1, 0])
    margins = np.minimum(knots[:-1], knots[1:]).clip(0.0, 2 * wanted) / 2
    pairs = zip(sets, margins, strict=True)
    return _with_sets(program, [narrowed(each, margin * each[:, GAIN]) for each, margin in pairs])


def _set_of(program: Program, segment: int) -> Floats:
    chosen = program.chosen[segment]
    return program.rows[program.set_start[chosen] : program.set_start[chosen + 1]]


def _with_sets(program: Program, sets: list[Floats]) -> Program:
    start = np.cumsum([0, *map(len, sets)])
    return program._replace(set_start=start, rows=np.concatenate(sets), chosen=np.arange(len(sets)))


def _margin_at(rows: Floats, point: Floats) -> float:
    rows = rows[rows[:, GAIN] > 0]
    return float((depths(rows, point) / rows[:, GAIN]).min(initial=inf))


def _alternatives(formula: Formula) -> Iterator[str]:
    """The regions that stand in for the outside of another, as in `Zone -> Lane`."""
    if isinstance(formula, Or) and not all(inside for _, inside in _plain(formula)):
        yield from (name for name, inside in _plain(formula) if inside)
    for operand in operands_of(formula):
        yield from _alternatives(operand)


def _plain(choice: Or) -> list[Literal]:
    return [literal for each in filter(is_condition, choice.operands) for literal in literals(each)]


def _untouchable(formula: Formula, shapes: Mapping[str, Shape], ends: Floats) -> Iterator[str]:
    """The negated regions whose boundary is out of bounds too, as a door's edge must be.

    Excepted are one that must be touched to end an Until, as in `!A U[5,9] A`, and one whose
    boundary the start or the goal lies on.
    """
    if isinstance(formula, Not):
        for name, _ in literals(formula):
            if np.abs(shapes[name].depth(ends)).min() > 2 * TOLERANCE:
                yield name
    elif isinstance(formula, Until):
        goals = [shapes[name].bounds() for name, inside in literals(formula.right) if inside]
        for name in _untouchable(formula.left, shapes, ends):
            lower, upper = shapes[name].bounds()
            gaps = (np.maximum(lower - high, low - upper).max() for low, high in goals)
            if min(gaps, default=inf) > TOLERANCE:
                yield name
        yield from _untouchable(formula.right, shapes, ends)
    else:
        for operand in operands_of(formula):
            yield from _untouchable(operand, shapes, ends)
