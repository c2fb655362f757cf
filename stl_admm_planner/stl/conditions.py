"""The conditions of a task, worked out from tables that say which of its literals hold."""

from collections.abc import Iterable, Sequence

import numpy as np

from stl_admm_planner.runtime.arrays import Bools, Floats, Ints
from stl_admm_planner.stl.labels import bits_of, number_of, width_for, with_bit, words_of
from stl_admm_planner.stl.normal_form import Literal, literals
from stl_admm_planner.stl.syntax import And, Constant, Formula, Or


class Conditions:
    """A label has a bit for each of `formulas`. A table has a column for each of `literals`."""

    def __init__(self, formulas: Sequence[Formula], order: Sequence[Literal]) -> None:
        self.formulas, self.literals, self.width = formulas, order, width_for(len(formulas))
        self._column = {literal: column for column, literal in enumerate(order)}

    def labels(self, truth: Bools) -> Ints:
        """For each row of a table, the conditions that hold, as words."""
        holds = np.zeros((64 * self.width, len(truth)), bool)
        for bit, formula in enumerate(self.formulas):
            holds[bit] = self._holds(formula, truth)
        return np.ascontiguousarray(np.packbits(holds, axis=0, bitorder="little").T).view("<i8")

    def label(self, truth: Bools) -> int:
        return number_of(self.labels(truth[None]))

    def words(self, labels: Iterable[int]) -> Ints:
        return words_of(labels, self.width)

    def reasons(self, truth: Bools, labels: Ints) -> Bools:
        """For each row of a table, literals that hold and are enough to make a label true."""
        needed = np.zeros_like(truth)
        for bit in bits_of(number_of(np.bitwise_or.reduce(labels, axis=0))):
            self._need(self.formulas[bit], truth, with_bit(labels, bit), needed)
        return needed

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
            return float(values[self._column_of(formula)])

        chosen = (self.formulas[bit] for bit in bits_of(label))
        return min(map(value, chosen), default=np.inf)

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
            for operand in formula.operands:
                holds = self._holds(operand, truth)
                self._need(operand, truth, wanted & holds, needed)
                wanted = wanted & ~holds
        elif not isinstance(formula, Constant):
            needed[:, self._column_of(formula)] |= wanted

    def _column_of(self, formula: Formula) -> int:
        return self._column[next(literals(formula))]
