"""Measures how near the points of a sparse lattice are to walls: boxes or triangles."""

from typing import NamedTuple

import numpy as np

from stl_admm_planner.geometry.vectors import Vector, cross, dot, minus, scaled
from stl_admm_planner.maps.lattice import SIDE, Indices, Singles
from stl_admm_planner.runtime.arrays import Floats, Ints
from stl_admm_planner.runtime.background import Check
from stl_admm_planner.runtime.compiled import inlined, kernel, subroutine
from stl_admm_planner.runtime.pair import Pair

_BATCHES = 32  # of walls, with a check after each
_FEW = 2000  # walls that are not worth a batch of their own
_MIDDLE = (SIDE - 1) / 2
_HALF_DIAGONAL = _MIDDLE * 3**0.5  # of a block

_Edge = tuple[float, float, float]  # in a triangle's plane: its direction, and its length
_Span = tuple[int, int]  # the first point along an axis, and the last


class Stamp(NamedTuple):
    """How walls are put on a lattice. `reach` is in steps, and only points `inside` matter."""

    origin: Vector
    spacing: float
    reach: float
    inside: Ints


class _Triangle(NamedTuple):
    """In a frame of its own, where its first edge runs from the origin along `u`."""

    origin: Vector
    u: Vector
    v: Vector
    normal: Vector
    length: float
    second: _Edge
    third: _Edge


def mark_blocks(walls: Floats, stamp: Stamp, table: Indices, check: Check) -> None:
    """Put 1 at the place of each block that may hold a point within reach of a wall."""

    def mark(batch: tuple[float, Floats]) -> None:
        check(batch[0])
        _mark(batch[1], stamp, table)

    with Pair() as pair:
        pair.both(mark, _batches(walls))


def stamp_walls(walls: Floats, stamp: Stamp, table: Indices, short: Singles, check: Check) -> None:
    """Note by how much each point's squared distance to the walls falls short of the reach's."""

    def stamp_within(inside: Ints) -> None:
        for done, batch in _batches(walls):
            check(done)
            _stamp(batch, stamp._replace(inside=inside), table, short)

    with Pair() as pair:
        pair.both(stamp_within, _halves(walls, stamp))


def _batches(walls: Floats) -> list[tuple[float, Floats]]:
    size = len(walls) // _BATCHES + _FEW
    return [(at / len(walls), walls[at : at + size]) for at in range(0, len(walls), size)]


