"""The times at which formulas certainly hold on a curve, as sorted lists of spans.

A span holds its start but not its end, so that a formula and its negation never share a moment.
Negation is pushed down to the regions, so every step is monotone: too small a set for each
region gives too small a set for the whole formula, never too large a one.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from itertools import pairwise
from math import inf
from typing import NamedTuple

import numpy as np

from stl_admm_planner.geometry.sets import ConvexSets, pack
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.geometry.sweep import INSIDE, OUTSIDE, Probe, Sweep, add_span, sweep
from stl_admm_planner.runtime.arrays import Floats, Ints, starts_of
from stl_admm_planner.runtime.compiled import kernel, subroutine
from stl_admm_planner.stl.normal_form import Literal, literals, speed_literals
from stl_admm_planner.stl.syntax import (
    Always,
    And,
    Constant,
    Eventually,
    Formula,
    Not,
    Or,
    Region,
    Until,
)

Spans = list[tuple[float, float]]

FINEST = 1e-9  # metres: the precision of verdicts, well inside the tolerance that they allow
_TRUE, _FALSE, _OR, _ALWAYS, _UNTIL = range(3, 8)  # operations, after the sides of a sweep


class Recipe(NamedTuple):
    """Each step is an operation and two operands: earlier steps, or a run of rows to sweep."""

    steps: Ints
    windows: Floats
    rows: Floats


class TimeSets(NamedTuple):
    """Step `i` holds during `spans[start[i] : start[i + 1]]`."""

    start: Ints
    spans: Floats

    def of(self, step: int) -> Spans:
        return [(a, b) for a, b in self.spans[self.start[step] : self.start[step + 1]].tolist()]

    def each(self) -> list[Spans]:
        spans = [(a, b) for a, b in self.spans.tolist()]
        return [spans[begin:end] for begin, end in pairwise(self.start.tolist())]


_NOTHING = TimeSets(np.zeros(1, np.int64), np.zeros((0, 2)))


class FormulaProgram(NamedTuple):
    """A program whose first steps sweep its `literals`, and whose step `root` is the formula."""

    program: Recipe
    literals: list[Literal]
    root: int


def formula_program(formula: Formula, regions: Mapping[str, Shape]) -> FormulaProgram:
    """The spans of its speed bounds, which come first, must be given when it is run."""
    places = list(dict.fromkeys(literals(formula)))
    sets = pack([regions[name] for name, _ in places])
    speeds = [(leaf.name, holds) for leaf, holds in speed_literals(formula)]
    leaves = [*speeds, *places]
    builder = _Builder(leaves, [*range(-len(speeds), 0), *sets.start.tolist()])
    root = builder.add(formula, negate=False)
    table = np.array(list(builder.steps), float)
    program = Recipe(table[:, :3].astype(np.int64), table[:, 3:].copy(), sets.rows)
    return FormulaProgram(program, leaves, root)


def set_program(sets: ConvexSets, sides: int | Ints) -> Recipe:
    """One step for each set, which sweeps one side of it."""
    steps = np.empty((len(sets.lower), 3), np.int64)
    steps[:, 0], steps[:, 1], steps[:, 2] = sides, sets.start[:-1], sets.start[1:]
    return Recipe(steps, np.zeros((len(steps), 2)), sets.rows)


def time_sets(
    program: Recipe,
    curve: Sweep,
    level: float,
    precision: float = FINEST,
    given: Sequence[Spans] = (),
) -> TimeSets:
    """When each step has a robustness of at least `level`.

    A time is included whenever the robustness is `level + precision` or more. The first steps
    are not worked out if their spans are `given`.
    """
    known = _NOTHING
    if given:
        times = np.array([time for spans in given for span in spans for time in span], float)
        known = TimeSets(starts_of(given), times.reshape(-1, 2))
    return _time_sets(program, known, curve, float(level), float(precision))


@kernel
def _time_sets(
    program: Recipe, known: TimeSets, curve: Sweep, level: float, precision: float
) -> TimeSets:
    start = np.empty(len(program.steps) + 1, np.int64)
    for step in range(len(known.start)):
        start[step] = known.start[step]
    room = len(start) + len(curve.points) + len(known.spans)
    while True:
        room *= 4
        spans = np.empty((room, 2))
        for span in range(len(known.spans)):
            spans[span, 0], spans[span, 1] = known.spans[span, 0], known.spans[span, 1]
        _run(program, len(known.start) - 1, curve, level, precision, TimeSets(start, spans))
        if start[-1] < room:
            return TimeSets(start, spans[: start[-1]])


def gaps(spans: Spans) -> Spans:
    """The times that no span holds."""
    reached, found = -inf, []
    for start, end in [*sorted(spans), (inf, inf)]:
        if start > reached:
            found.append((reached, start))
        reached = max(reached, end)
    return found


def without(spans: Spans, holes: Spans) -> Spans:
    return gaps([*gaps(spans), *holes])


class _Builder:
    def __init__(self, leaves: Sequence[Literal], start: Sequence[int]) -> None:
        self.steps: dict[tuple[int, int, int, float, float], int] = {}
        self._leaves = {
            leaf: self._step(INSIDE if leaf[1] else OUTSIDE, start[index], start[index + 1])
            for index, leaf in enumerate(leaves)
        }

    def add(self, formula: Formula, negate: bool) -> int:
        match formula:
            case Constant(value):
                return self._step(_TRUE if value != negate else _FALSE)
            case Region(name):
                return self._leaves[name, not negate]
            case Not(operand):
                return self.add(operand, not negate)
            case And(operands) | Or(operands):
                # `a & b` is `a U[0,0] b`.
                join = _UNTIL if isinstance(formula, And) != negate else _OR
                parts = [self.add(operand, negate) for operand in operands]
                return reduce(lambda left, right: self._step(join, left, right), parts)
            case Eventually(first, last, operand) | Always(first, last, operand):
                inner = self.add(operand, negate)
                if isinstance(formula, Eventually) != negate:
                    return self._eventually(inner, first, last)
                return self._step(_ALWAYS, inner, inner, first, last)
            case Until(left=left, weak=True):
                either = Or((replace(formula, weak=False), Always(0.0, inf, left)))
                return self.add(either, negate)
            case Until(first, last, left, right, inclusive):
                pair = self.add(left, negate), self.add(right, negate)
                return (self._release if negate else self._until)(*pair, first, last, inclusive)

    def _until(self, left: int, right: int, first: float, last: float, inclusive: bool) -> int:
        reached = self._step(_UNTIL, left, right) if inclusive else right
        return self._step(_UNTIL, left, reached, first, last)

    def _release(self, broken: int, missed: int, first: float, last: float, inclusive: bool) -> int:
        """An until fails if its goal is missed throughout the window, or until it is broken."""
        never = self._step(_ALWAYS, missed, missed, first, last)
        early = self._eventually(broken, 0.0, first)
        late = self._eventually(self._until(missed, broken, 0.0, inf, not inclusive), first, first)
        return self._step(_OR, never, self._step(_OR, early, late))

    def _eventually(self, operand: int, first: float, last: float) -> int:
        return self._step(_UNTIL, self._step(_TRUE), operand, first, last)

    def _step(self, kind: int, a: int = 0, b: int = 0, first: float = 0, last: float = 0) -> int:
        return self.steps.setdefault((kind, a, b, first, last), len(self.steps))


@subroutine
def _run(
    program: Recipe, given: int, curve: Sweep, level: float, precision: float, out: TimeSets
) -> None:
    start, spans = out
    for step in range(given, len(program.steps)):
        kind, a, b = program.steps[step, 0], program.steps[step, 1], program.steps[step, 2]
        first, last = program.windows[step, 0], program.windows[step, 1]
        begin = count = start[step]
        if kind < _TRUE:
            count = sweep(curve, program.rows, Probe(a, b, kind, level, precision), spans, begin)
        elif kind == _TRUE:
            count = add_span(spans, begin, count, -np.inf, np.inf)
        elif kind == _OR:
            count = _either(start, spans, a, b, begin)
        elif kind == _UNTIL:
            count = _until(start, spans, a, b, first, last, begin)
        elif kind == _ALWAYS:
            for i in range(start[a], start[a + 1]):
                end = spans[i, 1] - last if spans[i, 1] < np.inf else np.inf
                if end > -np.inf:
                    count = add_span(spans, begin, count, spans[i, 0] - first, end)
        start[step + 1] = count


@subroutine
def _either(start: Ints, spans: Floats, a: int, b: int, begin: int) -> int:
    i, j, count = start[a], start[b], begin
    while i < start[a + 1] or j < start[b + 1]:
        if j == start[b + 1] or (i < start[a + 1] and spans[i, 0] <= spans[j, 0]):
            k, i = i, i + 1
        else:
            k, j = j, j + 1
        count = add_span(spans, begin, count, spans[k, 0], spans[k, 1])
    return count


@subroutine
def _until(
    start: Ints, spans: Floats, a: int, b: int, first: float, last: float, begin: int
) -> int:
    """Shift the times of `b` in or at the end of a span of `a` back by the window, within it."""
    i, j, count = start[a], start[b], begin
    while i < start[a + 1] and j < start[b + 1]:
        low, high = max(spans[i, 0], spans[j, 0]), min(spans[i, 1], spans[j, 1])
        if low <= high:
            count = add_span(spans, begin, count, max(spans[i, 0], low - last), high - first)
        if spans[i, 1] < spans[j, 1]:
            i += 1
        else:
            j += 1
    return count
