"""The linear maps from a segment's knot states to its control points and its cost.

A segment of degree `2s - 1` has `2s` knot states: `s` derivatives at each end. With each state
multiplied by the duration to the power of its order, the maps don't depend on the duration.
"""

import functools
from math import comb, perm
from typing import NamedTuple

import numpy as np

from stl_admm_planner.geometry.bezier import halves
from stl_admm_planner.runtime.arrays import Floats, Ints, starts_of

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


def control_points(basis: Basis, states: Floats, durations: Floats) -> Floats:
    """The Bezier points of every segment."""
    return basis.points[: basis.first[1]] @ _scaled(states, durations) + states[:-1, :1]


def curve_cost(basis: Basis, weights: Floats, states: Floats, durations: Floats) -> float:
    scaled = _scaled(states, durations)
    products = (scaled @ scaled.transpose(0, 2, 1)).reshape(len(durations), -1)
    energies: Floats = products @ basis.energy.reshape(len(weights), -1).T
    energies *= durations[:, None] ** (1.0 - 2 * np.arange(len(weights)))
    return float(weights[0] * durations.sum() + (energies @ weights).sum())


def _scaled(states: Floats, durations: Floats) -> Floats:
    """Each segment's knot states, times powers of its duration and measured from its start."""
    powers = durations[:, None, None] ** np.arange(states.shape[1])[:, None]
    scaled = np.concatenate([states[:-1] * powers, states[1:] * powers], axis=1)
    scaled[:, :: states.shape[1]] -= states[:-1, :1]
    return scaled


def _bernstein_products(n: int) -> Floats:
    """The integrals over [0, 1] of the products of two Bernstein polynomials of degree `n`."""
    span = range(n + 1)
    table = [[comb(n, i) * comb(n, j) / comb(2 * n, i + j) for j in span] for i in span]
    return np.array(table) / (2 * n + 1)
