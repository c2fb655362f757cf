"""Reads a task into a syntax tree.

Binding, loosest first: `<->` and `xor`; `->`; `|`; `&`; `U`, `W` and `R`; then `!`, `F` and `G`.
"""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from difflib import get_close_matches
from math import inf

from stl_admm_planner.runtime.size_limits import (
    MAX_NESTING,
    MAX_TASK_LENGTH,
    MAX_TERMS,
    check_size,
)
from stl_admm_planner.stl.comparisons import VARIABLES, Comparisons
from stl_admm_planner.stl.cursor import Cursor
from stl_admm_planner.stl.intervals import amount, window
from stl_admm_planner.stl.size import TOO_DEEP, check_tree, make_room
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
from stl_admm_planner.stl.tokens import INFIX, NUMBER, canonical

_TEMPORAL = re.compile("[FG]+")
_HOW_TO_COMPARE = "a coordinate or a speed is compared by <, <=, > or >= with a number"
_NO_NEXT = "time is continuous, so there is no next step: write F[a,b] for 'soon after'"
_NO_PAST = "past operators are not taken: for 'B only after A', write !B W A"
_NOT_TAKEN = {
    **dict.fromkeys(("x", "next", "○", "◯"), _NO_NEXT),
    **dict.fromkeys(("y", "o", "h", "s", "once", "historically", "since", "prev"), _NO_PAST),
    **dict.fromkeys(("previous", "previously", "yesterday"), _NO_PAST),
    **dict.fromkeys(("rise", "fall"), "there are no edges: for 'enter A', write !A U A"),
}


def parse(text: str, region_names: Collection[str], dimension: int = 3) -> Formula:
    """The syntax tree of a task. Raises InputError, with a caret under the fault."""
    check_size("task", len(text), MAX_TASK_LENGTH, "characters")
    return Parser(text, region_names, dimension).task()


