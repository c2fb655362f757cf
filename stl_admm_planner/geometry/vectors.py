"""Three-vectors as tuples, which kernels keep in registers."""

from stl_admm_planner.runtime.compiled import subroutine

Vector = tuple[float, float, float]


@subroutine
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@subroutine
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@subroutine
def scaled(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@subroutine
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@subroutine
def plus(u: Vector, factor: float, v: Vector) -> Vector:
    """`u + factor * v`."""
    return u[0] + factor * v[0], u[1] + factor * v[1], u[2] + factor * v[2]
