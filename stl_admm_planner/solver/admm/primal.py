"""The primal step `x = argmin J(x) + beta / 2 |g(x) - c|^2`, with `c = z - y` (paper, VI-C1).

It alternates: for fixed durations this is quadratic in the knot states, and for fixed knot states
it is a sum of powers of each duration.
"""

from typing import NamedTuple

import numpy as np

from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.runtime.compiled import allocating, subroutine
from stl_admm_planner.solver.basis import ORDERS, Basis, scaled_states
from stl_admm_planner.solver.problem import Curve, Program
from stl_admm_planner.solver.skyline import PINNED, Skyline, add, factor, skyline, solve

_ZERO = 8  # where the constant term stands among the coefficients of a duration's powers


class Lifted(NamedTuple):
    """A point of the lifted space, or a weight for each of its blocks.

    `points[m]` holds segment `m`'s bounded control points, each derivative's times `scale`.
    `times[m]` holds its duration, then for each derivative `r` its `r`-th power times `scale`.
    """

    points: Floats
    times: Floats


class Penalty(NamedTuple):
    """Minimise the cost plus half of the weighted squared distance of the lifting to `target`."""

    target: Lifted
    point_weights: Floats  # for each segment and derivative, as are the next two
    time_weights: Floats
    scale: Floats


class Workspace(NamedTuple):
    matrix: Skyline
    sides: Floats
    pull: Floats  # for each segment, the linear term on its scaled knot states
    local: Floats
    powers: Floats