class Parser:
    def __init__(self, text: str, names: Collection[str], dimension: int) -> None:
        self.cursor, self._nesting = Cursor(text), 0
        self._names = {canonical(name): name for name in names}
        self.numbers: dict[str, float] = {}
        self._formulas: dict[str, Formula] = {}
        self._comparisons = Comparisons(self.cursor, self.numbers, dimension)

    def task(self) -> Formula:
        cursor = self.cursor
        while cursor.peek(1) == "=" and cursor.token().is_word and cursor.peek() not in VARIABLES:
            self._define()
        formula = self.formula()
        if cursor.take(";") and cursor.peek():
            raise cursor.error("only definitions come before a ';': join parts of a task by '&'")
        if cursor.peek() == ")":
            raise cursor.error("this ')' closes nothing")
        if cursor.peek():
            raise self._no_operator("'&', '|', '->' or 'U'")
        check_tree(formula)
        return formula

    def formula(self) -> Formula:
        cursor = self.cursor
        begin, left = cursor.at, self._implication()
        if not (operator := cursor.take("<->", "xor")):
            return left
        right = self.nested(self.formula)
        same, other = (right, _denied(right)) if operator == "<->" else (_denied(right), right)
        return Or((And((left, same)), And((_denied(left), other))), text=cursor.since(begin))

    def nested(self, rule: Callable[[], Formula]) -> Formula:
        if self._nesting == MAX_NESTING:
            raise self.cursor.error(TOO_DEEP)
        self._nesting += 1
        make_room(self._nesting)
        formula = rule()
        self._nesting -= 1
        return formula

    def _define(self) -> None:
        """`Name = number;` or `Name = formula;`."""
        cursor, name = self.cursor, self.cursor.token().text
        if self._region() is not None or name in self.numbers or name in self._formulas:
            raise cursor.error(f"the name '{name}' is taken")
        if name == "true" or NUMBER.fullmatch(name):
            raise cursor.error(f"'{name}' cannot be a name")
        begin = cursor.at = cursor.at + 2
        while cursor.peek() not in (";", ""):
            cursor.at += 1
        try:
            self.numbers[name] = amount(cursor.since(begin) if cursor.peek() else "", self.numbers)
        except ValueError:
            cursor.at = begin
            self._formulas[name] = self.formula()
            check_tree(self._formulas[name])
        if not cursor.take(";"):
            raise self._no_operator("';' after a definition, and then the task")

    def _implication(self) -> Formula:
        begin = self.cursor.at
        premise = self._chain("|", Or, lambda: self._chain("&", And, self._until))
        if not self.cursor.take("->"):
            return premise
        operands = _flat(Or, [_denied(premise), self.nested(self._implication)])
        return Or(operands, text=self.cursor.since(begin))

    def _chain(self, symbol: str, kind: type[And | Or], operand: Callable[[], Formula]) -> Formula:
        begin, operands = self.cursor.at, [operand()]
        while self.cursor.take(symbol):
            operands.append(operand())
        if len(operands) == 1:
            return operands[0]
        return kind(_flat(kind, operands), text=self.cursor.since(begin))

    def _until(self) -> Formula:
        cursor = self.cursor
        begin, left = cursor.at, self.unary()
        if not (operator := cursor.take("U", "W", "R")):
            return left
        first, last = window(cursor, self.numbers)
        right, text = self.nested(self._until), cursor.since(begin)
        if operator == "R":
            return Not(Until(first, last, _denied(left), _denied(right)), text=text)
        if operator == "W" and (first, last) != (0, inf):
            return Or((Until(first, last, left, right), Always(0.0, last, left)), text=text)
        return Until(first, last, left, right, weak=operator == "W", text=text)

    def unary(self) -> Formula:
        cursor = self.cursor
        begin, word = cursor.at, cursor.peek()
        if self._comparisons.begins():
            return self._comparisons.read()
        if word == "!" and (not self._is_name() or self._opens_operand(1)):
            cursor.at += 1
            return Not(self.nested(self.unary), text=cursor.since(begin))
        if cursor.take("("):
            inner = self.nested(self.formula)
            if cursor.take(")"):
                return inner
            if cursor.peek():
                raise self._no_operator("'&', '|', '->', 'U' or ')'")
            raise cursor.error("this '(' is never closed", begin)
        if _TEMPORAL.fullmatch(word) and self._opens_operand(1):
            cursor.at += 1
            return self._temporal(word, begin)
        return self._atom()

    def _temporal(self, letters: str, begin: int) -> Formula:
        """`F`, `G`, or a run such as `GF`, whose last letter takes the interval."""
        kind, rest = Eventually if letters[0] == "F" else Always, letters[1:]
        span = (0.0, inf) if rest else window(self.cursor, self.numbers)
        operand = self.nested((lambda: self._temporal(rest, begin)) if rest else self.unary)
        return kind(*span, operand, text=self.cursor.since(begin))

    def _atom(self) -> Formula:
        cursor = self.cursor
        word, symbol, _, is_word = cursor.token()
        if word != "true" and (name := self._region()) is not None:
            cursor.at += 1
            return Region(name, text=word)
        if word in self._formulas:
            cursor.at += 1
            return replace(self._formulas[word], text=word)
        if cursor.take("true", "false"):
            return Constant(symbol == "true", text=word)
        if word.lower() in _NOT_TAKEN and word not in VARIABLES and self._opens_operand(1):
            raise cursor.error(f"'{word}': {_NOT_TAKEN[word.lower()]}")
        if _TEMPORAL.fullmatch(symbol) or (is_word and symbol in INFIX and symbol not in "WR"):
            raise cursor.error(f"'{word}' lacks an operand")
        if not is_word:
            raise cursor.expected("a region, an inequality, 'true', '!', 'F', 'G' or '('")
        if word in self.numbers:
            raise cursor.error(
                f"'{word}' is a number, so it belongs in an interval or an inequality"
            )
        known = [*self._names.values(), *self._formulas]
        hint = _HOW_TO_COMPARE if word in VARIABLES else _suggestion(word, known)
        raise cursor.error(f"unknown region '{word}'; {hint}")

    def _no_operator(self, wanted: str) -> Exception:
        if (word := self.cursor.token().text) in ("S", "since"):
            return self.cursor.error(f"'{word}': {_NO_PAST}")
        return self.cursor.expected(wanted)

    def _region(self, ahead: int = 0) -> str | None:
        """The region that a token names, in the scenario's spelling."""
        token = self.cursor.token(ahead)
        return self._names.get(canonical(token.text)) if token.is_word else None

    def _is_name(self, ahead: int = 0) -> bool:
        return self._region(ahead) is not None or self.cursor.token(ahead).text in self._formulas

    def _opens_operand(self, ahead: int) -> bool:
        """Whether a token starts an interval or an operand."""
        # In `F U A` the region is F, and in `F U & A` it is U: operands and operators alternate.
        flipped = False
        while self.cursor.peek(ahead) in INFIX and self._is_name(ahead):
            ahead, flipped = ahead + 1, not flipped
        _, symbol, _, is_word = self.cursor.token(ahead)
        opens = is_word or symbol.startswith(("[", "(", "!", "F", "G", "-")) or NUMBER.match(symbol)
        is_unknown = symbol in ("W", "R") and not self._is_name() and not flipped  # so say that
        return (bool(opens) and (symbol not in INFIX or is_unknown)) != flipped


def _denied(formula: Formula) -> Formula:
    return Not(formula, text=f"!({formula.text})")


def _flat(kind: type[And | Or], operands: Sequence[Formula]) -> tuple[Formula, ...]:
    groups = [each.operands if isinstance(each, kind) else [each] for each in operands]
    check_size("task", sum(map(len, groups)), MAX_TERMS, "terms")
    return tuple(part for group in groups for part in group)


def _suggestion(word: str, names: Collection[str]) -> str:
    folded = {name.casefold(): name for name in ("true", *names)}
    if nearest := get_close_matches(word.casefold(), folded, n=1, cutoff=0.5):
        return f"did you mean '{folded[nearest[0]]}'?"
    if not names:
        return "the scenario names no regions"
    return "the regions are " + ", ".join(sorted(names)[:12]) + ", ..." * (len(names) > 12)
