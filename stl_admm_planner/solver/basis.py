"""The linear maps from a segment's knot states to its control points and its cost.

A segment of degree `2s - 1` has `2s` knot states: `s` derivatives at each end. With each state
multiplied by the duration to the power of its order, the maps don't depend on the duration.
"""

import functools
from math import comb, perm
from typing import NamedTuple

import numpy as np

from stl_admm_planner.geometry.bezier import halves
from stl_admm_planner.geometry.separation import point
from stl_admm_planner.geometry.vectors import dot
from stl_admm_planner.runtime.arrays import Floats, Ints, starts_of
from stl_admm_planner.runtime.compiled import kernel, subroutine

ORDERS = 4  # position, velocity, acceleration and jerk can be bounded


class Basis(NamedTuple):
    """The bounded points of derivative `r` are the rows `first[r] : first[r + 1]` of `points`."""

    points: Floats
    first: Ints
    gram: Floats  # for each derivative, the sum of its points' outer products
    energy: Floats  # for each derivative, its squared integral as a quadratic form


@functools.cache
def basis_for(degree: int, bounded: tuple[bool, ...], uniform: bool = True) -> Basis:
    """`bounded` says which of velocity, acceleration and jerk have a limit.

    It is `uniform` if every segment has the same.
    """
    s = (degree + 1) // 2
    half = np.array([[comb(j, o) / perm(degree, o) for o in range(s)] for j in range(s)])
    control = np.zeros((2 * s, 2 * s))
    control[:s, :s], control[s:, s:] = half, half[::-1] * (-1) ** np.arange(s)
    blocks, energy = [control], np.zeros((ORDERS + 1, 2 * s, 2 * s))
    for order in range(1, ORDERS + 1):
        control = (len(control) - 1) * np.diff(control, axis=0)
        energy[order] = control.T @ _bernstein_products(len(control) - 1) @ control
        if order < ORDERS:
            # The halves' hull is far tighter than the whole's. They share a point, and a
            # continuous derivative's first point is bounded as the previous segment's last.
            left, right = halves(control)
            halved = np.concatenate([left, right[1:]])[int(order < s and uniform) :]
            blocks.append(halved if bounded[order - 1] else halved[:0])
    gram = np.array([block.T @ block for block in blocks])
    return Basis(np.concatenate(blocks), starts_of(blocks), gram, energy)


@kernel
def control_points(basis: Basis, states: Floats, durations: Floats) -> Floats:
    """The Bezier points of every segment."""
    count = basis.first[1]
    points, local = np.empty((len(durations), count, 3)), np.empty((count, 3))
    for m in range(len(durations)):
        scaled_states(states, durations, m, local)
        for j in range(count):
            for axis in range(3):
                total = 0.0
                for k in range(count):
                    total += basis.points[j, k] * local[k, axis]
                points[m, j, axis] = total + states[m, 0, axis]
    return points


@kernel
def curve_cost(basis: Basis, weights: Floats, states: Floats, durations: Floats) -> float:
    cost, local = 0.0, np.empty((basis.first[1], 3))
    for m in range(len(durations)):
        scaled_states(states, durations, m, local)
        cost += weights[0] * durations[m]
        inverse = 1.0 / durations[m]
        for k in range(len(local)):
            for j in range(len(local)):
                term = dot(point(local, k), point(local, j)) * inverse
                for order in range(1, len(weights)):
                    cost += weights[order] * basis.energy[order, k, j] * term
                    term *= inverse * inverse
    return cost


@subroutine
def scaled_states(states: Floats, durations: Floats, m: int, local: Floats) -> None:
    """A segment's knot states, times powers of its duration and measured from its first knot."""
    s, power = states.shape[1], 1.0
    for order in range(s):
        for axis in range(3):
            origin = states[m, 0, axis] if order == 0 else 0.0
            local[order, axis] = states[m, order, axis] * power - origin
            local[s + order, axis] = states[m + 1, order, axis] * power - origin
        power *= durations[m]


def _bernstein_products(n: int) -> Floats:
    """The integrals over [0, 1] of the products of two Bernstein polynomials of degree `n`."""
    span = range(n + 1)
    table = [[comb(n, i) * comb(n, j) / comb(2 * n, i + j) for j in span] for i in span]
    return np.array(table) / (2 * n + 1)
