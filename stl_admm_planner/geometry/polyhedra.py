"""Questions about one convex set, given as rows in the form of `sets`."""

import functools
from collections.abc import Sequence
from itertools import product

import numpy as np

from stl_admm_planner.geometry.projection import SCRATCH, nearest_point
from stl_admm_planner.geometry.sets import (
    GAIN,
    INVERSE_RADII,
    OFFSET,
    ROW_WIDTH,
    THIN,
    ConvexSets,
    moved,
    pack,
    pack_boxes,
    padded,
)
from stl_admm_planner.geometry.shapes import Ellipsoid, Polytope, Shape
from stl_admm_planner.runtime.arrays import Bools, Floats, Ints, starts_of

SLACK = THIN / 10  # room for rounding


def directions(dimension: int, steps: int) -> Floats:
    """Unit vectors through the whole points on a cube that reaches `steps` from the origin."""
    points = np.array(list(product(range(-steps, steps + 1), repeat=dimension)))
    rim = points[np.abs(points).max(axis=1) == steps]
    return np.asarray(rim / np.linalg.norm(rim, axis=1, keepdims=True))


def inscribed(ball: Ellipsoid, steps: int) -> Polytope:
    """A polytope within an ellipsoid, with a vertex in each of those `directions`."""
    return Polytope.from_vertices(ball.center + ball.radii * directions(ball.dimension, steps))


def half_spaces(normals: Floats, offsets: Floats) -> Floats:
    rows = np.zeros((len(normals), ROW_WIDTH))
    rows[:, : normals.shape[1]], rows[:, OFFSET] = normals, offsets
    return rows


def box_rows(lower: Floats, upper: Floats, dimension: int) -> Floats:
    return pack_boxes(lower[None, :dimension], upper[None, :dimension]).rows


def excesses(faces: Floats, points: Floats) -> Floats:
    """How far each point lies outside each half-space, along a new last axis."""
    return np.asarray(points @ faces[:, :3].T - faces[:, OFFSET])


def has_depth(depth: float, *parts: Floats) -> bool:
    """Whether some point lies `depth` inside every row of every part."""
    rows = np.concatenate(parts)
    rows[:, GAIN] = 1.0
    return nearest_point(rows, depth, np.zeros(3), np.empty(SCRATCH))


def nearest_in(rows: Floats, point: Floats) -> Floats:
    """The point of a set that is nearest to another."""
    foot = padded(point)
    nearest_point(rows, 0.0, foot, np.empty(SCRATCH))
    return foot[: len(point)]


def distance_from(shape: Shape, point: Floats) -> float:
    """The true distance from a shape. Its predicate gives less, off a corner or a flat side."""
    shift = padded(point)  # far from the origin, the projection could not meet its tolerance
    return float(np.linalg.norm(nearest_in(moved(pack([shape]), -shift).rows, 0 * shift)))


def without_redundant(rows: Floats) -> Floats:
    """The rows that shape a set with volume. Ellipsoids always stay."""
    rows, active = rows.copy(), np.empty(SCRATCH)
    needed = np.ones(len(rows), bool)
    for index in np.flatnonzero(rows[:, INVERSE_RADII] == 0).tolist():
        others = rows[needed]
        flipped = others[np.count_nonzero(needed[:index])]
        flipped[: OFFSET + 1] *= -1
        flipped[OFFSET] -= SLACK
        needed[index] = nearest_point(others, 0.0, np.zeros(3), active)
    return rows[needed]


def vertices_of(faces: Floats, dimension: int) -> Floats:
    """The corners of a bounded set of half-spaces, with repeats: the two ends of every edge."""
    normals, offsets = faces[:, :3], faces[:, OFFSET]
    if dimension == 2:
        along = normals[:, [1, 0, 2]] * [-1.0, 1.0, 0.0]
        through = normals * offsets[:, None]
    else:
        a, b = _pairs(len(faces))
        along = _cross(normals[a], normals[b])
        sines = np.sqrt((along * along).sum(axis=1, keepdims=True))
        meet = sines[:, 0] > 1e-7
        a, b, sines = a[meet], b[meet], sines[meet]
        along = along[meet] / sines
        mixed = offsets[a, None] * normals[b] - offsets[b, None] * normals[a]
        through = _cross(mixed, along) / sines
    rates, room = along @ normals.T, offsets - through @ normals.T
    parallel = np.abs(rates) < 1e-9
    reach = room / np.where(parallel, 1.0, rates)
    first = np.where(~parallel & (rates < 0), reach, -np.inf).max(axis=1)
    last = np.where(~parallel & (rates > 0), reach, np.inf).min(axis=1)
    real = (first <= last + SLACK) & ~(parallel & (room < -SLACK)).any(axis=1)
    ends = through[real] + np.stack([first[real], last[real]])[..., None] * along[real]
    return np.asarray(ends.reshape(-1, 3))


def meeting(boxes: Floats, box: Floats) -> Bools:
    """Which of some boxes, each `[lower, upper]`, touch or overlap one more."""
    return np.asarray(((boxes[:, 0] <= box[1] + THIN) & (boxes[:, 1] >= box[0] - THIN)).all(axis=1))


def packed(regions: Sequence[tuple[Floats, Floats, Floats]]) -> ConvexSets:
    """Pack sets that are each given as rows, a lower corner and an upper corner."""
    if not regions:
        return pack_boxes(np.zeros((0, 3)), np.zeros((0, 3)))
    rows, lower, upper = zip(*regions, strict=True)
    start = starts_of(rows)
    return ConvexSets(start, np.concatenate(rows), np.array(lower), np.array(upper))


@functools.cache
def _pairs(count: int) -> tuple[Ints, Ints]:
    first, second = np.triu_indices(count, 1)
    return first, second


def _cross(a: Floats, b: Floats) -> Floats:
    return a[:, [1, 2, 0]] * b[:, [2, 0, 1]] - a[:, [2, 0, 1]] * b[:, [1, 2, 0]]
