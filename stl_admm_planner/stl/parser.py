"""Reads a task into a syntax tree. Binding, loosest first: `->`, `|`, `&`, `U`, then `! F G`."""

import re
from collections.abc import Callable, Collection, Sequence
from difflib import get_close_matches
from math import inf, isnan

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.shapes import LARGEST
from stl_admm_planner.runtime.size_limits import MAX_NESTING, MAX_TASK_LENGTH, check_size
from stl_admm_planner.stl.size import TOO_DEEP, check_tree
from stl_admm_planner.stl.syntax import (
    Always,
    And,
    Constant,
    Eventually,
    Formula,
    Inequality,
    Not,
    Or,
    Region,
    Until,
)
from stl_admm_planner.stl.tokens import INFIX, NUMBER, Token, canonical, tokens_of

_FARTHEST = LARGEST / 10  # leaves the plane the nearest face of its half-space's box
_TEMPORAL = re.compile("[FG]+")
_SIGNS = ("<", "<=", ">", ">=")
_AXES = ("x", "y", "z")
_HOW_TO_COMPARE = "a coordinate is compared by <, <=, > or >= with a number"
_CONTEXT = 60  # characters shown on each side of a caret


def parse(text: str, region_names: Collection[str], dimension: int = 3) -> Formula:
    """The syntax tree of a task. Raises InputError, with a caret under the fault."""
    check_size("task", len(text), MAX_TASK_LENGTH, "characters")
    formula = _Parser(text, region_names, dimension).task()
    check_tree(formula)
    return formula


