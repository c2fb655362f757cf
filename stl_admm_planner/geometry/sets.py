"""Convex sets packed into arrays, the form that kernels read.

A set is a run of rows, and holds the points where every row's `excess` is at most zero.
A row is a half-space or an ellipsoid. Points always have three coordinates; in 2-D the last is 0.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stl_admm_planner.geometry.shapes import Box, Ellipsoid, Shape
from stl_admm_planner.runtime.arrays import Floats, Ints, starts_of
from stl_admm_planner.runtime.compiled import kernel, subroutine

# Columns 0 to 2 hold a half-space's unit normal, or an ellipsoid's centre.
OFFSET = 3  # a half-space's offset, or an ellipsoid's least radius
GAIN = 4  # metres that the row moves inwards for each metre of spatial margin
INVERSE_RADII = 5  # three columns, zero in a half-space
ROW_WIDTH = 8

TOLERANCE = 1e-7  # metres by which a certified plan may cross a boundary: room for rounding
THIN = TOLERANCE / 10  # a set with no point this deep has no volume
CLEAR = 20 * TOLERANCE  # the least margin that a plan keeps where it keeps one at all


class ConvexSets(NamedTuple):
    """Set `i` is `rows[start[i] : start[i + 1]]`, and lies between `lower[i]` and `upper[i]`."""

    start: Ints
    rows: Floats
    lower: Floats
    upper: Floats

    def rows_at(self, index: int) -> Floats:
        return self.rows[self.start[index] : self.start[index + 1]]


def padded(points: Floats) -> Floats:
    """Points with three coordinates."""
    result = np.zeros((*points.shape[:-1], 3))
    result[..., : points.shape[-1]] = points
    return result


def rows_of(shape: Shape) -> Floats:
    """The rows of one shape, with no gain."""
    dimension = shape.dimension
    if isinstance(shape, Box):
        return _pack_boxes(corners_of([shape])).rows
    if isinstance(shape, Ellipsoid):
        rows = np.zeros((1, ROW_WIDTH))
        rows[0, :dimension] = shape.center
        rows[0, OFFSET] = shape.radii.min()
        rows[0, INVERSE_RADII : INVERSE_RADII + dimension] = 1 / shape.radii
        return rows
    rows = np.zeros((len(shape.b), ROW_WIDTH))
    rows[:, :dimension] = shape.A
    rows[:, OFFSET] = shape.b
    return rows


def corners_of(shapes: Sequence[Shape]) -> Floats:
    """The lower and the upper corner of the box round each of one or more shapes."""
    corners = np.concatenate([corner for shape in shapes for corner in shape.bounds()], dtype=float)
    return corners.reshape(len(shapes), 2, -1)


def pack_boxes(lower: Floats, upper: Floats) -> ConvexSets:
    """Pack boxes given as two arrays of corners, one box a row."""
    corners = np.empty((len(lower), 2, lower.shape[1]))
    corners[:, 0], corners[:, 1] = lower, upper
    return _pack_boxes(corners)


def pack(shapes: Sequence[Shape]) -> ConvexSets:
    """Pack shapes of one dimension."""
    boxes = _pack_boxes(corners_of(shapes) if shapes else np.zeros((0, 2, 3)))
    if all(isinstance(shape, Box) for shape in shapes):
        return boxes
    blocks = [boxes.rows_at(i) if isinstance(s, Box) else rows_of(s) for i, s in enumerate(shapes)]
    return ConvexSets(starts_of(blocks), np.concatenate(blocks), boxes.lower, boxes.upper)


@kernel
def _pack_boxes(corners: Floats) -> ConvexSets:
    count, _, dimension = corners.shape
    start, rows = np.zeros(count + 1, np.int64), np.zeros((2 * count * dimension, ROW_WIDTH))
    lower, upper = np.zeros((count, 3)), np.zeros((count, 3))
    for box in range(count):
        start[box + 1] = start[box] + 2 * dimension
        for axis in range(dimension):
            row = start[box] + 2 * axis
            lower[box, axis], upper[box, axis] = corners[box, 0, axis], corners[box, 1, axis]
            rows[row, axis], rows[row, OFFSET] = -1.0, -lower[box, axis]
            rows[row + 1, axis], rows[row + 1, OFFSET] = 1.0, upper[box, axis]
    return ConvexSets(start, rows, lower, upper)


def joined(groups: Sequence[ConvexSets]) -> ConvexSets:
    """The sets of all the groups."""
    starts, rows, lower, upper = zip(*groups, strict=True)
    start = np.concatenate([starts[0][:1], *(each[1:] - each[:-1] for each in starts)]).cumsum()
    return ConvexSets(start, np.concatenate(rows), np.concatenate(lower), np.concatenate(upper))


def selected(sets: ConvexSets, chosen: Ints) -> ConvexSets:
    counts = sets.start[chosen + 1] - sets.start[chosen]
    start = np.append(0, counts.cumsum())
    rows = np.arange(start[-1]) + np.repeat(sets.start[chosen] - start[:-1], counts)
    return ConvexSets(start, sets.rows[rows], sets.lower[chosen], sets.upper[chosen])


def moved(sets: ConvexSets, shift: Floats) -> ConvexSets:
    rows = sets.rows.copy()
    _move(rows, (float(shift[0]), float(shift[1]), float(shift[2])))
    return ConvexSets(sets.start, rows, sets.lower + shift, sets.upper + shift)


@kernel
def _move(rows: Floats, shift: tuple[float, float, float]) -> None:
    for row in range(len(rows)):
        along = 0.0
        for axis in range(3):
            if rows[row, INVERSE_RADII]:
                rows[row, axis] += shift[axis]
            else:
                along += rows[row, axis] * shift[axis]
        rows[row, OFFSET] += along


def narrowed(rows: Floats, metres: Floats) -> Floats:
    """The rows, each moved inwards by its entry of `metres`."""
    rows, curved = rows.copy(), rows[:, INVERSE_RADII] > 0
    offsets = rows[:, OFFSET] - metres
    rows[curved, INVERSE_RADII:] *= (rows[curved, OFFSET] / offsets[curved])[:, None]
    rows[:, OFFSET] = offsets
    return rows


def depths(rows: Floats, point: Floats) -> Floats:
    """How far a point lies inside each row: the negative of `excess`, for callers in Python."""
    return _depths(np.ascontiguousarray(rows), np.array(point, float))


@kernel
def _depths(rows: Floats, point: Floats) -> Floats:
    found = np.empty(len(rows))
    for row in range(len(rows)):
        found[row] = -excess(rows, row, point[0], point[1], point[2])
    return found


def margin_at(rows: Floats, point: Floats) -> float:
    """The largest spatial margin at which a set still holds a point."""
    pairs = zip(depths(rows, point).tolist(), rows[:, GAIN].tolist(), strict=True)
    return min((depth / gain for depth, gain in pairs if gain > 0), default=np.inf)


def in_units(rows: Floats, length: float) -> Floats:
    """The same rows, with lengths measured in multiples of `length`."""
    rows = rows.copy()
    _rescale(rows, float(length))
    return rows


@kernel
def _rescale(rows: Floats, length: float) -> None:
    for row in range(len(rows)):
        rows[row, OFFSET] /= length
        for axis in range(3 if rows[row, INVERSE_RADII] else 0):
            rows[row, axis] /= length
            rows[row, INVERSE_RADII + axis] *= length


@subroutine
def excess(rows: Floats, row: int, x: float, y: float, z: float) -> float:
    """How far a point lies outside one row, in metres; the negative of a predicate's value."""
    if rows[row, INVERSE_RADII] == 0.0:
        return rows[row, 0] * x + rows[row, 1] * y + rows[row, 2] * z - rows[row, OFFSET]
    u = (x - rows[row, 0]) * rows[row, INVERSE_RADII]
    v = (y - rows[row, 1]) * rows[row, INVERSE_RADII + 1]
    w = (z - rows[row, 2]) * rows[row, INVERSE_RADII + 2]
    return (np.sqrt(u * u + v * v + w * w) - 1.0) * rows[row, OFFSET]
