"""Planes that move at an even rate, each between one segment of a curve and one mover.

Time is a linear Bezier curve along a segment, so a plane holds all of it if it holds each control
point at that point's own time. A plane is true only for a span of time, which bounds the knots.
"""

from typing import NamedTuple

import numpy as np

from stl_admm_planner.geometry.separation import point
from stl_admm_planner.geometry.vectors import Vector, dot, minus, plus
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.runtime.compiled import kernel, subroutine
from stl_admm_planner.solver.problem import PLANE_WIDTH
from stl_admm_planner.traffic.movers import (
    FOR_EVER,
    Movers,
    centre_at,
    last_contact,
    nearest_on,
    normal_of,
    piece_at,
)

_NEAR = 2.0  # sizes of a mover, within which it gets a plane
_FARTHER = 10.0  # times that, for the last point of a curve that has strayed
_RAISED = 0.03  # of its size: a plane that is a little farther off is true for much longer
_MOST_AT_REST = 200  # planes for the last point


class Parting(NamedTuple):
    planes: Floats  # as in solver/problem.py, in metres and seconds
    spans: Floats  # for each knot, the times between which it must stay
    gaps: Floats  # for each segment and then the rest, how far it is beyond its planes


def parting(
    movers: Movers, points: Floats, knots: Floats, leeway: float, far_too: bool = False
) -> Parting:
    """Planes for a curve, which hold if they can while its knots shift by `leeway` seconds."""
    found = Parting(
        np.empty((len(points) * len(movers.sizes) + _MOST_AT_REST, PLANE_WIDTH)),
        np.tile([-np.inf, np.inf], (len(knots), 1)),
        np.full(len(knots), np.inf),
    )
    count = _part(movers, np.ascontiguousarray(points), knots, float(leeway), far_too, found)
    return found._replace(planes=found.planes[:count])


@kernel
def _part(
    movers: Movers, points: Floats, knots: Floats, leeway: float, far_too: bool, out: Parting
) -> int:
    count = 0
    for m in range(len(points)):
        for mover in range(len(movers.sizes)):
            if far_too or _is_near(movers, mover, points[m], knots[m], knots[m + 1], leeway):
                _add_plane(
                    movers, mover, points[m], (knots[m], knots[m + 1], leeway), out, m, count
                )
                count += 1
    near = _NEAR * (_FARTHER if far_too else 1.0)
    return _guard_the_rest(movers, points, (knots[-1], leeway, near), out, count)


@subroutine
def _is_near(
    movers: Movers, mover: int, hull: Floats, begin: float, end: float, leeway: float
) -> bool:
    first, step = point(hull, 0), minus(point(hull, -1), point(hull, 0))
    reach = np.sqrt(dot(step, step)) * min(leeway / (end - begin), 1.0)
    bend = 0.0  # how far the segment strays from an even flight along its chord
    for j in range(len(hull)):
        off = minus(point(hull, j), plus(first, j / (len(hull) - 1), step))
        bend = max(bend, np.sqrt(dot(off, off)))
    piece = piece_at(movers, mover, begin - leeway)
    while movers.knots[piece, 0] < end + leeway:
        a = max(movers.knots[piece, 0], begin - leeway)
        b = min(movers.knots[piece + 1, 0], end + leeway)
        here = plus(first, min(max((a - begin) / (end - begin), 0.0), 1.0), step)
        there = plus(first, min(max((b - begin) / (end - begin), 0.0), 1.0), step)
        gap = nearest_on(
            minus(here, centre_at(movers, piece, a)), minus(there, centre_at(movers, piece, b))
        )
        if gap < _NEAR * movers.sizes[mover] + reach + bend:
            return True
        piece += 1
    return False


@subroutine
def _add_plane(
    movers: Movers, mover: int, hull: Floats, times: Vector, out: Parting, m: int, row: int
) -> None:
    """Of all faces, take the one that leaves most room. It moves with the mover or the curve."""
    begin, end, leeway = times
    best, chosen, level, rate = -np.inf, 0, 0.0, 0.0
    for face in range(movers.face_start[mover], movers.face_start[mover + 1]):
        normal = normal_of(movers, face)
        own = dot(normal, minus(point(hull, -1), point(hull, 0))) / (end - begin)
        for slope in (own, _rate(movers, mover, normal, begin, end)):
            height = _highest(movers, mover, face, begin, end, slope)
            room = _lowest(hull, normal, begin, end, slope) - height
            if room > best:
                best, chosen, level, rate = room, face, height, slope
    normal, size = normal_of(movers, chosen), movers.sizes[mover]
    out.gaps[m] = min(out.gaps[m], best)
    for _ in range(4):  # one that follows the mover for longer lets the knots shift
        slope = _rate(movers, mover, normal, begin - leeway, end + leeway)
        height = _highest(movers, mover, chosen, begin - leeway, end + leeway, slope)
        room = _lowest(hull, normal, begin, end, slope) - height
        if room >= max(0.5 * best, best - size) or room >= best - 1e-9:
            best, level, rate = room, height, slope
            break
        leeway *= 0.4
    level += min(_RAISED * size, max(0.5 * best, 0.0))
    _write(out.planes, row, (m, 0), normal, level, rate)
    out.spans[m, 0] = max(
        out.spans[m, 0], _true_until(movers, mover, chosen, (level, rate, begin), -1)
    )
    out.spans[m + 1, 1] = min(
        out.spans[m + 1, 1], _true_until(movers, mover, chosen, (level, rate, end), 1)
    )


