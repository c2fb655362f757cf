"""The conditions of a task, worked out from tables that say which of its literals hold."""

from collections.abc import Iterable, Sequence

import numpy as np

from stl_admm_planner.runtime.arrays import Bools, Floats, Ints
from stl_admm_planner.stl.labels import bits_of, number_of, width_for, with_bit, words_of
from stl_admm_planner.stl.normal_form import Literal, literals, speed_literals
from stl_admm_planner.stl.syntax import And, Constant, Formula, Not, Or, Region


class Conditions:
    """A label has a bit for each of `formulas`. A table has a column for each of `literals`.

    Further columns may follow for `speeds`. A table without them takes the robot to keep to
    whichever of those it needs.
    """

    def __init__(self, formulas: Sequence[Formula], order: Sequence[Literal]) -> None:
        self.formulas, self.literals, self.width = formulas, order, width_for(len(formulas))
        self.speeds = speed_literals(And(tuple(formulas)))
        named = [*order, *((leaf.name, holds) for leaf, holds in self.speeds)]
        self._column = {literal: column for column, literal in enumerate(named)}
        # The outside of a ball is not convex, so no plan relies on flying fast.
        self.usable = np.array([holds or leaf.axis >= 0 for leaf, holds in self.speeds], bool)

    def with_speeds(self, truth: Bools, speeds: Bools) -> Bools:
        table = np.empty((len(truth), len(self._column)), bool)
        table[:, : len(self.literals)], table[:, len(self.literals) :] = truth, speeds
        return table

    def labels(self, truth: Bools) -> Ints:
        """For each row of a table, the conditions that hold, as words."""
        holds, truth = np.zeros((64 * self.width, len(truth)), bool), self._whole(truth)
        for bit, formula in enumerate(self.formulas):
            holds[bit] = self._holds(formula, truth)
        return np.ascontiguousarray(np.packbits(holds, axis=0, bitorder="little").T).view("<i8")

    def label(self, truth: Bools) -> int:
        return number_of(self.labels(truth[None]))

    def words(self, labels: Iterable[int]) -> Ints:
        return words_of(labels, self.width)

    def reasons(self, truth: Bools, labels: Ints) -> Bools:
        """For each row of a table, literals that hold and are enough to make a label true."""
        return np.ascontiguousarray(self._reasons(truth, labels)[:, : len(self.literals)])

    def speed_reasons(self, truth: Bools, labels: Ints) -> Bools:
        """The `speeds` that must hold as well. They are relied on only where no place will do."""
        return self._reasons(truth, labels)[:, len(self.literals) :]

    def entered(self, label: int) -> list[str]:
        """The regions that a label may need the robot to be in."""
        chosen = (self.formulas[bit] for bit in bits_of(label))
        return list(dict.fromkeys(n for each in chosen for n, inside in literals(each) if inside))

    def margin(self, label: int, values: Floats) -> float:
        """By how much a label holds, at a point where the literals have these values."""

        def value(formula: Formula) -> float:
            if isinstance(formula, And | Or):
                return (min if isinstance(formula, And) else max)(map(value, formula.operands))
            if isinstance(formula, Constant):
                return np.inf if formula.value else -np.inf
            column = self._column_of(formula)
            return float(values[column]) if column < len(values) else np.inf

        chosen = (self.formulas[bit] for bit in bits_of(label))
        return min(map(value, chosen), default=np.inf)

    def _whole(self, truth: Bools) -> Bools:
        is_whole = truth.shape[1] == len(self._column)
        return truth if is_whole else self.with_speeds(truth, self.usable)

    def _reasons(self, truth: Bools, labels: Ints) -> Bools:
        needed = np.zeros_like(truth := self._whole(truth))
        for bit in bits_of(number_of(np.bitwise_or.reduce(labels, axis=0))):
            self._need(self.formulas[bit], truth, with_bit(labels, bit), needed)
        return needed

    def _holds(self, formula: Formula, truth: Bools) -> Bools:
        if isinstance(formula, Constant):
            return np.full(len(truth), formula.value)
        if isinstance(formula, And | Or):
            join = np.logical_and if isinstance(formula, And) else np.logical_or
            return np.asarray(join.reduce([self._holds(each, truth) for each in formula.operands]))
        return truth[:, self._column_of(formula)]

    def _need(self, formula: Formula, truth: Bools, wanted: Bools, needed: Bools) -> None:
        if isinstance(formula, And):
            for operand in formula.operands:
                self._need(operand, truth, wanted, needed)
        elif isinstance(formula, Or):
            operands = formula.operands
            for operand in sorted(operands, key=_speed_count) if self.speeds else operands:
                holds = self._holds(operand, truth)
                self._need(operand, truth, wanted & holds, needed)
                wanted = wanted & ~holds
        elif not isinstance(formula, Constant):
            needed[:, self._column_of(formula)] |= wanted

    def _column_of(self, formula: Formula) -> int:
        leaf = formula.operand if isinstance(formula, Not) else formula
        assert isinstance(leaf, Region)
        return self._column[leaf.name, leaf is formula]


def _speed_count(formula: Formula) -> int:
    return len(speed_literals(formula))
