"""The Newton system of the polish, in knot states, knot times and margins together.

Every constraint is `c(x) <= 0`, with a slack and a multiplier. A geometric one is a row of a set
that holds one bounded point of one segment, so its derivatives are first summed at that point.

The problem is convex at fixed durations. The Hessian leaves out the curvature that changing them
adds (Gauss-Newton), which keeps it positive; the polish damps their steps instead.
"""

from typing import NamedTuple

import numpy as np

from stl_admm_planner.geometry.sets import GAIN, INVERSE_RADII, OFFSET
from stl_admm_planner.geometry.vectors import Vector, plus
from stl_admm_planner.runtime.arrays import Floats, Ints
from stl_admm_planner.runtime.compiled import inlined, subroutine
from stl_admm_planner.solver.admm.primal import scaled_states
from stl_admm_planner.solver.basis import ORDERS, Basis
from stl_admm_planner.solver.polish.settings import FIRST_SLACK, GIVE
from stl_admm_planner.solver.problem import Curve
from stl_admm_planner.solver.skyline import Skyline, add

# Columns of a constraint. CHANGE is its value's first-order change along the step, and SURPRISE
# is how much more than that it grew. Three columns for its gradient at the point follow.
VALUE, SLACK, MULTIPLIER, CHANGE, SURPRISE, _NORMAL = range(6)
CONSTRAINT_WIDTH = 8


class System(NamedTuple):
    """A knot's variables are its states, then its time. The two margins come last."""

    dimension: int
    weights: Floats
    rows: Floats
    ranges: Ints  # for each segment and derivative, its run of `rows`
    linear_terms: Ints  # bounds `x[a] - x[b] + share * x[c] <= limit`, as (a, b, c)
    linear_values: Floats  # and (share, limit)
    constraints: Floats
    matrix: Skyline
    gradient: Floats  # of the cost, plus the barrier's pull
    costs: Floats  # of each segment's derivatives
    rates: Floats  # for each segment and point, its derivative by the duration
    local: Floats
    chain: Floats
    block: Floats
    border: Floats
    planes: Floats  # those of the program, with a row for each point
    plane_slopes: Floats


# Rows of `border`: the gradient, and the Hessian's rows for the duration and the spatial margin.
# Its columns are a segment's knot states and, last, those two variables.
_GRADIENT, _BY_TIME, _BY_MARGIN = range(3)
_TIME, _MARGIN = range(2)


@subroutine
def barrier_terms(constraints: Floats, c: int, value: float, mu: float) -> tuple[float, float]:
    """Record a constraint's value. Returns its pull on the gradient, and its stiffness."""
    room = GIVE * mu - value
    constraints[c, SURPRISE], constraints[c, VALUE] = value - constraints[c, VALUE], value
    if constraints[c, SLACK] == 0.0:
        constraints[c, SLACK] = max(room, FIRST_SLACK, -0.5 * room)
        constraints[c, MULTIPLIER], constraints[c, SURPRISE] = mu / max(room, FIRST_SLACK), 0.0
    slack = constraints[c, SLACK] = max(constraints[c, SLACK], room)
    inverse, multiplier = 1.0 / slack, constraints[c, MULTIPLIER]
    return (mu + multiplier * (slack - room)) * inverse, multiplier * inverse


@subroutine
def add_segment(basis: Basis, system: System, curve: Curve, m: int, c: int, mu: float) -> int:
    """Add one segment's cost and constraints, the first being number `c`. Returns the next."""
    block, border, states = system.block, system.border, len(system.local)
    for k in range(states + 1):
        for axis in range(3):
            border[0, k, axis] = border[1, k, axis] = border[2, k, axis] = 0.0
    scaled_states(curve, m, system.local)
    system.costs[m] = _start_with_cost(basis, system, curve.durations[m])
    for order in range(ORDERS):
        for p in range(basis.first[order], basis.first[order + 1]):
            c = _add_point(basis, system, curve, (m, order, p), c, mu)
    d, s, last = system.dimension, states // 2, len(system.gradient) - 2
    size = s * d + 1
    begin, end, power = m * size + size - 1, m * size + 2 * size - 1, system.chain
    for k in range(states):
        power[k] = 1.0 if k % s == 0 else power[k - 1] * curve.durations[m]
    for k in range(states):
        row = m * size + k * d + (k >= s)
        for a in range(d):
            system.gradient[row + a] += border[_GRADIENT, k, a] * power[k]
            add(system.matrix, row + a, end, border[_BY_TIME, k, a] * power[k])
            add(system.matrix, row + a, begin, -border[_BY_TIME, k, a] * power[k])
            add(system.matrix, row + a, last, border[_BY_MARGIN, k, a] * power[k])
            at = system.matrix.offset[row + a] + m * size
            for j in range(k + 1):
                for b in range(d if j < k else a + 1):
                    entry = block[k, j, a if a == b else a + b + 2] * power[k] * power[j]
                    system.matrix.data[np.uint64(at + j * d + (j >= s) + b)] += entry
    for knot, sign in ((begin, -1.0), (end, 1.0)):
        system.gradient[knot] += sign * border[_GRADIENT, states, _TIME]
        add(system.matrix, knot, knot, border[_BY_TIME, states, _TIME])
        add(system.matrix, knot, last, sign * border[_BY_TIME, states, _MARGIN])
    add(system.matrix, begin, end, -border[_BY_TIME, states, _TIME])
    system.gradient[last] += border[_GRADIENT, states, _MARGIN]
    add(system.matrix, last, last, border[_BY_MARGIN, states, _MARGIN])
    return c