class _Parser:
    def __init__(self, text: str, names: Collection[str], dimension: int) -> None:
        self._text, self._dimension = text, dimension
        self._names = {canonical(name): name for name in names}
        self._tokens = tokens_of(text)
        if not self._tokens:
            raise InputError("task", "is empty; write `true` for a mission with only a goal")
        end = self._tokens[-1].start + len(self._tokens[-1].text)
        self._tokens += [Token("", "", end, False)] * 3  # room to look ahead
        self._at = self._nesting = 0

    def task(self) -> Formula:
        formula = self._implication()
        if self._peek() == ")":
            raise self._error("this ')' closes nothing")
        if self._peek():
            raise self._expected("'&', '|', '->' or 'U'")
        return formula

    def _implication(self) -> Formula:
        begin = self._at
        premise = self._chain("|", Or, lambda: self._chain("&", And, self._until))
        if not self._take("->"):
            return premise
        denied = Not(premise, text=f"!({premise.text})")
        operands = _flat(Or, [denied, self._nested(self._implication)])
        return Or(operands, text=self._since(begin))

    def _chain(self, symbol: str, kind: type[And | Or], operand: Callable[[], Formula]) -> Formula:
        begin, operands = self._at, [operand()]
        while self._take(symbol):
            operands.append(operand())
        if len(operands) == 1:
            return operands[0]
        return kind(_flat(kind, operands), text=self._since(begin))

    def _until(self) -> Formula:
        begin, left = self._at, self._unary()
        if not self._take("U"):
            return left
        return Until(*self._window(), left, self._nested(self._until), text=self._since(begin))

    def _unary(self) -> Formula:
        begin, word = self._at, self._peek()
        if word == "!" and (self._region() is None or self._opens_operand(1)):
            self._at += 1
            return Not(self._nested(self._unary), text=self._since(begin))
        if self._take("("):
            inner = self._nested(self._implication)
            if self._take(")"):
                return inner
            if self._peek():
                raise self._expected("'&', '|', '->', 'U' or ')'")
            raise self._error("this '(' is never closed", begin)
        if _TEMPORAL.fullmatch(word) and self._opens_operand(1):
            self._at += 1
            return self._temporal(word, begin)
        return self._atom()

    def _temporal(self, letters: str, begin: int) -> Formula:
        """`F`, `G`, or a run such as `GF`, whose last letter takes the interval."""
        kind, rest = Eventually if letters[0] == "F" else Always, letters[1:]
        window = (0.0, inf) if rest else self._window()
        operand = self._nested((lambda: self._temporal(rest, begin)) if rest else self._unary)
        return kind(*window, operand, text=self._since(begin))

    def _atom(self) -> Formula:
        word, symbol, _, is_word = self._tokens[self._at]
        if self._peek(1) in _SIGNS:
            return self._comparison()
        if word != "true" and (name := self._region()) is not None:
            self._at += 1
            return Region(name, text=word)
        if self._take("true"):
            return Constant(True, text=word)
        if _TEMPORAL.fullmatch(symbol) or (is_word and symbol in INFIX):
            raise self._error(f"'{word}' lacks an operand")
        if not is_word:
            raise self._expected("a region, an inequality, 'true', '!', 'F', 'G' or '('")
        hint = _HOW_TO_COMPARE if word in _AXES else _suggestion(word, self._names.values())
        raise self._error(f"unknown region '{word}'; {hint}")

    def _region(self, ahead: int = 0) -> str | None:
        """The region that a token names, in the scenario's spelling."""
        token = self._tokens[self._at + ahead]
        return self._names.get(canonical(token.text)) if token.is_word else None

    def _comparison(self) -> Formula:
        """`z <= 3`, `1 <= z`, or both at once."""
        begin, sides = self._at, []
        if NUMBER.fullmatch(self._peek()):
            bound, below = self._bound(), not self._less()
            sides.append(_inequality(self._axis(), bound, below, self._since(begin)))
            if self._peek() not in _SIGNS:
                return sides[0]
            self._at -= 1  # the coordinate is part of both sides
        middle, axis, below = self._at, self._axis(), self._less()
        last = _inequality(axis, self._bound(), below, self._since(middle))
        if not sides:
            return last
        if sides[0].below == below:
            raise self._error("the two signs of a range must point the same way", middle + 1)
        if last.bound < sides[0].bound if below else last.bound > sides[0].bound:
            raise self._error("the range is reversed", begin)
        return And((sides[0], last), text=self._since(begin))

    def _axis(self) -> int:
        if self._peek() not in _AXES:
            raise self._expected("x, y or z")
        axis = _AXES.index(self._peek())
        if axis >= self._dimension:
            raise self._error(f"a {self._dimension}-D mission has no {self._peek()}")
        self._at += 1
        return axis

    def _less(self) -> bool:
        self._at += 1
        return self._peek(-1).startswith("<")

    def _bound(self) -> float:
        if not NUMBER.fullmatch(self._peek()):
            raise self._expected("a number")
        if abs(bound := float(self._peek())) > _FARTHEST:
            raise self._error(f"the bound is too far off: past {_FARTHEST:g} m")
        self._at += 1
        return bound

    def _window(self) -> tuple[float, float]:
        token = self._peek()
        if not token.startswith("["):
            return 0.0, inf
        try:
            first, last = map(float, re.split("[,:;]", token[1:-1].replace("∞", "inf")))
        except ValueError:
            raise self._error("an interval is two numbers in brackets, such as [0,5]") from None
        if token.endswith(")") and last != inf:
            raise self._error("an interval is closed: end it with ']'")
        if not 0 <= first < inf or isnan(last):
            raise self._error("an interval needs a finite start of at least 0, and an end")
        if first > LARGEST or LARGEST < last < inf:
            raise self._error(f"the interval reaches past {LARGEST:g} s; write inf for no end")
        if first > last:
            raise self._error(f"the interval is reversed: {first:g} is after {last:g}")
        self._at += 1
        return first, last

    def _opens_operand(self, ahead: int) -> bool:
        """Whether a token starts an interval or an operand."""
        # In `F U A` the region is F, and in `F U & A` it is U: operands and operators alternate.
        flipped = False
        while self._peek(ahead) in INFIX and self._region(ahead) is not None:
            ahead, flipped = ahead + 1, not flipped
        _, symbol, _, is_word = self._tokens[self._at + ahead]
        opens = is_word or symbol.startswith(("[", "(", "!", "F", "G")) or NUMBER.match(symbol)
        return (bool(opens) and symbol not in INFIX) != flipped

    def _nested(self, rule: Callable[[], Formula]) -> Formula:
        if self._nesting == MAX_NESTING:
            raise self._error(TOO_DEEP)
        self._nesting += 1
        formula = rule()
        self._nesting -= 1
        return formula

    def _peek(self, ahead: int = 0) -> str:
        return self._tokens[self._at + ahead].symbol

    def _take(self, text: str) -> bool:
        found = self._peek() == text
        self._at += found
        return found

    def _since(self, begin: int) -> str:
        last = self._tokens[self._at - 1]
        return self._text[self._tokens[begin].start : last.start + len(last.text)]

    def _expected(self, wanted: str) -> InputError:
        found = (
            f"found '{self._tokens[self._at].text[:_CONTEXT]}'" if self._peek() else "the task ends"
        )
        return self._error(f"expected {wanted}, but {found}")

    def _error(self, cause: str, token: int | None = None) -> InputError:
        position = self._tokens[self._at if token is None else token].start
        text = re.sub(r"\s", " ", self._text)
        before = text[max(position - _CONTEXT, 0) : position]
        line = (before + text[position : position + _CONTEXT]).rstrip()
        return InputError("task", f"{cause}\n  {line}\n  {' ' * len(before)}^")


def _inequality(axis: int, bound: float, below: bool, text: str) -> Inequality:
    number = repr(bound + 0.0).removesuffix(".0")  # the sum turns -0 into 0
    name = f"{_AXES[axis]} {'<=' if below else '>='} {number}"
    return Inequality(name, axis, bound, below, text=text)


def _flat(kind: type[And | Or], operands: Sequence[Formula]) -> tuple[Formula, ...]:
    return tuple(
        part for each in operands for part in (each.operands if isinstance(each, kind) else [each])
    )


def _suggestion(word: str, names: Collection[str]) -> str:
    folded = {name.casefold(): name for name in ("true", *names)}
    if nearest := get_close_matches(word.casefold(), folded, n=1, cutoff=0.5):
        return f"did you mean '{folded[nearest[0]]}'?"
    if not names:
        return "the scenario names no regions"
    return "the regions are " + ", ".join(sorted(names)[:12]) + ", ..." * (len(names) > 12)
