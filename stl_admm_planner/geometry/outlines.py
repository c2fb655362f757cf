"""Outlines: half-spaces that each lie outside a shape, and between them hold nearly all else.

Every face is a tangent of the shape grown by a true distance. Round a curve the faces' corners
stick out, so more faces are aimed at the neighbours and places that those corners would cut off.
"""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from stl_admm_planner.geometry.polyhedra import directions, half_spaces, nearest_in
from stl_admm_planner.geometry.sets import (
    GAIN,
    INVERSE_RADII,
    OFFSET,
    ConvexSets,
    pack,
    padded,
    rows_of,
)
from stl_admm_planner.geometry.shapes import Box, Ellipsoid, Polytope, Shape
from stl_admm_planner.runtime.arrays import Floats, starts_of

FINEST = 2  # the last fineness
_CIRCLE_FACES, _SPHERE_STEPS = (16, 32, 96), (1, 1, 2)  # at each fineness
_SHARP = {2: 0.5, 3: -0.1}  # faces whose normals agree less than this get a bevel between them
_MOST_NEIGHBOURS = (6, 12, 12)
_ALTERNATIONS = 20


class Surroundings(NamedTuple):
    """What an outline should leave open: the gaps to `shapes` and to `fence`, and `places`."""

    shapes: Sequence[Shape]
    fence: Shape | None
    places: Floats
    reach: float  # how far from a shape any of them still matters


def is_rounded(shape: Shape, radius: float) -> bool:
    return radius > 0 or isinstance(shape, Ellipsoid)


def outlines(
    shapes: Sequence[Shape],
    radius: float,
    fineness: int,
    around: Surroundings,
    check: Callable[[], None],
) -> ConvexSets:
    """A face's gain is how far it must move for the shape's predicate to fall by a metre."""
    if not shapes or (not radius and all(isinstance(shape, Box) for shape in shapes)):
        sides = pack(shapes)  # each box's own faces, turned about
        sides.rows[:, : OFFSET + 1], sides.rows[:, GAIN] = 0.0 - sides.rows[:, : OFFSET + 1], 1.0
        return sides
    blocks, boxes = [], None
    for shape in shapes:
        check()
        normals = _own_normals(shape, radius, fineness)
        if is_rounded(shape, radius):
            boxes = (
                np.array([s.bounds() for s in around.shapes or [shape]]) if boxes is None else boxes
            )
            normals = _distinct(normals, *_across_gaps(shape, around, boxes, fineness))
            normals = _distinct(normals, *_towards_places(shape, normals, around))
        blocks.append(tangents(shape, normals, radius))
    lower, upper = padded(np.array([shape.bounds() for shape in shapes])).swapaxes(0, 1).copy()
    return ConvexSets(starts_of(blocks), np.concatenate(blocks), lower, upper)


def tangents(shape: Shape, normals: Floats, radius: float) -> Floats:
    """The half-spaces beyond a shape's farthest point along each unit normal, and a radius more."""
    rows = half_spaces(0.0 - normals, 0.0 - support(shape, normals) - radius)
    if isinstance(shape, Box):
        rows[:, GAIN] = np.abs(normals).sum(axis=1)
    elif isinstance(shape, Ellipsoid):
        rows[:, GAIN] = np.linalg.norm(normals * shape.radii, axis=1) / shape.radii.min()
    else:
        rows[:, GAIN] = [_gain(shape, normal) for normal in normals]
    return rows


def all_round(shape: Shape, radius: float) -> Floats:
    """A fine outline that favours no neighbour, for a shape that moves."""
    normals = _own_normals(shape, radius, 1)
    return tangents(shape, _distinct(normals, even_normals(shape.dimension, 1)), radius)


def support(shape: Shape, normals: Floats) -> Floats:
    """How far a shape reaches along each direction."""
    if isinstance(shape, Box):
        return np.asarray(np.maximum(normals * shape.min, normals * shape.max).sum(axis=1))
    if isinstance(shape, Ellipsoid):
        return np.asarray(normals @ shape.center + np.linalg.norm(normals * shape.radii, axis=1))
    reach = (shape.vertices @ normals.T).max(axis=0)
    if len(shape.b) == 1:  # a half-space, whose vertices are only a bound
        reach[normals @ shape.A[0] > 1 - 1e-15] = shape.b[0]
    return np.asarray(reach)


@functools.cache
def even_normals(dimension: int, fineness: int) -> Floats:
    if dimension == 3:
        return directions(3, _SPHERE_STEPS[fineness])
    angles = np.arange(_CIRCLE_FACES[fineness]) * 2 * np.pi / _CIRCLE_FACES[fineness]
    return np.asarray(np.column_stack([np.cos(angles), np.sin(angles)]).round(15))


