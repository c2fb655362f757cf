"""The conditions of a task, worked out from tables that say which of its literals hold."""

from collections.abc import Sequence

import numpy as np

from stl_admm_planner.runtime.arrays import Bools, Floats, Ints
from stl_admm_planner.stl.normal_form import Literal, literals
from stl_admm_planner.stl.syntax import And, Constant, Formula, Or


class Conditions:
    """A label has a bit for each of `formulas`. A table has a column for each of `literals`."""

    def __init__(self, formulas: Sequence[Formula], order: Sequence[Literal]) -> None:
        self.formulas, self.literals = formulas, order
        self._column = {literal: column for column, literal in enumerate(order)}

    def labels(self, truth: Bools) -> Ints:
        """For each row of a table, the conditions that hold."""
        labels = np.zeros(len(truth), np.int64)
        for bit, formula in enumerate(self.formulas):
            labels[self._holds(formula, truth)] |= 1 << bit
        return labels

    def reasons(self, truth: Bools, labels: Ints) -> Bools:
        """For each row of a table, literals that hold and are enough to make a label true."""
        needed, used = np.zeros_like(truth), int(np.bitwise_or.reduce(labels, initial=0))
        for bit, formula in enumerate(self.formulas):
            if used >> bit & 1:
                self._need(formula, truth, labels & (1 << bit) != 0, needed)
        return needed

    def entered(self, label: int) -> list[str]:
        """The regions that a label may need the robot to be in."""
        chosen = (formula for bit, formula in enumerate(self.formulas) if label >> bit & 1)
        return list(dict.fromkeys(n for each in chosen for n, inside in literals(each) if inside))

    def margin(self, label: int, values: Floats) -> float:
        """By how much a label holds, at a point where the literals have these values."""

        def value(formula: Formula) -> float:
            if isinstance(formula, And | Or):
                return (min if isinstance(formula, And) else max)(map(value, formula.operands))
            if isinstance(formula, Constant):
                return np.inf if formula.value else -np.inf
            return float(values[self._column_of(formula)])

        chosen = (formula for bit, formula in enumerate(self.formulas) if label >> bit & 1)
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
