"""Convex sets packed into arrays, the form that kernels read.

A set is a run of rows, and holds the points where every row's `excess` is at most zero.
A row is a half-space or an ellipsoid. Points always have three coordinates; in 2-D the last is 0.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stl_admm_planner.geometry.shapes import Box, Ellipsoid, Shape
from stl_admm_planner.runtime.arrays import Floats, Ints, starts_of
from stl_admm_planner.runtime.compiled import subroutine

# Columns 0 to 2 hold a half-space's unit normal, or an ellipsoid's centre.
OFFSET = 3  # a half-space's offset, or an ellipsoid's least radius
GAIN = 4  # metres that the row moves inwards for each metre of spatial margin
INVERSE_RADII = 5  # three columns, zero in a half-space
ROW_WIDTH = 8

TOLERANCE = 1e-7  # metres by which a certified plan may cross a boundary: room for rounding
THIN = TOLERANCE / 10  # a set with no point this deep has no volume
CLEAR = 20 * TOLERANCE  # the least margin that a plan keeps where it keeps one at all
_FACES = np.kron(np.eye(3), [[-1.0], [1.0]]) + 0.0  # of a box, with no negative zero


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
        return pack_boxes(shape.min[None], shape.max[None]).rows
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


def pack_boxes(lower: Floats, upper: Floats) -> ConvexSets:
    """Pack boxes given as two arrays of corners, one box a row."""
    count, dimension = lower.shape
    rows = np.zeros((count, 2 * dimension, ROW_WIDTH))
    rows[:, :, :3] = _FACES[: 2 * dimension]
    rows[:, 0::2, OFFSET] = -lower
    rows[:, 1::2, OFFSET] = upper
    start = np.arange(0, (count + 1) * 2 * dimension, 2 * dimension)
    return ConvexSets(start, rows.reshape(-1, ROW_WIDTH), padded(lower), padded(upper))


def pack(shapes: Sequence[Shape]) -> ConvexSets:
    """Pack shapes of one dimension."""
    if not shapes:
        return pack_boxes(np.zeros((0, 3)), np.zeros((0, 3)))
    lower, upper = np.array([shape.bounds() for shape in shapes]).swapaxes(0, 1)
    if all(isinstance(shape, Box) for shape in shapes):
        return pack_boxes(lower, upper)
    blocks = [rows_of(shape) for shape in shapes]
    start = starts_of(blocks)
    return ConvexSets(start, np.concatenate(blocks), padded(lower), padded(upper))


def joined(groups: Sequence[ConvexSets]) -> ConvexSets:
    """The sets of all the groups."""
    starts, rows, lower, upper = zip(*groups, strict=True)
    start = np.concatenate([[0], *map(np.diff, starts)]).cumsum()
    return ConvexSets(start, np.concatenate(rows), np.concatenate(lower), np.concatenate(upper))


def selected(sets: ConvexSets, chosen: Ints) -> ConvexSets:
    counts = sets.start[chosen + 1] - sets.start[chosen]
    start = np.append(0, counts.cumsum())
    rows = np.arange(start[-1]) + np.repeat(sets.start[chosen] - start[:-1], counts)
    return ConvexSets(start, sets.rows[rows], sets.lower[chosen], sets.upper[chosen])


def moved(sets: ConvexSets, shift: Floats) -> ConvexSets:
    rows, curved = sets.rows.copy(), sets.rows[:, INVERSE_RADII] > 0
    rows[:, OFFSET] += np.where(curved, 0.0, rows[:, :3] @ shift)
    rows[curved, :3] += shift
    return ConvexSets(sets.start, rows, sets.lower + shift, sets.upper + shift)


def narrowed(rows: Floats, metres: Floats) -> Floats:
    """The rows, each moved inwards by its entry of `metres`."""
    rows, curved = rows.copy(), rows[:, INVERSE_RADII] > 0
    offsets = rows[:, OFFSET] - metres
    rows[curved, INVERSE_RADII:] *= (rows[curved, OFFSET] / offsets[curved])[:, None]
    rows[:, OFFSET] = offsets
    return rows


def depths(rows: Floats, point: Floats) -> Floats:
    """How far a point lies inside each row: the negative of `excess`, for callers in Python."""
    radii = np.linalg.norm((point - rows[:, :3]) * rows[:, INVERSE_RADII:], axis=1)
    reached = np.where(rows[:, INVERSE_RADII] > 0, radii * rows[:, OFFSET], rows[:, :3] @ point)
    return np.asarray(rows[:, OFFSET] - reached)


def margin_at(rows: Floats, point: Floats) -> float:
    """The largest spatial margin at which a set still holds a point."""
    rows = rows[rows[:, GAIN] > 0]
    return float((depths(rows, point) / rows[:, GAIN]).min(initial=np.inf))


def in_units(rows: Floats, length: float) -> Floats:
    """The same rows, with lengths measured in multiples of `length`."""
    rows = rows.copy()
    rows[rows[:, INVERSE_RADII] > 0, :3] /= length
    rows[:, OFFSET] /= length
    rows[:, INVERSE_RADII:] *= length
    return rows


@subroutine
def excess(rows: Floats, row: int, x: float, y: float, z: float) -> float:
    """How far a point lies outside one row, in metres; the negative of a predicate's value."""
    if rows[row, INVERSE_RADII] == 0.0:
        return rows[row, 0] * x + rows[row, 1] * y + rows[row, 2] * z - rows[row, OFFSET]
    u = (x - rows[row, 0]) * rows[row, INVERSE_RADII]
    v = (y - rows[row, 1]) * rows[row, INVERSE_RADII + 1]
    w = (z - rows[row, 2]) * rows[row, INVERSE_RADII + 2]
    return (np.sqrt(u * u + v * v + w * w) - 1.0) * rows[row, OFFSET]
