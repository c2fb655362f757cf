"""Applies the robot's radius to shapes: shrinks the workspace, and wraps obstacles in polytopes."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from stl_admm_planner.arrays import Floats
from stl_admm_planner.geometry.polyhedra import excesses, half_spaces
from stl_admm_planner.geometry.sets import OFFSET, padded, rows_of
from stl_admm_planner.geometry.shapes import Box, Ellipsoid, Polytope, Shape


def shrunk(workspace: Shape, radius: float) -> Floats:
    """The rows of the points at least `radius` inside a shape."""
    if isinstance(workspace, Ellipsoid):
        return rows_of(_inflated(workspace, -radius))
    rows = rows_of(workspace)
    rows[:, OFFSET] -= radius
    return rows


def wrapped(obstacle: Shape, radius: float, others: Sequence[Shape], keep: Floats) -> Floats:
    """The faces of a polytope that holds every point within `radius` of an obstacle.

    A round outline gets more faces towards the `others` and the points to `keep`, so that the
    polytope's corners close no gap beside the first and do not swallow the second.
    """
    if isinstance(obstacle, Polytope) or (isinstance(obstacle, Box) and not radius):
        return shrunk(obstacle, -radius)
    dimension = obstacle.dimension
    normals = np.array([each for each in product((0.0, 1.0, -1.0), repeat=dimension) if any(each)])
    normals = normals[np.argsort(np.abs(normals).sum(axis=1), kind="stable")]
    if isinstance(obstacle, Ellipsoid):
        if dimension == 2:
            angles = np.arange(1, 16, 2) * np.pi / 8
            normals = np.vstack([normals, np.column_stack([np.cos(angles), np.sin(angles)])])
        normals = normals / obstacle.radii
    faces = _tangents(obstacle, radius, normals)
    caught = keep[excesses(faces, keep).max(axis=1) < 0, :dimension]
    extra = [_facing(obstacle, caught), *(_towards(obstacle, other) for other in others)]
    return np.concatenate([faces, _tangents(obstacle, radius, np.concatenate(extra))])


def reach_of(obstacle: Shape, radius: float) -> Floats:
    """The corners of a box around an obstacle's round outline."""
    if isinstance(obstacle, Ellipsoid):
        return padded(np.array(_inflated(obstacle, radius).bounds()))
    return padded(np.add(obstacle.bounds(), [[-radius], [radius]]))


def _inflated(shape: Ellipsoid, radius: float) -> Ellipsoid:
    return Ellipsoid(shape.center, shape.radii * (1 + radius / shape.radii.min()))


def _tangents(obstacle: Box | Ellipsoid, radius: float, normals: Floats) -> Floats:
    lengths = np.linalg.norm(normals, axis=1)
    normals = normals[lengths > 0] / lengths[lengths > 0, None]
    if isinstance(obstacle, Box):
        farthest = np.maximum(normals * obstacle.min, normals * obstacle.max).sum(axis=1)
        return half_spaces(normals, farthest + radius)
    reach = np.linalg.norm(normals * _inflated(obstacle, radius).radii, axis=1)
    return half_spaces(normals, normals @ obstacle.center + reach)


def _facing(obstacle: Box | Ellipsoid, points: Floats) -> Floats:
    """The normals of the tangents that leave each point most room."""
    if isinstance(obstacle, Box):
        return np.asarray(points - points.clip(obstacle.min, obstacle.max))
    return np.asarray((points - obstacle.center) / obstacle.radii**2)


def _towards(obstacle: Box | Ellipsoid, other: Shape) -> Floats:
    """Normals that point across the gap to a neighbour, or to the edge of a shape around it."""
    middle = np.mean(obstacle.bounds(), axis=0)
    if isinstance(other, Box):
        return _facing(obstacle, middle.clip(other.min, other.max)[None])
    side = 1.0 if other.depth(middle) > 0 else -1.0
    if isinstance(other, Ellipsoid):
        outwards = side * _facing(other, middle[None])
        return outwards if side > 0 else _facing(obstacle, other.center[None])
    face = other.A[(other.A @ middle - other.b).argmax()]
    corner = other.vertices[np.linalg.norm(other.vertices - middle, axis=1).argmin()]
    return np.vstack([side * face, _facing(obstacle, corner[None])])