def _own_normals(shape: Shape, radius: float, fineness: int) -> Floats:
    """The axes come first. They are not needed, but spare most cells any other test."""
    dimension = shape.dimension
    axes = np.concatenate([np.eye(dimension), -np.eye(dimension)])
    if isinstance(shape, Ellipsoid):
        return _distinct(axes, even_normals(dimension, fineness) / shape.radii)
    if isinstance(shape, Polytope) and len(shape.b) == 1:
        return shape.A
    own = axes if isinstance(shape, Box) else _distinct(axes, shape.A)
    if not radius:
        return own
    if fineness:
        return _distinct(own, _bevels(shape), even_normals(dimension, fineness - 1))
    return _distinct(own, _bevels(shape))


def _bevels(shape: Box | Polytope) -> Floats:
    """Halfway between the faces at each sharp edge, where they would meet far from the shape."""
    dimension = shape.dimension
    if isinstance(shape, Box):
        return directions(2, 1) if dimension == 2 else np.zeros((0, 3))
    size = np.ptp(shape.vertices, axis=0).max()
    on = (shape.b - shape.vertices @ shape.A.T < 1e-9 * size).astype(float)
    sharp = (on.T @ on >= dimension - 1) & (_SHARP[dimension] > shape.A @ shape.A.T)
    first, second = np.nonzero(np.triu(sharp))
    return np.asarray(shape.A[first] + shape.A[second])


def _gain(shape: Polytope, normal: Floats) -> float:
    """The normal is a sum of those at the farthest vertex, and moves as much as they all do."""
    from scipy.optimize import nnls

    if (shape.A @ normal).max() > 1 - 1e-12:
        return 1.0
    room = shape.b - shape.A @ shape.vertices[(shape.vertices @ normal).argmax()]
    meeting = room <= room.min() + 1e-9 * np.ptp(shape.vertices, axis=0).max()
    return max(float(nnls(shape.A[meeting].T, normal)[0].sum()), 1.0)


def _across_gaps(
    shape: Shape, around: Surroundings, boxes: Floats, fineness: int
) -> Iterator[Floats]:
    """Normals square to the gaps beside a shape. With those the outline closes none of them."""
    lower, upper = shape.bounds()
    middle, rows = (lower + upper) / 2, rows_of(shape)
    gaps = np.maximum(boxes[:, 0] - upper, lower - boxes[:, 1]).max(axis=1)
    near = np.flatnonzero(gaps < around.reach) if around.shapes else np.zeros(0, np.int64)
    for index in near[np.argsort(gaps[near], kind="stable")][: _MOST_NEIGHBOURS[fineness] + 1]:
        if (other := around.shapes[index]) is not shape:
            yield _across(rows, rows_of(other), middle, boxes[index].mean(axis=0))[None]
    fence = around.fence
    if isinstance(fence, Polytope):
        yield fence.A[fence.b - support(shape, fence.A) < around.reach + (upper - lower).max()]
    elif isinstance(fence, Ellipsoid):
        yield ((middle - fence.center) / fence.radii**2)[None]


def _across(rows: Floats, other: Floats, middle: Floats, other_middle: Floats) -> Floats:
    """From one convex set to another, by alternating projections; zero if they meet.

    Both sets of a pair get the same line, since it is sought from the same one of them.
    """
    if tuple(other_middle) < tuple(middle):
        return -_across(other, rows, other_middle, middle)
    here = nearest_in(rows, other_middle) if other[0, INVERSE_RADII] else middle
    for _ in range(_ALTERNATIONS):
        there = nearest_in(other, here)
        before, here = here, nearest_in(rows, there)
        if np.abs(here - before).sum() <= 1e-6 * np.abs(there - here).sum():
            break
    return (there - here) * (np.abs(there - here).max() > 1e-7)


def _towards_places(shape: Shape, normals: Floats, around: Surroundings) -> Iterator[Floats]:
    """Normals that leave most room to each nearby place that the others leave less than `reach`."""
    places = around.places[:, : shape.dimension]
    rooms = (places @ normals.T - support(shape, normals)).max(axis=1)
    for place in places[(rooms < around.reach) & (shape.depth(places) < 1e-7)]:
        if isinstance(shape, Ellipsoid):  # the most room by its predicate, and then by distance
            yield ((place - shape.center) / shape.radii**2)[None]
        yield (place - nearest_in(rows_of(shape), place))[None]


def _distinct(known: Floats, *more: Floats) -> Floats:
    """Some unit normals, and the directions of more that are not among them."""
    new = np.concatenate([known[:0], *more])
    lengths = np.linalg.norm(new, axis=1)
    new = new[lengths > 1e-12] / lengths[lengths > 1e-12, None]
    every = np.concatenate([known, new])
    repeated = np.tril(new @ every.T > 1 - 1e-12, len(known) - 1).any(axis=1)
    return np.concatenate([known, new[~repeated]])