@allocating
def workspace_for(curve: Curve) -> Workspace:
    knots, s, _ = curve.states.shape
    first = np.empty(knots * s, np.int64)
    for row in range(len(first)):
        first[row] = max(row // s - 1, 0) * s
    return Workspace(
        skyline(first), np.empty((3, knots * s)), np.empty((knots - 1, 2 * s, 3)),
        np.empty((2 * s, 3)), np.empty((2, 2 * _ZERO + 1)),
    )  # fmt: skip


@subroutine
def lift(basis: Basis, curve: Curve, scale: Floats, local: Floats, lifted: Lifted) -> None:
    for m in range(len(curve.durations)):
        scaled_states(curve.states, curve.durations, m, local)
        power = 1.0
        for order in range(ORDERS):
            for p in range(basis.first[order], basis.first[order + 1]):
                x = y = z = 0.0
                for k in range(len(local)):
                    c = basis.points[p, k] * scale[m, order]
                    x, y, z = x + c * local[k, 0], y + c * local[k, 1], z + c * local[k, 2]
                if order == 0:
                    origin = curve.states[m, 0, 0], curve.states[m, 0, 1], curve.states[m, 0, 2]
                    x, y, z = x + origin[0], y + origin[1], z + origin[2]
                lifted.points[m, p, 0], lifted.points[m, p, 1], lifted.points[m, p, 2] = x, y, z
            lifted.times[m, order] = power * scale[m, order] if order else curve.durations[m]
            power *= curve.durations[m]


@subroutine
def minimise_knots(
    basis: Basis, program: Program, penalty: Penalty, curve: Curve, work: Workspace
) -> None:
    """Solve for the knot states. One block-tridiagonal matrix serves every axis."""
    states, matrix, sides, powers = curve.states, work.matrix, work.sides, work.powers
    count, s = len(curve.durations), states.shape[1]
    for i in range(len(matrix.data)):
        matrix.data[i] = 0.0
    for i in range(sides.shape[1]):
        sides[0, i] = sides[1, i] = sides[2, i] = 0.0
    for m in range(count):
        _gather_pull(basis, penalty, m, work.pull)
        _fill_powers(curve.durations[m], powers)
        for k in range(2 * s):
            order_k = k if k < s else k - s
            for axis in range(3):
                sides[axis, m * s + k] += work.pull[m, k, axis] * powers[0, _ZERO + order_k]
            for j in range(k + 1):
                value = _stiffness(basis, penalty, m, k, j)
                for r in range(1, s + 1):
                    cost = program.weights[r] * basis.energy[r, k, j]
                    value += 2.0 * cost * powers[0, _ZERO + 1 - 2 * r]
                value *= powers[0, _ZERO + order_k + (j if j < s else j - s)]
                add(matrix, m * s + k, m * s + j, value)
    for k in range(2 * s):
        knot, order = (0, k) if k < s else (count, k - s)
        if k != s or program.has_goal:
            add(matrix, knot * s + order, knot * s + order, PINNED)
            for axis in range(3):
                sides[axis, knot * s + order] = PINNED * states[knot, order, axis]
    if factor(matrix) >= 0:
        return
    for axis in range(program.dimension):
        solve(matrix, sides[axis])
        for knot in range(1, count):
            for order in range(s):
                states[knot, order, axis] = sides[axis, knot * s + order]
        if not program.has_goal:
            states[count, 0, axis] = sides[axis, count * s]


@subroutine
def minimise_durations(
    basis: Basis, program: Program, penalty: Penalty, curve: Curve, work: Workspace
) -> None:
    """Newton steps on each duration, after `minimise_knots`. Its objective is a sum of powers."""
    powers = work.powers
    for m in range(len(curve.durations)):
        _duration_coefficients(basis, program, penalty, curve, m, work)
        duration = curve.durations[m]
        for _ in range(2):
            _fill_powers(duration, powers)
            slope = curvature = 0.0  # by the duration's logarithm
            for n in range(-_ZERO, _ZERO + 1):
                term = n * powers[1, _ZERO + n] * powers[0, _ZERO + n]
                slope, curvature = slope + term, curvature + n * term
            step = -slope / max(curvature, 2.0 * abs(slope), 1e-300)
            duration = max(duration * (1.0 + step + 0.5 * step * step), program.shortest)
        curve.durations[m] = duration


@subroutine
def _duration_coefficients(
    basis: Basis, program: Program, penalty: Penalty, curve: Curve, m: int, work: Workspace
) -> None:
    states, s, terms = curve.states, curve.states.shape[1], work.powers
    for n in range(terms.shape[1]):
        terms[1, n] = 0.0
    terms[1, _ZERO + 1] = program.weights[0]
    for order in range(ORDERS):
        weight, power = penalty.time_weights[m, order], max(order, 1)
        terms[1, _ZERO + 2 * power] += 0.5 * weight * penalty.scale[m, order] ** 2
        terms[1, _ZERO + power] -= weight * penalty.scale[m, order] * penalty.target.times[m, order]
    local = work.local
    for k in range(2 * s):
        for axis in range(3):
            state = states[m + k // s, k % s, axis]
            local[k, axis] = state if k % s else state - states[m, 0, axis]
    for k in range(2 * s):
        order_k = k if k < s else k - s
        # The states are measured from the first knot, so the pull must be as well.
        offset = _stiffness(basis, penalty, m, k, 0) + _stiffness(basis, penalty, m, k, s)
        for axis in range(3):
            pull = work.pull[m, k, axis] - offset * states[m, 0, axis]
            terms[1, _ZERO + order_k] -= local[k, axis] * pull
        for j in range(k + 1):
            dot = local[k, 0] * local[j, 0] + local[k, 1] * local[j, 1] + local[k, 2] * local[j, 2]
            dot *= 1.0 if j == k else 2.0
            n = _ZERO + order_k + (j if j < s else j - s)
            terms[1, n] += 0.5 * dot * _stiffness(basis, penalty, m, k, j)
            for r in range(1, s + 1):
                terms[1, n + 1 - 2 * r] += dot * program.weights[r] * basis.energy[r, k, j]


@subroutine
def _stiffness(basis: Basis, penalty: Penalty, m: int, k: int, j: int) -> float:
    total = 0.0
    for order in range(ORDERS):
        scale = penalty.scale[m, order]
        total += penalty.point_weights[m, order] * scale * scale * basis.gram[order, k, j]
    return total


@subroutine
def _gather_pull(basis: Basis, penalty: Penalty, m: int, pull: Floats) -> None:
    target = penalty.target.points
    for k in range(pull.shape[1]):
        x = y = z = 0.0
        for order in range(ORDERS):
            weight = penalty.point_weights[m, order] * penalty.scale[m, order]
            for p in range(basis.first[order], basis.first[order + 1]):
                c = weight * basis.points[p, k]
                x, y, z = x + c * target[m, p, 0], y + c * target[m, p, 1], z + c * target[m, p, 2]
        pull[m, k, 0], pull[m, k, 1], pull[m, k, 2] = x, y, z


@subroutine
def _fill_powers(duration: float, powers: Floats) -> None:
    powers[0, _ZERO], inverse = 1.0, 1.0 / duration
    for n in range(_ZERO):
        powers[0, _ZERO + n + 1] = powers[0, _ZERO + n] * duration
        powers[0, _ZERO - n - 1] = powers[0, _ZERO - n] * inverse
