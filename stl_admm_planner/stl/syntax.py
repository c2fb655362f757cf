"""The syntax tree of a task. Nodes are hashable, and equal when they say the same."""

from __future__ import annotations

from dataclasses import dataclass, field
from math import inf


@dataclass(frozen=True)
class Node:
    """`text` is the node in the user's own words, for messages."""

    text: str = field(default="", compare=False, kw_only=True)


@dataclass(frozen=True)
class Constant(Node):
    value: bool


@dataclass(frozen=True)
class Region(Node):
    name: str


@dataclass(frozen=True)
class Inequality(Region):
    """`normal . position <= bound`. Its name, such as `z <= 3`, is one that no region can go by."""

    normal: tuple[float, ...]  # of length one
    bound: float


@dataclass(frozen=True)
class SpeedBound(Region):
    """A bound on one coordinate of the velocity or, with an `axis` of -1, on its norm."""

    axis: int
    bound: float
    below: bool


@dataclass(frozen=True)
class Not(Node):
    operand: Formula


@dataclass(frozen=True)
class And(Node):
    operands: tuple[Formula, ...]


@dataclass(frozen=True)
class Or(Node):
    """`a -> b` is parsed as `!a | b`."""

    operands: tuple[Formula, ...]


@dataclass(frozen=True)
class Eventually(Node):
    first: float
    last: float  # may be infinite, here and below
    operand: Formula


@dataclass(frozen=True)
class Always(Node):
    first: float
    last: float
    operand: Formula


@dataclass(frozen=True)
class Until(Node):
    """`left` holds now, and from now on until a time in the window at which `right` holds.

    It may end at that very time, unless `inclusive`. Only the negation of an Until is that.
    A `weak` one has no window, and also holds if `left` does for ever.
    """

    first: float
    last: float
    left: Formula
    right: Formula
    inclusive: bool = False
    weak: bool = False


Formula = Constant | Region | Not | And | Or | Eventually | Always | Until
TRUE, FALSE = Constant(True), Constant(False)


def speed_bound(axis: int, bound: float, below: bool, text: str) -> SpeedBound:
    number = repr(bound + 0.0).removesuffix(".0")  # the sum turns -0 into 0
    name = f"{('vx', 'vy', 'vz', 'speed')[axis]} {'<=' if below else '>='} {number}"
    return SpeedBound(name, axis, bound, below, text=text)


def operands_of(formula: Formula) -> tuple[Formula, ...]:
    if isinstance(formula, (And, Or)):
        return formula.operands
    if isinstance(formula, (Not, Eventually, Always)):
        return (formula.operand,)
    return (formula.left, formula.right) if isinstance(formula, Until) else ()


def parts_of(formula: Formula) -> tuple[Formula, ...]:
    """The operands of a conjunction, or else the formula alone."""
    return formula.operands if isinstance(formula, And) else (formula,)


def latest_time(formula: Formula) -> float:
    """The latest time that a formula names. Nested windows add up."""
    below = max(map(latest_time, operands_of(formula)), default=0.0)
    if isinstance(formula, Eventually | Always | Until):
        return below + (formula.last if formula.last < inf else formula.first)
    return below
