"""A plane between the convex hulls of two sets of points, by Gilbert, Johnson and Keerthi."""

import numpy as np

from stl_admm_planner.geometry.vectors import Vector, cross, dot, minus, scaled
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.runtime.compiled import subroutine

Simplex = tuple[Vector, Vector, Vector, Vector]  # its point nearest the origin, then its corners

_MAX_STEPS = 32


@subroutine
def separate(near: Floats, far: Floats, enough: float) -> tuple[float, Vector]:
    """The gap between two hulls, and the unit normal from `near` to `far` along which it lies.

    The gap is measured on the points, so it is never overstated, however the search ends. It is
    not positive if the hulls meet. The search stops early at a gap above `enough`.
    """
    v = a = b = c = minus(point(far, 0), point(near, 0))
    best, normal = -np.inf, (1.0, 0.0, 0.0)
    for _ in range(_MAX_STEPS):
        length = np.sqrt(dot(v, v))
        if not length > 0.0:
            break
        unit = scaled(v, 1.0 / length)
        w = minus(lowest(far, unit), lowest(near, scaled(unit, -1.0)))
        if dot(w, unit) > best:
            best, normal = dot(w, unit), unit
        if best > enough or length - best <= 1e-12 * length:
            break
        closer = _nearer(_on_triangle(w, a, b), _on_triangle(w, a, c))
        v, a, b, c = _nearer(closer, _on_triangle(w, b, c))
        if dot(v, v) >= length * length * (1 + 1e-14):
            break
    return best, normal


@subroutine
def lowest(points: Floats, direction: Vector) -> Vector:
    """The point that lies least far along a direction."""
    best, least = point(points, 0), np.inf
    for index in range(len(points)):
        each = point(points, index)
        if dot(each, direction) < least:
            best, least = each, dot(each, direction)
    return best


@subroutine
def _on_triangle(a: Vector, b: Vector, c: Vector) -> Simplex:
    """The part of a triangle nearest the origin, which is known not to be the edge `bc`."""
    ab, ac = minus(b, a), minus(c, a)
    normal = cross(ab, ac)
    area = dot(normal, normal)
    if area > 1e-24 * dot(ab, ab) * dot(ac, ac):
        u, v = dot(cross(ac, a), normal), dot(cross(a, ab), normal)
        if u > 0.0 and v > 0.0 and u + v < area:
            return scaled(normal, dot(a, normal) / area), a, b, c
    return _nearer(_on_edge(a, b), _on_edge(a, c))


@subroutine
def _on_edge(a: Vector, b: Vector) -> Simplex:
    edge = minus(b, a)
    if dot(a, edge) >= 0.0:
        return a, a, a, a
    if dot(b, edge) <= 0.0:
        return b, b, b, b
    # Cross products keep the result square to the edge even when it is tiny.
    return scaled(cross(edge, cross(a, edge)), 1.0 / dot(edge, edge)), a, b, b


@subroutine
def _nearer(first: Simplex, second: Simplex) -> Simplex:
    return first if dot(first[0], first[0]) <= dot(second[0], second[0]) else second


@subroutine
def point(points: Floats, index: int) -> Vector:
    return points[index, 0], points[index, 1], points[index, 2]