@subroutine
def segment_changes(
    basis: Basis, system: System, curve: Curve, step: Floats, m: int, c: int
) -> int:
    """Put the first-order change of a segment's constraints along `step` in CHANGE."""
    local, constraints = system.local, system.constraints
    d, s = system.dimension, curve.states.shape[1]
    size, duration, power = s * d + 1, curve.durations[m], 1.0
    for order in range(s):
        for axis in range(3):
            at = m * size + order * d + axis
            local[order, axis] = step[at] * power if axis < d else 0.0
            local[s + order, axis] = step[at + size] * power if axis < d else 0.0
        power *= duration
    stretch, scale = step[m * size + 2 * size - 1] - step[m * size + size - 1], 1.0
    widening = step[len(step) - 2]
    for order in range(ORDERS):
        for p in range(basis.first[order], basis.first[order + 1]):
            x, y, z = system.rates[m, p, 0], system.rates[m, p, 1], system.rates[m, p, 2]
            x, y, z = x * stretch, y * stretch, z * stretch
            for k in range(2 * s):
                a = basis.points[p, k] * scale
                x, y, z = x + a * local[k, 0], y + a * local[k, 1], z + a * local[k, 2]
            for row in range(system.ranges[m, order, 0], system.ranges[m, order, 1]):
                change = constraints[c, _NORMAL] * x + constraints[c, _NORMAL + 1] * y
                change += constraints[c, _NORMAL + 2] * z + system.rows[row, GAIN] * widening
                constraints[c, CHANGE] = change
                c += 1
        scale /= duration
    return c


@subroutine
def _start_with_cost(basis: Basis, system: System, duration: float) -> float:
    local, block, border, states = system.local, system.block, system.border, len(system.local)
    s, inverse, factors = states // 2, 1.0 / duration, system.chain
    for r in range(1, s + 1):
        factors[r] = system.weights[r] * (inverse if r == 1 else inverse ** (2 * r - 1))
    cost, slope, curvature = 0.0, system.weights[0], 0.0
    for k in range(states):
        for j in range(states):
            value = rate = cross = bend = 0.0
            for r in range(1, s + 1):
                # The cost is a sum of squares, in which each state has this power of the duration.
                a, b = (k if k < s else k - s) + 0.5 - r, (j if j < s else j - s) + 0.5 - r
                term = factors[r] * basis.energy[r, k, j]
                value, rate = value + term, rate + (a + b) * term
                cross, bend = cross + b * term, bend + 2.0 * a * b * term
            dot = 0.0
            for axis in range(3):
                block[k, j, axis], block[k, j, axis + 3] = 2.0 * value, 0.0
                border[_GRADIENT, k, axis] += 2.0 * value * local[j, axis]
                border[_BY_TIME, k, axis] += 2.0 * cross * inverse * local[j, axis]
                dot += local[k, axis] * local[j, axis]
            cost += value * dot
            slope, curvature = slope + rate * dot * inverse, curvature + bend * dot * inverse**2
    border[_GRADIENT, states, _TIME], border[_BY_TIME, states, _TIME] = slope, curvature
    return cost


