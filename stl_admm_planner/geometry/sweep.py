"""Finds when a curve is certainly in, or out of, a convex set: by hulls and subdivision.

A set's depth is concave, so the points of a hull bound it from below, and any supporting plane
bounds it from above. A piece of the curve is split until those bounds decide it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stl_admm_planner.geometry.box_tree import skip
from stl_admm_planner.geometry.curves import states_at
from stl_admm_planner.geometry.projection import SCRATCH, project
from stl_admm_planner.geometry.separation import point
from stl_admm_planner.geometry.sets import INVERSE_RADII, OFFSET, excess
from stl_admm_planner.geometry.vectors import dot, minus
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.runtime.compiled import kernel, subroutine

# What is measured. AWAY is like OUTSIDE, but the true distance, off a corner too.
INSIDE, OUTSIDE, AWAY = 0, 1, 2

_MAX_SPLITS = 64
_NOISE = 8 * float(np.finfo(float).eps)


class Sweep(NamedTuple):
    """A curve for all time: its first and last segments are the rests before and after it."""

    points: Floats  # control points, with three coordinates
    knots: Floats
    corners: Floats  # of the box around each node of a tree over the segments
    size: float  # the largest coordinate, which sets the rounding error
    pieces: Floats  # scratch: the control points of the pieces still to decide
    ends: Floats  # scratch: when each of them ends
    heights: Floats  # scratch: the same pieces, as heights over one face
    active: Floats  # scratch for `project`


class Probe(NamedTuple):
    """Is the curve on one `side` of the set `rows[first:last]` by `level` metres or more?

    No time at which it is not is ever reported, and every time with `precision` to spare is.
    """

    first: int
    last: int
    side: int
    level: float
    precision: float


def curve_of(control_points: Floats, knot_times: Floats, rests_at_zero: bool = False) -> Sweep:
    """Prepare Bezier segments for `sweep`. Outside its span a derivative `rests_at_zero`."""
    given = np.array(control_points, float, order="C"), np.array(knot_times, float)
    return _curve_of(*given, rests_at_zero)


@kernel
def _curve_of(control_points: Floats, knot_times: Floats, rests_at_zero: bool) -> Sweep:
    count, order, dimension = control_points.shape
    points, knots, leaves = np.zeros((count + 2, order, 3)), np.empty(count + 3), 1
    knots[0], knots[-1] = -np.inf, np.inf
    for knot in range(count + 1):
        knots[knot + 1] = knot_times[knot]
    for j in range(order):
        for axis in range(dimension):
            for m in range(count):
                points[m + 1, j, axis] = control_points[m, j, axis]
            if not rests_at_zero:
                points[0, j, axis] = control_points[0, 0, axis]
                points[-1, j, axis] = control_points[-1, -1, axis]
    while leaves < len(points):
        leaves *= 2
    corners = np.empty((2 * leaves, 1 << dimension, 3))
    return Sweep(
        points, knots, corners, _enclose(points, corners), np.empty((_MAX_SPLITS, order, 3)),
        np.empty(_MAX_SPLITS), np.empty((_MAX_SPLITS, order)), np.empty(SCRATCH),
    )  # fmt: skip


def positions(curve: Sweep, times: Sequence[float] | Floats) -> Floats:
    return states_at(curve.points[1:-1], curve.knots[1:-1], np.array(times, float), 1)[:, 0]


@subroutine
def _enclose(points: Floats, corners: Floats) -> float:
    """Fill in the tree of boxes, as `box_tree` lays one out. Returns the largest coordinate."""
    leaves, last, size = len(corners) // 2, corners.shape[1] - 1, 0.0
    for node in range(len(corners) - 1, 0, -1):
        for axis in range(3):
            low, high = np.inf, -np.inf
            if node < leaves:
                low = min(corners[2 * node, 0, axis], corners[2 * node + 1, 0, axis])
                high = max(corners[2 * node, last, axis], corners[2 * node + 1, last, axis])
            else:  # a spare leaf repeats the last segment
                for value in points[min(node - leaves, len(points) - 1), :, axis]:
                    low, high = min(low, value), max(high, value)
            size = max(size, -low, high)
            for corner in range(last + 1):
                corners[node, corner, axis] = high if corner >> axis & 1 else low
    return size


@subroutine
def sweep(curve: Sweep, rows: Floats, query: Probe, spans: Floats, begin: int) -> int:
    """Write the time spans that answer a query from `spans[begin]` on; return their end."""
    leaves, segments = len(curve.corners) // 2, len(curve.points)
    node, count = 1, begin
    while node:
        first, width = node, 1
        while first < leaves:
            first, width = 2 * first, 2 * width
        first -= leaves
        if first >= segments:
            break
        if width == 1:
            count = _sweep_segment(curve, first, rows, query, spans, begin, count)
        else:
            low, high = hull_bounds(curve.corners, node, rows, query, curve.active)
            if low >= query.level:
                end = curve.knots[min(first + width, segments)]
                count = add_span(spans, begin, count, curve.knots[first], end)
            elif high >= query.level:
                node *= 2
                continue
        node = skip(node)
    return count


@subroutine
def add_span(spans: Floats, begin: int, count: int, start: float, end: float) -> int:
    """Join a span to `spans[begin:count]`, none of which starts later. A full array drops it."""
    if start >= end or count == len(spans):
        return count
    if count > begin and start <= spans[count - 1, 1]:
        spans[count - 1, 1] = max(spans[count - 1, 1], end)
        return count
    spans[count, 0], spans[count, 1] = start, end
    return count + 1


@subroutine
def _sweep_segment(
    curve: Sweep, segment: int, rows: Floats, query: Probe, spans: Floats, begin: int, count: int
) -> int:
    pieces, ends = curve.pieces, curve.ends
    for j in range(pieces.shape[1]):
        for axis in range(3):
            pieces[0, j, axis] = curve.points[segment, j, axis]
    top, now, ends[0] = 0, curve.knots[segment], curve.knots[segment + 1]
    # Splitting cannot beat rounding, and would go on for ever along a boundary if it tried.
    radius = rows[query.first, OFFSET] if rows[query.first, INVERSE_RADII] else 0.0
    noise = _NOISE * (curve.size + abs(query.level) + radius)
    finest = max(query.precision, noise)
    while top >= 0:
        low, high = hull_bounds(pieces, top, rows, query, curve.active)
        if _can_split(ends, top, now, (low, high), query.level, finest):
            if not _take_heights(curve, top, rows, query):
                halve(pieces, top)
                ends[top + 1] = 0.5 * (now + ends[top])
                top += 1
                continue
            count = _sweep_heights(curve, top, now, (query.level, finest), spans, begin, count)
        elif low >= query.level:
            count = add_span(spans, begin, count, now, ends[top])
        now = ends[top]
        top -= 1
    return count


@subroutine
def _can_split(
    ends: Floats, top: int, now: float, bounds: tuple[float, float], level: float, finest: float
) -> bool:
    """Whether a piece is undecided, and its halves may not be."""
    (low, high), middle = bounds, 0.5 * (now + ends[top])
    is_undecided = low < level <= high and high - low > finest
    return is_undecided and now < middle < ends[top] and top + 1 < len(ends)


@subroutine
def _take_heights(curve: Sweep, top: int, rows: Floats, query: Probe) -> bool:
    """If one flat face alone decides a piece, write the query's measure by that face."""
    pieces, face, sign = curve.pieces, -1, -1.0 if query.side == INSIDE else 1.0
    if query.side == AWAY and query.level > 0.0:
        return False
    for row in range(query.first, query.last):
        most = -np.inf
        for j in range(pieces.shape[1]):
            most = max(
                most, excess(rows, row, pieces[top, j, 0], pieces[top, j, 1], pieces[top, j, 2])
            )
        if most >= sign * query.level:
            if face >= 0 or rows[row, INVERSE_RADII] != 0.0:
                return False
            face = row
    for j in range(pieces.shape[1] if face >= 0 else 0):
        height = excess(rows, face, pieces[top, j, 0], pieces[top, j, 1], pieces[top, j, 2])
        curve.heights[top, j] = sign * height
    return face >= 0


