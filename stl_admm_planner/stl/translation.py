"""Translates a task in normal form into obligations."""

from dataclasses import replace
from math import inf

from stl_admm_planner.errors import InputError
from stl_admm_planner.stl.normal_form import all_of, any_of, is_condition, windowed
from stl_admm_planner.stl.obligations import All, Choice, Curfew, Obligation, Stays
from stl_admm_planner.stl.syntax import (
    TRUE,
    Always,
    And,
    Eventually,
    Formula,
    Or,
    Until,
    parts_of,
)

MAX_OPERATORS = 20_000


class Translation:
    """Numbers the conditions and clocks of one task while it builds the obligations.

    A label has one bit for each condition that must hold. Bit 0 stands for free space.
    """

    def __init__(self, spread: float = 0.0) -> None:
        """`spread` is the seconds over which the task must hold, for its temporal margin."""
        self._spread, self.least_gap = spread, inf  # of the operators that got only one stay
        self.single_stays = False  # gives up some ways to meet a formula, for far fewer states
        self.conditions: list[Formula] = [TRUE]
        self.bits: dict[Formula, int] = {TRUE: 0}
        self._operators = 0

    def parts(
        self, formula: Formula, lead: float = 0.0, lag: float = 0.0, instant: bool = True
    ) -> list[Obligation]:
        """Obligations that hold `formula` over `[s + lead, e + lag]`.

        `instant` says that this interval is a point but for margins. One stay, or one side of a
        disjunction, is then enough, which keeps the automaton small.
        """
        instant |= self.single_stays
        if formula == TRUE:
            return []
        if is_condition(formula):
            return [self._stays(lead, lag, [formula], instant)]
        match formula := _with_weak_untils(formula):
            case And():
                groups = _grouped(formula)
                return [part for each in groups for part in self.parts(each, lead, lag, instant)]
            case Or() if instant:
                sides = (All(tuple(self.parts(each, lead, lag))) for each in _grouped(formula))
                return [Choice(tuple(sides))]
            case Or():
                return [self._stays(lead, lag, _grouped(formula), instant)]
            case Always(first, last, operand):
                return self.parts(operand, lead + first, lag + last, instant and first == last)
            case Eventually(first, last, Or() as operand) if instant and not is_condition(operand):
                split = (windowed(Eventually, first, last, each) for each in _grouped(operand))
                return self.parts(any_of(split), lead, lag)
            case Eventually(first, last, Always(begin, end, operand)):
                dwell = end - begin
                gap = self._gap(last - first - dwell, instant)
                window = lead + last + begin, lag + first + end
                return [self._stays(*window, [operand], instant and dwell == 0, dwell, gap)]
            case Eventually(first, last, operand):
                gap = self._gap(last - first, instant)
                return [self._stays(lead + last, lag + first, [operand], instant, gap=gap)]
            case Until(first, last, left, right, inclusive, weak):
                gap = self._gap(last - first, instant)
                keep = All(tuple(self.parts(left, lead, 0.0, instant=False)))
                stays = self._stays(lead + last, lag + first, [right], instant, 0.0, gap, keep)
                return [replace(stays, inclusive=inclusive, weak=weak)]
        raise AssertionError(f"not in normal form: {formula}")

    def _gap(self, longest: float, instant: bool) -> float:
        """The time allowed between two stays. One is enough while the window is the wider."""
        if not instant or (longest <= self._spread and not self.single_stays):
            return longest
        if longest > 0:
            self.least_gap = min(self.least_gap, longest)
        return 0.0

    def _stays(
        self,
        first: float,
        last: float,
        bodies: list[Formula],
        instant: bool,
        dwell: float = 0.0,
        gap: float = 0.0,
        keep: All | None = None,
    ) -> Stays:
        self._operators += 1
        if self._operators > MAX_OPERATORS:
            raise InputError("task", f"unfolds into more than {MAX_OPERATORS:,} temporal operators")
        clocks = 2 * self._operators - 1, 2 * self._operators
        labels, inner = [], []
        for body in bodies:
            terms = parts_of(body)
            labels.append(self._label(all_of(filter(is_condition, terms))))
            timed = all_of(term for term in terms if not is_condition(term))
            inner.append(All(tuple(self.parts(timed, instant=instant))))
        inner.append(keep or All())
        return Stays(first, last, dwell, gap, tuple(labels), All(tuple(inner)), *clocks)

    def curfew(self, formula: Always) -> Curfew:
        return Curfew(formula.first, formula.last, self._label(formula.operand))

    def _label(self, condition: Formula) -> int:
        if condition not in self.bits:
            self.bits[condition] = len(self.conditions)
            self.conditions.append(condition)
        return (1 << self.bits[condition]) & ~1


def _with_weak_untils(formula: Formula) -> Formula:
    """`(a U b) | G a` as one operator, so that no run need guess whether `b` will come."""
    if not isinstance(formula, Or):
        return formula
    sides = list(formula.operands)
    for side in formula.operands:
        if not isinstance(side, Until) or (side.first, side.last) != (0, inf):
            continue
        if (for_ever := windowed(Always, 0.0, inf, side.left)) in sides:
            sides[sides.index(side)] = replace(side, weak=True)
            sides.remove(for_ever)
    return any_of(sides)


def _grouped(formula: And | Or) -> list[Formula]:
    """The operands, with those that are plain conditions joined into one."""
    join = all_of if isinstance(formula, And) else any_of
    plain = [operand for operand in formula.operands if is_condition(operand)]
    timed = [operand for operand in formula.operands if not is_condition(operand)]
    return [join(plain), *timed] if plain else timed
