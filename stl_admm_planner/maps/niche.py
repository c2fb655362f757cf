"""A polytope that runs right up to the walls: boxes (two corners each) or triangles (three)."""

from collections.abc import Callable
from itertools import product

import numpy as np

from stl_admm_planner.geometry.sets import OFFSET, ROW_WIDTH, ConvexSets, pack_boxes
from stl_admm_planner.geometry.vectors import Vector, cross, dot, minus
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.runtime.compiled import kernel, subroutine

_ROUNDING = 1e-9
_NUDGES = (1e-8, 1e-6, 1e-4)  # far from the origin, rounding can put a point well inside a wall
_HAIR = 1e-4  # the gap that even a robot without a radius keeps, where it can


def niche(
    point: Floats,
    walls_near: Callable[[Floats, float], Floats],
    radius: float,
    bounds: Floats,
    dimension: int,
) -> ConvexSets:
    """A small polytope that keeps `radius` from the walls, and holds `point` if that does.

    It reaches the margin exactly, which boxes on a lattice cannot. Lengths are lattice steps.
    """
    half = 4 + radius
    lower, upper = np.clip([point - half, point + half], bounds[0], bounds[1])[:, :dimension]
    box = pack_boxes(lower[None], upper[None])
    walls = walls_near(point, half + radius + _HAIR)
    offsets = _offsets(walls, point, dimension)
    distances = np.linalg.norm(offsets, axis=1)
    left, rows = np.argsort(distances), [box.rows]
    while len(left):
        row = np.zeros((1, ROW_WIDTH))
        distance = distances[left[0]]
        normal = offsets[left[0]] / distance if distance else np.eye(3)[0]
        nearest = _support(walls[left], normal)
        hair = np.clip((nearest[0] - normal @ point) / 2, 0.0, _HAIR)
        row[0, :3], row[0, OFFSET] = normal, nearest[0] - max(radius, hair)
        left = left[nearest < nearest[0] - _ROUNDING]
        if row[0, OFFSET] < -_support(np.stack([box.lower, box.upper], axis=1), -normal)[0]:
            rows.append(row)
    packed = np.concatenate(rows)
    return ConvexSets(np.array([0, len(packed)]), packed, box.lower, box.upper)


def _offsets(walls: Floats, point: Floats, dimension: int) -> Floats:
    """From a point to each wall. One that touches a wall is first nudged off it."""
    best = _nearest_points(walls, point) - point
    signs = np.array(list(product(*[(-1, 1)] * dimension, *[(0,)] * (3 - dimension))))
    for nudge in _NUDGES:
        if _least(best) > _ROUNDING:
            break
        tries = (_nearest_points(walls, each) - each for each in point + nudge * signs)
        best = max(tries, key=_least)
    return best


def _least(offsets: Floats) -> float:
    return float(np.linalg.norm(offsets, axis=1).min(initial=np.inf))


def _nearest_points(walls: Floats, point: Floats) -> Floats:
    if walls.shape[1] == 2:
        return np.asarray(np.clip(point, walls[:, 0], walls[:, 1]))
    feet = np.empty((len(walls), 3))
    _feet(walls, (point[0], point[1], point[2]), feet)
    return feet


def _support(walls: Floats, normal: Floats) -> Floats:
    """How far along a direction each wall begins."""
    if walls.shape[1] == 2:
        return np.asarray((walls * normal).min(axis=1).sum(axis=1))
    return np.asarray((walls @ normal).min(axis=1))


@kernel
def _feet(walls: Floats, point: Vector, feet: Floats) -> None:
    for wall in range(len(walls)):
        offset = _to_triangle(walls, wall, point)
        for axis in range(3):
            feet[wall, axis] = point[axis] + offset[axis]


@subroutine
def _to_triangle(walls: Floats, wall: int, point: Vector) -> Vector:
    """From a point to the nearest point of a triangle, which may have no area."""
    a = minus((walls[wall, 0, 0], walls[wall, 0, 1], walls[wall, 0, 2]), point)
    b = minus((walls[wall, 1, 0], walls[wall, 1, 1], walls[wall, 1, 2]), point)
    c = minus((walls[wall, 2, 0], walls[wall, 2, 1], walls[wall, 2, 2]), point)
    ab, bc, ca = minus(b, a), minus(c, b), minus(a, c)
    normal = cross(ab, bc)
    size = dot(normal, normal)
    if (
        size > 1e-20 * dot(ab, ab) * dot(bc, bc)
        and dot(cross(a, ab), normal) >= 0
        and dot(cross(b, bc), normal) >= 0
        and dot(cross(c, ca), normal) >= 0
    ):
        height = dot(a, normal) / size
        return height * normal[0], height * normal[1], height * normal[2]
    return _shorter(_shorter(_to_edge(a, ab), _to_edge(b, bc)), _to_edge(c, ca))


@subroutine
def _to_edge(start: Vector, along: Vector) -> Vector:
    share = min(max(-dot(start, along) / max(dot(along, along), 1e-300), 0.0), 1.0)
    return start[0] + share * along[0], start[1] + share * along[1], start[2] + share * along[2]


@subroutine
def _shorter(a: Vector, b: Vector) -> Vector:
    return a if dot(a, a) <= dot(b, b) else b