@subroutine
def _guard_the_rest(movers: Movers, points: Floats, given: Vector, out: Parting, count: int) -> int:
    """The robot stays at its last point, so it may not arrive before the last mover has left it."""
    (end, leeway, near), last, m = given, point(points[-1], -1), len(points) - 1
    if last_contact(movers, last, last, end, FOR_EVER) >= 0.0:
        out.gaps[-1] = -np.inf
    since = max(last_contact(movers, last, last, 0.0, end), end - 4 * leeway, 0.0) + 1e-6
    out.spans[-1, 0] = max(out.spans[-1, 0], since)
    for mover in range(len(movers.sizes)):
        for piece in range(piece_at(movers, mover, since), movers.knot_start[mover + 1] - 1):
            a = centre_at(movers, piece, max(since, movers.knots[piece, 0]))
            b = centre_at(movers, piece, movers.knots[piece + 1, 0])
            if (
                count == len(out.planes)
                or nearest_on(minus(last, a), minus(last, b)) > near * movers.sizes[mover]
            ):
                continue
            best = -np.inf
            for face in range(movers.face_start[mover], movers.face_start[mover + 1]):
                normal = normal_of(movers, face)
                level = movers.faces[face, 3] + max(dot(normal, a), dot(normal, b))
                if dot(normal, last) - level > best:
                    best = dot(normal, last) - level
                    _write(
                        out.planes,
                        count,
                        (m, points.shape[1] - 1),
                        normal,
                        level + min(best, 0.0) - 1e-9,
                        0.0,
                    )
            count += 1
    return count


@subroutine
def _write(
    planes: Floats, row: int, at: tuple[int, int], normal: Vector, level: float, rate: float
) -> None:
    """From `normal . x >= level + rate * t`."""
    planes[row, 0], planes[row, 1] = at
    planes[row, 2], planes[row, 3], planes[row, 4] = -normal[0], -normal[1], -normal[2]
    planes[row, 5], planes[row, 6] = -level, -rate


@subroutine
def _rate(movers: Movers, mover: int, normal: Vector, begin: float, end: float) -> float:
    first = centre_at(movers, piece_at(movers, mover, begin), begin)
    return dot(normal, minus(centre_at(movers, piece_at(movers, mover, end), end), first)) / (
        end - begin
    )


@subroutine
def _highest(
    movers: Movers, mover: int, face: int, begin: float, end: float, slope: float
) -> float:
    """The least level at which a line of this slope is beyond a face, between two times."""
    normal, piece = normal_of(movers, face), piece_at(movers, mover, begin)
    level = dot(normal, centre_at(movers, piece, begin)) - slope * begin
    while movers.knots[piece, 0] < end:
        time = min(movers.knots[piece + 1, 0], end)
        level = max(level, dot(normal, centre_at(movers, piece, time)) - slope * time)
        piece += 1
    return float(level + movers.faces[face, 3])


@subroutine
def _lowest(hull: Floats, normal: Vector, begin: float, end: float, slope: float) -> float:
    level = np.inf
    for j in range(len(hull)):
        time = begin + (end - begin) * j / (len(hull) - 1)
        level = min(level, dot(normal, point(hull, j)) - slope * time)
    return level


@subroutine
def _true_until(movers: Movers, mover: int, face: int, line: Vector, way: int) -> float:
    """Going on or back from a time, when a face first overtakes a line of some level and rate."""
    (level, rate, time), normal = line, normal_of(movers, face)
    piece = piece_at(movers, mover, time)
    level -= movers.faces[face, 3] - 1e-9
    while movers.knot_start[mover] <= piece < movers.knot_start[mover + 1] - 1:
        following = movers.knots[piece + (way > 0), 0]
        before = level + rate * time - dot(normal, centre_at(movers, piece, time))
        after = level + rate * following - dot(normal, centre_at(movers, piece, following))
        if after < 0.0:
            return float(time + (following - time) * max(before, 0.0) / (max(before, 0.0) - after))
        time, piece = following, piece + way
    return way * np.inf