def _halves(walls: Floats, stamp: Stamp) -> list[Ints]:
    """Boxes of points with about as many walls each. No block is in both, so none needs a lock."""
    if len(walls) < _FEW:
        return [stamp.inside]
    places = (walls[:: len(walls) // _FEW, 0] - stamp.origin) / stamp.spacing
    places = places.clip(*stamp.inside)
    axis, low, high = places.std(axis=0).argmax(), stamp.inside.copy(), stamp.inside.copy()
    cut = int(np.sort(places[:, axis])[len(places) // 2]) // SIDE * SIDE
    low[1, axis], high[0, axis] = cut - 1, max(cut, high[0, axis])
    return [low, high]


@kernel
def _mark(walls: Floats, stamp: Stamp, table: Indices) -> None:
    for wall in range(len(walls)):
        a, b, c = _corners(walls, wall, stamp)
        (x0, x1), (y0, y1), (z0, z1) = _spans(a, b, c, stamp)
        if x0 > x1 or y0 > y1 or z0 > z1:
            continue
        if walls.shape[1] == 3 and max(x1 - x0, y1 - y0, z1 - z0) > SIDE:
            _mark_near(_flattened(a, b, c), (x0, x1), (y0, y1), (z0, z1), stamp.reach, table)
            continue
        for i in range(x0 >> 3, (x1 >> 3) + 1):
            for j in range(y0 >> 3, (y1 >> 3) + 1):
                for k in range(z0 >> 3, (z1 >> 3) + 1):
                    table[i, j, k] = 1


@subroutine
def _mark_near(
    shape: _Triangle, x: _Span, y: _Span, z: _Span, reach: float, table: Indices
) -> None:
    """A large triangle that slants comes near few of the blocks in its bounding box."""
    for i in range(x[0] >> 3, (x[1] >> 3) + 1):
        for j in range(y[0] >> 3, (y[1] >> 3) + 1):
            for k in range(z[0] >> 3, (z[1] >> 3) + 1):
                if _comes_near(shape, i, j, k, reach):
                    table[i, j, k] = 1


@kernel
def _stamp(walls: Floats, stamp: Stamp, table: Indices, short: Singles) -> None:
    most = stamp.reach * stamp.reach
    for wall in range(len(walls)):
        a, b, c = _corners(walls, wall, stamp)
        (x0, x1), (y0, y1), (z0, z1) = _spans(a, b, c, stamp)
        if x0 > x1 or y0 > y1 or z0 > z1:
            continue
        shape, is_box = _flattened(a, b, c), walls.shape[1] == 2
        is_large = not is_box and max(x1 - x0, y1 - y0, z1 - z0) > SIDE
        for i in range(x0 >> 3, (x1 >> 3) + 1):
            for j in range(y0 >> 3, (y1 >> 3) + 1):
                for k in range(z0 >> 3, (z1 >> 3) + 1):
                    block = table[i, j, k]
                    if not block or (is_large and not _comes_near(shape, i, j, k, stamp.reach)):
                        continue
                    # Whole rows, with no branch and no signed index, compile to vector code.
                    first, stop = 8 * max(y0 - 8 * j, 0), 8 * min(y1 - 8 * j + 1, 8)
                    for z in range(max(z0, 8 * k), min(z1, 8 * k + 7) + 1):
                        layer = block << 9 | (z & 7) << 6
                        for at in range(first, stop):
                            x, y = np.int32(8 * i + (at & 7)), np.int32(8 * j + (at >> 3))
                            point = float(x), float(y), float(z)
                            square = _from_box(a, b, point) if is_box else _from(shape, point)
                            index = np.uint64(layer + at)
                            short[index] = _greater(short[index], most - square)


@inlined
def _corners(walls: Floats, wall: int, stamp: Stamp) -> tuple[Vector, Vector, Vector]:
    """In steps. A box gives its upper corner twice."""
    last, scale = walls.shape[1] - 1, 1.0 / stamp.spacing
    a = walls[wall, 0, 0], walls[wall, 0, 1], walls[wall, 0, 2]
    b = walls[wall, 1, 0], walls[wall, 1, 1], walls[wall, 1, 2]
    c = walls[wall, last, 0], walls[wall, last, 1], walls[wall, last, 2]
    a, b, c = minus(a, stamp.origin), minus(b, stamp.origin), minus(c, stamp.origin)
    return scaled(a, scale), scaled(b, scale), scaled(c, scale)


@inlined
def _spans(a: Vector, b: Vector, c: Vector, stamp: Stamp) -> tuple[_Span, _Span, _Span]:
    reach, inside = stamp.reach, stamp.inside
    return (
        _span(a[0], b[0], c[0], reach, inside[0, 0], inside[1, 0]),
        _span(a[1], b[1], c[1], reach, inside[0, 1], inside[1, 1]),
        _span(a[2], b[2], c[2], reach, inside[0, 2], inside[1, 2]),
    )


@inlined
def _span(a: float, b: float, c: float, reach: float, first: int, last: int) -> _Span:
    low, high = _lesser(_lesser(a, b), c) - reach, _greater(_greater(a, b), c) + reach
    low, high = _lesser(_greater(low, first), last + 1), _greater(_lesser(high, last), first - 1)
    return int(np.ceil(low)), int(np.floor(high))


@inlined
def _comes_near(shape: _Triangle, i: int, j: int, k: int, reach: float) -> bool:
    middle, normal = (8 * i + _MIDDLE, 8 * j + _MIDDLE, 8 * k + _MIDDLE), shape.normal
    thickness = _MIDDLE * (abs(normal[0]) + abs(normal[1]) + abs(normal[2]))
    if abs(dot(minus(middle, shape.origin), normal)) > reach + thickness:
        return False
    return _from(shape, middle) <= (reach + _HALF_DIAGONAL) ** 2


@subroutine
def _flattened(a: Vector, b: Vector, c: Vector) -> _Triangle:
    """One with no area gets any frame that holds it."""
    ab, ac = minus(b, a), minus(c, a)
    if dot(ab, ab) < dot(ac, ac):
        ab, ac = ac, ab
    length = np.sqrt(dot(ab, ab))
    u = scaled(ab, 1 / length) if length > 1e-9 else (1.0, 0.0, 0.0)
    v = cross(cross(u, ac), u)
    if dot(v, v) <= 1e-24 * max(dot(ab, ab), 1.0):
        v = cross(u, (1.0, 0.0, 0.0) if abs(u[0]) < 0.5 else (0.0, 1.0, 0.0))
    v = scaled(v, 1 / np.sqrt(dot(v, v)))
    along, across = dot(ac, u), max(dot(ac, v), 0.0)
    second, third = _edge(along - length, across), _edge(-along, -across)
    return _Triangle(a, u, v, cross(u, v), length, second, third)


@inlined
def _edge(u: float, v: float) -> _Edge:
    length = np.sqrt(u * u + v * v)
    return (u / length, v / length, length) if length > 1e-9 else (-1.0, 0.0, 0.0)


@inlined
def _from(shape: _Triangle, point: Vector) -> float:
    """The squared distance."""
    offset = minus(point, shape.origin)
    u, v, height = dot(offset, shape.u), dot(offset, shape.v), dot(offset, shape.normal)
    (p, q, second), (r, s, third) = shape.second, shape.third
    left2, left3 = p * v - q * (u - shape.length), r * v - s * u
    one = _from_edge(u, v, shape.length)
    two = _from_edge(p * (u - shape.length) + q * v, left2, second)
    three = _from_edge(-(r * u + s * v), left3, third)
    is_within = _lesser(_lesser(v, left2), left3) > 0
    return height * height + (0.0 if is_within else _lesser(_lesser(one, two), three))


@inlined
def _from_edge(along: float, across: float, length: float) -> float:
    beyond = _gap(along, 0.0, length)
    return beyond * beyond + across * across


@inlined
def _from_box(lower: Vector, upper: Vector, point: Vector) -> float:
    x, y = _gap(point[0], lower[0], upper[0]), _gap(point[1], lower[1], upper[1])
    z = _gap(point[2], lower[2], upper[2])
    return x * x + y * y + z * z


@inlined
def _gap(at: float, low: float, high: float) -> float:
    return at - _lesser(_greater(at, low), high)


@inlined
def _lesser(a: float, b: float) -> float:
    """One instruction, where `min` takes several to mind what is not a number."""
    return a if a < b else b


@inlined
def _greater(a: float, b: float) -> float:
    return a if a > b else b
