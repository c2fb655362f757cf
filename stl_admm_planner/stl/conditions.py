"""The conditions of a task, worked out from tables that say which of its literals hold."""

from collections.abc import Iterable, Sequence

import numpy as np

from stl_admm_planner.runtime.arrays import Bools, Floats, Ints
from stl_admm_planner.runtime.compiled import kernel, subroutine
from stl_admm_planner.stl.labels import bits_of, has_bit, number_of, width_for, words_of
from stl_admm_planner.stl.normal_form import Literal, literals, speed_literals
from stl_admm_planner.stl.syntax import And, Constant, Formula, Not, Or, Region

# The conditions' trees, one after another. Each node has a row, before those of its operands.
_COLUMN, _END = range(2)  # of a literal in a table; and the row after the node's last operand
_ALL, _ANY = -1, -2  # in place of a column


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
        nodes: list[list[int]] = []
        for formula in formulas:
            self._add(formula, nodes)
        self._trees = np.array(nodes, np.int64).reshape(-1, 2)

    def with_speeds(self, truth: Bools, speeds: Bools) -> Bools:
        table = np.empty((len(truth), len(self._column)), bool)
        table[:, : len(self.literals)], table[:, len(self.literals) :] = truth, speeds
        return table

    def labels(self, truth: Bools) -> Ints:
        """For each row of a table, the conditions that hold, as words."""
        return _labels(self._trees, self._whole(truth), self.width)

    def label(self, truth: Bools) -> int:
        return number_of(self.labels(truth[None]))

    def words(self, labels: Iterable[int]) -> Ints:
        return words_of(labels, self.width)

    def reasons(self, truth: Bools, labels: Ints) -> Bools:
        """For each row of a table, literals that hold and are enough to make a label true."""
        needed = _reasons(self._trees, self._whole(truth), labels)
        return needed[:, : len(self.literals)].copy() if self.speeds else needed

    def speed_reasons(self, truth: Bools, labels: Ints) -> Bools:
        """The `speeds` that must hold as well. They are relied on only where no place will do."""
        return _reasons(self._trees, self._whole(truth), labels)[:, len(self.literals) :]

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
        return np.ascontiguousarray(truth) if is_whole else self.with_speeds(truth, self.usable)

    def _add(self, formula: Formula, nodes: list[list[int]]) -> None:
        nodes.append(node := [_ALL, 0])
        if isinstance(formula, Or):
            node[_COLUMN], operands = _ANY, formula.operands
            for operand in sorted(operands, key=_speed_count) if self.speeds else operands:
                self._add(operand, nodes)
        elif isinstance(formula, And):
            for operand in formula.operands:
                self._add(operand, nodes)
        elif isinstance(formula, Constant):
            node[_COLUMN] = _ALL if formula.value else _ANY
        else:
            node[_COLUMN] = self._column_of(formula)
        node[_END] = len(nodes)

    def _column_of(self, formula: Formula) -> int:
        leaf = formula.operand if isinstance(formula, Not) else formula
        assert isinstance(leaf, Region)
        return self._column[leaf.name, leaf is formula]


def _speed_count(formula: Formula) -> int:
    return len(speed_literals(formula))


@kernel
def _labels(trees: Ints, truth: Bools, width: int) -> Ints:
    words, holds = np.zeros((len(truth), width), np.int64), np.zeros(len(trees), np.bool_)
    for row in range(len(truth)):
        root = bit = 0
        while root < len(trees):
            _evaluate(trees, root, truth, row, holds)
            words[row, bit >> 6] |= np.int64(holds[root]) << (bit & 63)
            root, bit = trees[root, _END], bit + 1
    return words


@kernel
def _reasons(trees: Ints, truth: Bools, labels: Ints) -> Bools:
    """Of a disjunction, the first operand that holds is the reason."""
    needed = np.zeros((len(truth), truth.shape[1]), np.bool_)
    holds, wanted = np.zeros(len(trees), np.bool_), np.zeros(len(trees), np.bool_)
    for row in range(len(truth)):
        root = bit = 0
        while root < len(trees):
            if has_bit(labels, row, bit):
                _evaluate(trees, root, truth, row, holds)
                wanted[root] = True
                for node in range(root, trees[root, _END]):
                    column, operand, is_wanted = trees[node, _COLUMN], node + 1, wanted[node]
                    if column >= 0:
                        needed[row, column] |= is_wanted
                    while operand < trees[node, _END]:
                        wanted[operand] = is_wanted and (column == _ALL or holds[operand])
                        is_wanted &= column == _ALL or not holds[operand]
                        operand = trees[operand, _END]
            root, bit = trees[root, _END], bit + 1
    return needed


@subroutine
def _evaluate(trees: Ints, root: int, truth: Bools, row: int, holds: Bools) -> None:
    """Say in `holds` which nodes of one tree hold in one row of a table."""
    for node in range(trees[root, _END] - 1, root - 1, -1):
        column, operand = trees[node, _COLUMN], node + 1
        value = truth[row, column] if column >= 0 else column == _ALL
        while operand < trees[node, _END] and value == (column == _ALL):
            value, operand = holds[operand], trees[operand, _END]
        holds[node] = value
