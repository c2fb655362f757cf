"""Reads a task into a syntax tree. Binding, loosest first: `->`, `|`, `&`, `U`, then `! F G`."""

import re
from collections.abc import Callable, Collection, Sequence
from difflib import get_close_matches
from math import inf, isnan
from typing import NamedTuple

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.shapes import LARGEST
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

MAX_NESTING = 64
_FARTHEST = LARGEST / 10  # leaves the plane the nearest face of its half-space's box
_NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?(?!\w)")
_TOKEN = re.compile(rf"->|[<>]=?|\[[^\[\]()]*[\])]|{_NUMBER.pattern}|\w+|\S")
_SIGNS = ("<", "<=", ">", ">=")
_AXES = ("x", "y", "z")
_NAME = re.compile(r"\w+")
_HOW_TO_COMPARE = "a coordinate is compared by <, <=, > or >= with a number"
_CONTEXT = 60  # characters shown on each side of a caret


def parse(text: str, region_names: Collection[str], dimension: int = 3) -> Formula:
    """The syntax tree of a task. Raises InputError, with a caret under the fault."""
    if not text.strip():
        raise InputError("task", "is empty; write `true` for a mission with only a goal")
    return _Parser(text, region_names, dimension).task()


class _Token(NamedTuple):
    text: str  # empty at the end of the task
    start: int


class _Parser:
    def __init__(self, text: str, names: Collection[str], dimension: int) -> None:
        self._text, self._names, self._dimension = text, names, dimension
        self._tokens = [_Token(found[0], found.start()) for found in _TOKEN.finditer(text)]
        self._tokens += [_Token("", len(text.rstrip()))] * 3  # room to look ahead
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
        if self._take("!"):
            return Not(self._nested(self._unary), text=self._since(begin))
        if self._take("("):
            inner = self._nested(self._implication)
            if self._take(")"):
                return inner
            if self._peek():
                raise self._expected("'&', '|', '->', 'U' or ')'")
            raise self._error("this '(' is never closed", begin)
        if word in ("F", "G") and self._opens_operand(1):
            self._at += 1
            kind = Eventually if word == "F" else Always
            return kind(*self._window(), self._nested(self._unary), text=self._since(begin))
        return self._atom()

    def _atom(self) -> Formula:
        word = self._peek()
        if self._peek(1) in _SIGNS:
            return self._comparison()
        if not _NAME.fullmatch(word):
            raise self._expected("a region, an inequality, 'true', '!', 'F', 'G' or '('")
        if self._take("true"):
            return Constant(True, text=word)
        if word not in self._names:
            if word in ("F", "G", "U"):
                raise self._error(f"'{word}' lacks an operand")
            if word in _AXES:
                raise self._error(f"unknown region '{word}'; {_HOW_TO_COMPARE}")
            raise self._error(f"unknown region '{word}'; {_suggestion(word, self._names)}")
        self._at += 1
        return Region(word, text=word)

    def _comparison(self) -> Formula:
        """`z <= 3`, `1 <= z`, or both at once."""
        begin, sides = self._at, []
        if _NUMBER.fullmatch(self._peek()):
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
        if not _NUMBER.fullmatch(self._peek()):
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
            first, last = map(float, token[1:-1].split(","))
        except ValueError:
            raise self._error("an interval is two numbers in brackets, such as [0,5]") from None
        if token.endswith(")") and last != inf:
            raise self._error("an interval is closed: end it with ']'")
        if not 0 <= first < inf or isnan(last):
            raise self._error("an interval needs a finite start of at least 0, and an end")
        if first > last:
            raise self._error(f"the interval is reversed: {first:g} is after {last:g}")
        self._at += 1
        return first, last

    def _opens_operand(self, ahead: int) -> bool:
        """Whether a token starts an interval or an operand."""
        token = self._peek(ahead)
        if token == "U":  # in `F U A` the region is F, and in `F U & A` it is U
            after = self._peek(ahead + 1)
            return "U" in self._names and after in ("", ")", "&", "|", "->", "U")
        return token[:1] in ("[", "(", "!") or bool(_NAME.match(token) or _NUMBER.match(token))

    def _nested(self, rule: Callable[[], Formula]) -> Formula:
        if self._nesting == MAX_NESTING:
            raise self._error(f"nests more than {MAX_NESTING} levels deep")
        self._nesting += 1
        formula = rule()
        self._nesting -= 1
        return formula

    def _peek(self, ahead: int = 0) -> str:
        return self._tokens[self._at + ahead].text

    def _take(self, text: str) -> bool:
        found = self._peek() == text
        self._at += found
        return found

    def _since(self, begin: int) -> str:
        last = self._tokens[self._at - 1]
        return self._text[self._tokens[begin].start : last.start + len(last.text)]

    def _expected(self, wanted: str) -> InputError:
        found = f"found '{self._peek()}'" if self._peek() else "the task ends"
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