@inlined
def _add_point(
    basis: Basis, system: System, curve: Curve, at: tuple[int, int, int], c: int, mu: float
) -> int:
    m, order, p = at
    local, chain, rows, constraints = system.local, system.chain, system.rows, system.constraints
    states, inverse = len(local), 1.0 / curve.durations[m]
    scale = 1.0 if order == 0 else inverse if order == 1 else inverse**order
    point = rate = (0.0, 0.0, 0.0)
    if order == 0:
        point = curve.states[m, 0, 0], curve.states[m, 0, 1], curve.states[m, 0, 2]
    for k in range(states):
        n = (k if 2 * k < states else k - states // 2) - order
        chain[k] = a = basis.points[p, k] * scale
        state = local[k, 0], local[k, 1], local[k, 2]
        point, rate = plus(point, a, state), plus(rate, a * n * inverse, state)
    system.rates[m, p, 0], system.rates[m, p, 1], system.rates[m, p, 2] = rate

    # The barrier's pull and the Hessian (xx yy zz, xy xz yz) at the point.
    pull = square = mixed = by_margin = (0.0, 0.0, 0.0)
    margin_pull = margin_stiffness = 0.0
    for row in range(system.ranges[m, order, 0], system.ranges[m, order, 1]):
        value, normal, radius = _evaluate(rows, row, point)
        gain = rows[row, GAIN]
        push, stiffness = barrier_terms(constraints, c, value + gain * curve.margins[0], mu)
        constraints[c, _NORMAL], constraints[c, _NORMAL + 1], constraints[c, _NORMAL + 2] = normal
        pull = plus(pull, push, normal)
        if gain:
            by_margin = plus(by_margin, stiffness * gain, normal)
            margin_pull += push * gain
            margin_stiffness += stiffness * gain * gain
        if radius:
            multiplier = constraints[c, MULTIPLIER]
            a, b, e = rows[row, INVERSE_RADII], rows[row, INVERSE_RADII + 1], rows[row, -1]
            square = plus(square, multiplier * rows[row, OFFSET] / radius, (a * a, b * b, e * e))
            stiffness -= multiplier / (radius * rows[row, OFFSET])
        x, y, z = normal
        square = plus(square, stiffness, (x * x, y * y, z * z))
        mixed = plus(mixed, stiffness, (x * y, x * z, y * z))
        c += 1
    by_time = (
        square[0] * rate[0] + mixed[0] * rate[1] + mixed[1] * rate[2],
        mixed[0] * rate[0] + square[1] * rate[1] + mixed[2] * rate[2],
        mixed[1] * rate[0] + mixed[2] * rate[1] + square[2] * rate[2],
    )

    block, border = system.block, system.border
    for k in range(states):
        a = chain[k]
        if a == 0.0:
            continue
        for axis in range(3):
            border[_GRADIENT, k, axis] += a * pull[axis]
            border[_BY_TIME, k, axis] += a * by_time[axis]
            border[_BY_MARGIN, k, axis] += a * by_margin[axis]
        for j in range(k + 1):
            product = a * chain[j]
            for axis in range(3):
                block[k, j, axis] += product * square[axis]
                block[k, j, axis + 3] += product * mixed[axis]
    for axis in range(3):
        border[_GRADIENT, states, _TIME] += pull[axis] * rate[axis]
        border[_BY_TIME, states, _TIME] += by_time[axis] * rate[axis]
        border[_BY_TIME, states, _MARGIN] += by_margin[axis] * rate[axis]
    border[_GRADIENT, states, _MARGIN] += margin_pull
    border[_BY_MARGIN, states, _MARGIN] += margin_stiffness
    return c


@subroutine
def _evaluate(rows: Floats, row: int, point: Vector) -> tuple[float, Vector, float]:
    """A row's excess and gradient, and for an ellipsoid the point's smoothed scaled radius."""
    x, y, z = point
    if rows[row, INVERSE_RADII] == 0.0:
        normal = rows[row, 0], rows[row, 1], rows[row, 2]
        return normal[0] * x + normal[1] * y + normal[2] * z - rows[row, OFFSET], normal, 0.0
    a, b, c = rows[row, INVERSE_RADII], rows[row, INVERSE_RADII + 1], rows[row, INVERSE_RADII + 2]
    x, y, z = (x - rows[row, 0]) * a, (y - rows[row, 1]) * b, (z - rows[row, 2]) * c
    # Rounding off the cone's tip loses nothing without a margin, and errs on the safe side with.
    tip = 1e-6 if rows[row, GAIN] else 0.25
    radius = np.sqrt(x * x + y * y + z * z + tip)
    slope = rows[row, OFFSET] / radius
    value = rows[row, OFFSET] * (radius - np.sqrt(1.0 + tip))
    return value, (slope * x * a, slope * y * b, slope * z * c), radius
