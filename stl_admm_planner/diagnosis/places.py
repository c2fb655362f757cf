"""Where a condition can hold. A place may be too large, but is never too small."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from stl_admm_planner.certificate.map_clearance import extent_of
from stl_admm_planner.geometry.projection import SCRATCH, nearest_point
from stl_admm_planner.geometry.sets import CLEAR, GAIN, TOLERANCE, padded, rows_of
from stl_admm_planner.geometry.shapes import Box, Ellipsoid, Polytope, Shape
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.stl.syntax import TRUE, And, Constant, Formula, Not, Or, Region, parts_of

SLACK = 4 * TOLERANCE  # metres: sets this near may both be met by a certified plan
_MOST_PIECES = 32
_MOST_TERMS = 64  # of a conjunction; leaving out the rest only makes its place larger


class Piece(NamedTuple):
    """The points of a box that lie in every shape of `inside` and in none of `outside`."""

    lower: Floats
    upper: Floats
    inside: tuple[Shape, ...] = ()
    outside: tuple[tuple[Shape, bool], ...] = ()  # each with whether its boundary is allowed

    def reach(self, direction: Floats) -> float:
        """A bound on how far the piece extends in a direction."""
        ends = [np.maximum(self.lower * direction, self.upper * direction).sum()]
        for shape in self.inside:
            if isinstance(shape, Polytope):
                ends.append((shape.vertices @ direction).max())
            elif isinstance(shape, Ellipsoid):
                ends.append(shape.center @ direction + np.linalg.norm(shape.radii * direction))
        return float(min(ends))


@dataclass(frozen=True, eq=False)
class Place:
    """A union of pieces. `avoids` names regions that no point of it lies in."""

    words: str
    pieces: tuple[Piece, ...]
    avoids: frozenset[str] = frozenset()

    def meets(self, other: "Place") -> bool:
        return any(_common(a, b) for a, b in product(self.pieces, other.pieces))


def point_place(words: str, point: Iterable[float]) -> Place:
    at = np.array(point, float)
    return Place(words, (Piece(at, at),))


def place_of(
    condition: Formula, shapes: Mapping[str, Shape], touchable: Collection[str], dimension: int
) -> Place:
    """The place of a condition in normal form. The outside of a `touchable` region is closed."""
    anywhere = Piece(np.full(dimension, -1e15), np.full(dimension, 1e15))

    def pieces(formula: Formula) -> list[Piece]:
        match formula:
            case Region(name):
                return [Piece(*shapes[name].bounds(), (shapes[name],))]
            case Not(Region(name)):
                return [anywhere._replace(outside=((shapes[name], name in touchable),))]
            case Or(operands):
                found = [piece for operand in operands for piece in pieces(operand)]
                return found if len(found) <= _MOST_PIECES else [_around(found)]
            case And(operands):
                found = [anywhere]
                for more in map(pieces, operands[:_MOST_TERMS]):
                    if len(found) * len(more) <= _MOST_PIECES:
                        found = [c for a, b in product(found, more) if (c := _common(a, b))]
                return found
        return [] if formula == Constant(False) else [anywhere]

    terms = parts_of(condition)
    negated = [term.operand for term in terms if isinstance(term, Not)]
    avoids = frozenset(term.name for term in negated if isinstance(term, Region))
    return Place(_words(condition), tuple(pieces(condition)), avoids)


def in_free_space(place: Place, scenario: Scenario, check: Callable[[], None]) -> Place:
    """The place, less what is plainly off the workspace, off the free regions or in an obstacle."""
    pieces: Iterable[Piece | None] = place.pieces
    if scenario.workspace is not None:
        room = Piece(*scenario.workspace.bounds(), (scenario.workspace,))
        pieces = [_common(piece, room) for piece in place.pieces]

    def checked(shapes: Sequence[Shape]) -> Iterator[Shape]:
        for shape in shapes:
            check()
            yield shape

    def is_free(piece: Piece) -> bool:
        rooms = (Piece(*shape.bounds(), (shape,)) for shape in checked(scenario.free))
        housed = not scenario.free or any(_common(piece, room) for room in rooms)
        return housed and not _buried(piece, checked(scenario.obstacles))

    return Place(place.words, tuple(filter(is_free, filter(None, pieces))), place.avoids)


def within_the_fence(place: Place, scenario: Scenario) -> Place:
    """The place, less what is plainly too near the workspace's edge, or off a cloud without one."""
    fence, radius = scenario.workspace, scenario.radius
    if fence is None:
        fence, radius = extent_of(scenario.map), 0.0
    if fence is None:
        return place
    lower, upper = fence.bounds()
    pieces = (_common(piece, Piece(lower + radius, upper - radius)) for piece in place.pieces)
    return Place(place.words, tuple(filter(None, pieces)), place.avoids)


def has_point(rows: Floats, near: Floats) -> bool:
    """Whether packed rows, each moved out by the slack, leave a point."""
    rows[:, GAIN] = 1.0
    return bool(nearest_point(rows, -SLACK, padded(near), np.empty(SCRATCH)))


def _common(a: Piece, b: Piece) -> Piece | None:
    """The intersection of two pieces, or None if it is surely empty."""
    lower, upper = np.maximum(a.lower, b.lower), np.minimum(a.upper, b.upper)
    if (lower - upper).max() > SLACK:
        return None
    both = Piece(np.minimum(lower, upper), np.maximum(lower, upper), a.inside + b.inside)
    if not all(isinstance(shape, Box) for shape in both.inside):
        rows = np.concatenate([rows_of(s) for s in (Box(both.lower, both.upper), *both.inside)])
        if not has_point(rows, lower):
            return None
    is_flat = bool((both.upper - both.lower).min() <= 2 * CLEAR)  # so it may lie on a boundary
    for shape, touchable in a.outside + b.outside:
        if _depth_within(both, shape) >= (SLACK if touchable or is_flat else 0.0):
            return None
    return both._replace(outside=a.outside + b.outside)


def _around(pieces: Sequence[Piece]) -> Piece:
    lower, upper = np.array([piece[:2] for piece in pieces]).swapaxes(0, 1)
    return Piece(lower.min(axis=0), upper.max(axis=0))


def _buried(piece: Piece, obstacles: Iterable[Shape]) -> bool:
    centre = (piece.lower + piece.upper) / 2
    return any(s.depth(centre) > SLACK and _depth_within(piece, s) > SLACK for s in obstacles)


def _depth_within(piece: Piece, shape: Shape) -> float:
    """A lower bound on a shape's predicate over a piece."""
    if isinstance(shape, Box):
        return float(min((piece.lower - shape.min).min(), (shape.max - piece.upper).min()))
    corners = np.array(list(product(*zip(piece.lower, piece.upper, strict=True))))
    hulls = [corners, *(each.vertices for each in piece.inside if isinstance(each, Polytope))]
    depth = max(float(shape.depth(points).min()) for points in hulls)
    return max(depth, 0.0) if shape in piece.inside else depth


def _words(condition: Formula) -> str:
    match condition:
        case Region(name):
            return condition.text or name
        case Not(operand):
            words = _words(operand)
            return f"!{words}" if words.isidentifier() else f"!({words})"
        case And(operands) | Or(operands):
            symbol = " & " if isinstance(condition, And) else " | "
            return f"({symbol.join(map(_words, operands))})"
    return "true" if condition == TRUE else "!true"