@subroutine
def _sweep_heights(
    curve: Sweep,
    bottom: int,
    now: float,
    asked: tuple[float, float],
    spans: Floats,
    begin: int,
    count: int,
) -> int:
    """Most splits only find when a face is crossed, and need one number for each point."""
    (level, finest), heights, ends, top = asked, curve.heights, curve.ends, bottom
    order = heights.shape[1]
    while top >= bottom:
        low = high = heights[top, 0]
        for j in range(1, order):
            low, high = min(low, heights[top, j]), max(high, heights[top, j])
        if _can_split(ends, top, now, (low, high), level, finest):
            for step in range(order):
                heights[top + 1, step] = heights[top, 0]
                for j in range(order - 1 - step):
                    heights[top, j] = 0.5 * (heights[top, j] + heights[top, j + 1])
            ends[top + 1] = 0.5 * (now + ends[top])
            top += 1
            continue
        if low >= level:
            count = add_span(spans, begin, count, now, ends[top])
        now = ends[top]
        top -= 1
    return count


@subroutine
def halve(pieces: Floats, top: int) -> None:
    """De Casteljau: leave the second half of a piece in its place, and put the first above it."""
    order = pieces.shape[1]
    for step in range(order):
        for axis in range(3):
            pieces[top + 1, step, axis] = pieces[top, 0, axis]
        for j in range(order - 1 - step):
            for axis in range(3):
                pieces[top, j, axis] = 0.5 * (pieces[top, j, axis] + pieces[top, j + 1, axis])


