"""Euclidean projection onto a packed convex set, by Goldfarb and Idnani's dual active-set method.

At most three rows are active, so the linear algebra is closed-form. An ellipsoid enters through
its tangent planes. `margin` moves each row inwards by its gain.
"""

import numpy as np

from stl_admm_planner.geometry.sets import GAIN, INVERSE_RADII, ROW_WIDTH, THIN, excess
from stl_admm_planner.geometry.vectors import Vector, cross, dot
from stl_admm_planner.runtime.arrays import Floats, Ints
from stl_admm_planner.runtime.compiled import allocating, kernel, subroutine
from stl_admm_planner.runtime.runs import longest

ROUNDING = 1e-10
SCRATCH = (3, 5)  # the shape of `active`: a unit normal, a multiplier and a gain for each row
_MULTIPLIER, _ROW_GAIN = 3, 4
_MAX_STEPS = 200


@subroutine
def project(
    rows: Floats, first: int, last: int, margin: float, point: Vector, active: Floats
) -> tuple[Vector, float]:
    """The nearest point of the set `rows[first:last]`, and the force on the margin.

    The force is the derivative of half the squared distance by the margin. It is infinite when
    the set is empty.
    """
    x, y, z = point
    count = 0
    for _ in range(_MAX_STEPS):
        worst, violation = -1, ROUNDING
        for row in range(first, last):
            value = excess(rows, row, x, y, z) + rows[row, GAIN] * margin
            if value > violation:
                worst, violation = row, value
        if worst < 0:
            break
        normal, slope = _outward(rows, worst, (x, y, z))
        if slope == 0.0:
            return (x, y, z), np.inf
        violation /= slope
        multiplier = 0.0
        while True:
            shares, direction = _decompose(active, count, normal)
            length = dot(direction, direction)
            step, blocking = violation / length if length > 1e-16 else np.inf, -1
            for k in range(count):
                if shares[k] > 1e-13 and active[k, _MULTIPLIER] < step * shares[k]:
                    step, blocking = active[k, _MULTIPLIER] / shares[k], k
            if step == np.inf:
                return (x, y, z), np.inf
            x, y, z = x - step * direction[0], y - step * direction[1], z - step * direction[2]
            violation -= step * length
            multiplier += step
            for k in range(count):
                active[k, _MULTIPLIER] -= step * shares[k]
            if blocking < 0:
                break
            count -= 1
            for column in range(SCRATCH[1]):
                active[blocking, column] = active[count, column]
        active[count, 0], active[count, 1], active[count, 2] = normal
        active[count, _MULTIPLIER], active[count, _ROW_GAIN] = multiplier, rows[worst, GAIN] / slope
        count += 1
    force = 0.0
    for k in range(count):
        force += active[k, _MULTIPLIER] * active[k, _ROW_GAIN]
    return (x, y, z), force


@subroutine
def contains(
    rows: Floats, first: int, last: int, margin: float, point: Vector, slack: float
) -> bool:
    for row in range(first, last):
        if excess(rows, row, point[0], point[1], point[2]) + rows[row, GAIN] * margin > slack:
            return False
    return True


@subroutine
def has_volume(rows: Floats, count: int, near: Vector, active: Floats) -> bool:
    """Whether `rows[:count]`, whose gains are all one, hold a point that is THIN deep."""
    return project(rows, 0, count, THIN, near, active)[1] < np.inf


@subroutine
def intersect(start: Ints, rows: Floats, a: int, b: int, both: Floats) -> int:
    """Copy the rows of two packed sets into `both`, and return how many there are."""
    count = 0
    for chosen in (a, b):
        for row in range(start[chosen], start[chosen + 1]):
            for column in range(ROW_WIDTH):
                both[count, column] = rows[row, column]
            count += 1
    return count


@allocating
def pair_scratch(start: Ints) -> tuple[Floats, Floats]:
    """The arrays `both` and `active`, for projecting onto the intersection of two packed sets."""
    return np.empty((2 * longest(start), ROW_WIDTH)), np.empty(SCRATCH)


@kernel
def nearest_point(rows: Floats, margin: float, point: Floats, active: Floats) -> bool:
    """Move `point` to the nearest point of one set. False when the set is empty."""
    nearest, force = project(rows, 0, len(rows), margin, (point[0], point[1], point[2]), active)
    point[0], point[1], point[2] = nearest
    return force < np.inf


@subroutine
def _outward(rows: Floats, row: int, point: Vector) -> tuple[Vector, float]:
    """The direction and the length of the gradient of a row's excess."""
    if rows[row, INVERSE_RADII] == 0.0:
        return (rows[row, 0], rows[row, 1], rows[row, 2]), 1.0
    a, b, c = rows[row, INVERSE_RADII], rows[row, INVERSE_RADII + 1], rows[row, INVERSE_RADII + 2]
    u = (point[0] - rows[row, 0]) * a, (point[1] - rows[row, 1]) * b, (point[2] - rows[row, 2]) * c
    gradient = u[0] * a, u[1] * b, u[2] * c
    length = np.sqrt(dot(gradient, gradient))
    if length == 0.0:
        return gradient, 0.0
    unit = gradient[0] / length, gradient[1] / length, gradient[2] / length
    return unit, length / (np.sqrt(dot(u, u)) * max(a, b, c))


@subroutine
def _decompose(active: Floats, count: int, normal: Vector) -> tuple[Vector, Vector]:
    """Split a normal into its shares along the active normals, and the part across them all."""
    if count == 0:
        return (0.0, 0.0, 0.0), normal
    a = active[0, 0], active[0, 1], active[0, 2]
    if count == 1:
        s = dot(a, normal)
        return (s, 0.0, 0.0), (normal[0] - s * a[0], normal[1] - s * a[1], normal[2] - s * a[2])
    b = active[1, 0], active[1, 1], active[1, 2]
    across = cross(a, b)
    c = across if count == 2 else (active[2, 0], active[2, 1], active[2, 2])
    volume = dot(across, c)
    third = dot(across, normal) / volume
    shares = dot(cross(b, c), normal) / volume, dot(cross(c, a), normal) / volume, third
    rest = third if count == 2 else 0.0
    return shares, (rest * c[0], rest * c[1], rest * c[2])
