"""Bezier segments, as arrays of control points shaped (segments, degree + 1, dimension)."""

from functools import cache
from itertools import product
from math import comb

import numpy as np

from stl_admm_planner.runtime.arrays import Floats


def basis(degree: int, fractions: Floats) -> Floats:
    """The Bernstein polynomials at fractions of a segment, along a new last axis."""
    (powers, binomials), fractions = _terms(degree), fractions[..., None]
    return np.asarray(binomials * fractions**powers * (1 - fractions) ** powers[::-1])


@cache
def _terms(degree: int) -> Floats:
    return np.array([(power, comb(degree, power)) for power in range(degree + 1)], float).T


def differentiate(control_points: Floats, durations: Floats, order: int = 1) -> Floats:
    """The control points of a derivative by time."""
    for _ in range(order):
        degree = control_points.shape[1] - 1
        if degree == 0:
            return np.zeros_like(control_points)
        steps = control_points[:, 1:] - control_points[:, :-1]
        control_points = degree * steps / durations[:, None, None]
    return control_points


def elevate(control_points: Floats, degree: int) -> Floats:
    """The same segments, written with a higher degree."""
    if control_points.shape[1] > degree:
        return control_points
    first = control_points[:, :1]  # measured from there, a segment at rest stays exactly so
    points: Floats = first + _raising(control_points.shape[1] - 1, degree) @ (
        control_points - first
    )
    points[:, -1] = control_points[:, -1]
    return points


@cache
def _raising(old: int, new: int) -> Floats:
    pairs = product(range(new + 1), range(old + 1))
    shares = [
        comb(old, j) * comb(new - old, i - j) / comb(new, i) if j <= i else 0 for i, j in pairs
    ]
    return np.reshape(shares, (new + 1, old + 1))


def beginning(points: Floats, fraction: float) -> Floats:
    """The control points of one segment up to a fraction of it, by de Casteljau's method."""
    kept = [points[0]]
    while len(points) > 1:
        points = points[:-1] + fraction * (points[1:] - points[:-1])
        kept.append(points[0])
    return np.array(kept)


def halves(points: Floats) -> Floats:
    """The control points of one segment's two halves."""
    return np.array([beginning(points, 0.5), beginning(points[::-1], 0.5)[::-1]])


def quintics(states: Floats, durations: Floats) -> Floats:
    """The segments between knots, each given by its position, velocity and acceleration."""
    sides = []
    for knots, time in ((states[:-1], durations[:, None]), (states[1:], -durations[:, None])):
        p, v, a = knots[:, 0], knots[:, 1] * time, knots[:, 2] * time**2
        sides.append([p, p + v / 5, p + 2 * v / 5 + a / 20])
    return np.stack([*sides[0], *sides[1][::-1]], axis=1)