@subroutine
def hull_bounds(
    hulls: Floats, hull: int, rows: Floats, query: Probe, active: Floats
) -> tuple[float, float]:
    """Bounds on the query's measure over the convex hull of the points `hulls[hull]`.

    If one face decides the query, the other bound is left infinite.
    """
    # How far outside: at most `high` by convexity, and at least `low` by the best face.
    low = high = -np.inf
    for row in range(query.first, query.last):
        least = np.inf
        for j in range(hulls.shape[1]):
            value = excess(rows, row, hulls[hull, j, 0], hulls[hull, j, 1], hulls[hull, j, 2])
            least, high = min(least, value), max(high, value)
        low = max(low, least)
        if rows[row, INVERSE_RADII] == 0.0:
            if query.side == INSIDE and -low < query.level:
                return -np.inf, -low
            if query.side != INSIDE and low >= query.level:
                return low, np.inf
    if rows[query.first, INVERSE_RADII] != 0.0:
        low = _beyond_tangent(hulls, hull, rows, query.first)
    if query.side == AWAY and max(low, 0.0) < query.level and high > 0.0:
        beyond, high = _distance(hulls[hull], rows, query, active)
        low = max(low, beyond)
    return (-high, -low) if query.side == INSIDE else (low, high)


@subroutine
def _beyond_tangent(hulls: Floats, hull: int, rows: Floats, row: int) -> float:
    """A lower bound on an ellipsoid's excess, by the tangent plane that faces the hull."""
    least, length, last = np.inf, 0.0, hulls.shape[1] - 1
    for j in range(last + 1):
        along = length = 0.0
        for axis in range(3):
            centre, scale = rows[row, axis], rows[row, INVERSE_RADII + axis]
            facing = (0.5 * (hulls[hull, 0, axis] + hulls[hull, last, axis]) - centre) * scale
            along += facing * (hulls[hull, j, axis] - centre) * scale
            length += facing * facing
        least = min(least, along)
    reach = least / np.sqrt(length) if least > 0.0 and length > 0.0 else 0.0
    return (reach - 1.0) * rows[row, OFFSET]


@subroutine
def _distance(hull: Floats, rows: Floats, query: Probe, active: Floats) -> tuple[float, float]:
    """Bounds on a hull's distance to a set. Each point's nearest one gives a separating plane."""
    low, high = -np.inf, 0.0
    for j in range(len(hull)):
        foot = project(rows, query.first, query.last, 0.0, point(hull, j), active)[0]
        normal = minus(point(hull, j), foot)
        length = np.sqrt(dot(normal, normal))
        high = max(high, length)
        if length > 0.0:
            least = np.inf
            for other in range(len(hull)):
                least = min(least, dot(minus(point(hull, other), foot), normal))
            low = max(low, least / length)
    return low, high
