"""Reads inequalities: linear in the position, or a bound on the velocity, and with `abs`."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import hypot

import numpy as np

from stl_admm_planner.geometry.shapes import LARGEST
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.stl.cursor import Cursor
from stl_admm_planner.stl.syntax import And, Formula, Inequality, Or, speed_bound
from stl_admm_planner.stl.tokens import NUMBER

VARIABLES = ("x", "y", "z", "vx", "vy", "vz", "speed")
_SIGNS = ("<", "<=", ">", ">=")
_ARITHMETIC = ("+", "-", "*", "/", "(", ")", "abs", *VARIABLES)
_FARTHEST = LARGEST / 10  # leaves the plane the nearest face of its half-space's box
_MOST_ABS, _DEEPEST = 6, 20


@dataclass(frozen=True, eq=False)
class _Sum:
    """A factor for each variable and a constant, plus multiples of the sizes of more such rows."""

    row: Floats
    sizes: tuple[tuple[float, Floats], ...] = ()

    @property
    def constant(self) -> float | None:
        return None if self.sizes or self.row[:-1].any() else float(self.row[-1])

    def plus(self, other: "_Sum") -> "_Sum":
        return _Sum(self.row + other.row, self.sizes + other.sizes)

    def times(self, factor: float) -> "_Sum":
        return _Sum(self.row * factor, tuple((factor * each, row) for each, row in self.sizes))


class Comparisons:
    def __init__(self, cursor: Cursor, numbers: Mapping[str, float], dimension: int) -> None:
        self._cursor, self._numbers, self._dimension = cursor, numbers, dimension

    def begins(self) -> bool:
        """Whether arithmetic leads from the cursor to a sign."""
        ahead, depth, peek = 0, 0, self._cursor.peek
        while 0 <= depth <= _DEEPEST and (
            (word := peek(ahead)) in _ARITHMETIC or word in self._numbers or NUMBER.fullmatch(word)
        ):
            ahead, depth = ahead + 1, depth + (word == "(") - (word == ")")
        return (depth == 0 < ahead and peek(ahead) in _SIGNS) or (not ahead and peek(1) in _SIGNS)

    def read(self) -> Formula:
        """`a <= b`, or a range such as `a <= b <= c`."""
        cursor = self._cursor
        with np.errstate(all="ignore"):  # overflow ends as a bound that is too far off
            begin, left = cursor.at, self._sum(0)
            less, middle, centre = self._is_less(), cursor.at, self._sum(0)
            first = self._at_most(*((left, centre) if less else (centre, left)), begin)
            if cursor.peek() not in _SIGNS:
                return first
            if self._is_less() != less:
                raise cursor.error(
                    "the two signs of a range must point the same way", cursor.at - 1
                )
            right = self._sum(0)
            last = self._at_most(*((centre, right) if less else (right, centre)), middle)
            width = right.plus(left.times(-1)).constant or 0.0
        if width < 0 if less else width > 0:
            raise cursor.error("the range is reversed", begin)
        return And((first, last), text=cursor.since(begin))

    def _is_less(self) -> bool:
        if sign := self._cursor.take(*_SIGNS):
            return sign.startswith("<")
        raise self._cursor.expected("<, <=, > or >=")

    def _sum(self, depth: int) -> _Sum:
        cursor, total = self._cursor, self._product(depth)
        while cursor.peek() in ("+", "-") or (
            cursor.peek()[:1] in "+-" and NUMBER.fullmatch(cursor.peek())
        ):
            total = total.plus(self._product(depth))
            if len(total.sizes) > _MOST_ABS:
                raise cursor.error(f"an inequality may have at most {_MOST_ABS} of `abs`")
        return total

    def _product(self, depth: int) -> _Sum:
        cursor, value = self._cursor, self._factor(depth)
        while operator := cursor.take("*", "/"):
            at, other = cursor.at, self._factor(depth)
            if operator == "*" and value.constant is not None:
                value, other = other, value
            if (factor := other.constant) is None or (operator == "/" and not factor):
                raise cursor.error(
                    "an inequality must be linear; name a round place as a region", at
                )
            value = value.times(factor if operator == "*" else 1 / factor)
        return value

    def _factor(self, depth: int) -> _Sum:
        cursor, word, unit = self._cursor, self._cursor.peek(), np.eye(len(VARIABLES) + 1)
        if depth > _DEEPEST:
            raise cursor.error(f"an inequality nests more than {_DEEPEST} levels deep")
        if cursor.take("+", "-"):
            return self._factor(depth + 1).times(-1 if word == "-" else 1)
        if cursor.take("abs"):
            inner = self._factor(depth + 1)
            if inner.sizes:
                raise cursor.error("`abs` cannot hold another `abs`", cursor.at - 1)
            return _Sum(0 * unit[0], ((1.0, inner.row),))
        if cursor.take("("):
            inner = self._sum(depth + 1)
            if not cursor.take(")"):
                raise cursor.expected("')'")
            return inner
        if word in ("z", "vz") and self._dimension < 3:
            raise cursor.error(f"a {self._dimension}-D mission has no {word}")
        if not (word in VARIABLES or word in self._numbers or NUMBER.fullmatch(word)):
            raise cursor.expected("x, y or z, a speed, or a number")
        cursor.at += 1
        if word in VARIABLES:
            return _Sum(unit[VARIABLES.index(word)])
        return _Sum(
            np.append(unit[0, 1:], self._numbers[word] if word in self._numbers else float(word))
        )

    def _at_most(self, small: _Sum, large: _Sum, begin: int) -> Formula:
        def split(row: Floats, sizes: tuple[tuple[float, Floats], ...]) -> Formula:
            if not sizes:
                return self._leaf(row, begin)
            (factor, inner), kind = sizes[0], And if sizes[0][0] > 0 else Or
            sides = (split(row + sign * factor * inner, sizes[1:]) for sign in (1, -1))
            return kind(tuple(sides), text=self._cursor.since(begin))

        excess = small.plus(large.times(-1))
        return split(excess.row, excess.sizes)

    def _leaf(self, row: Floats, begin: int) -> Formula:
        """The predicate `row . variables <= 0`."""
        cursor, text, length = self._cursor, self._cursor.since(begin), hypot(*row[:-1])
        if not length:
            raise cursor.error("expected x, y or z, or a speed, on one side", begin)
        normal, bound = row[:-1] / length, float(-row[-1] / length)
        if not (abs(bound) <= _FARTHEST and np.isfinite(normal).all()):
            raise cursor.error(f"the bound is too far off: past {_FARTHEST:g}", begin)
        first, *others = np.flatnonzero(normal).tolist()
        if not normal[3:].any():
            sign = np.sign(normal[first])
            terms = (
                f"{float(sign * normal[k])!r}*" * bool(others) + VARIABLES[k]
                for k in (first, *others)
            )
            number = repr(float(sign * bound) + 0.0).removesuffix(".0")  # the sum turns -0 into 0
            name = f"{' + '.join(terms)} {'<=' if sign > 0 else '>='} {number}"
            return Inequality(name, tuple((normal[:3] + 0.0).tolist()), bound + 0.0, text=text)
        if others:
            raise cursor.error("a speed is compared with a number alone; join bounds by '&'", begin)
        below = bool(normal[first] > 0)
        if VARIABLES[first] != "speed":
            return speed_bound(first - 3, bound if below else -bound, below, text)
        if not below or bound < 0:
            cause = (
                "speed is bounded only from above, by 0 or more; to keep moving, bound vx, vy or vz"
            )
            raise cursor.error(cause, begin)
        return speed_bound(-1, bound, True, text)
