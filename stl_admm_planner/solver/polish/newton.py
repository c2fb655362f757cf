"""The segments' part of the Newton system, in knot states, knot times and margins together.

A constraint is a face of a set that holds one bounded point of one segment, so its derivatives are
first summed at that point.

The problem is convex at fixed durations. The Hessian leaves out the curvature that changing them
adds (Gauss-Newton), which keeps it positive; the polish damps their steps instead.
"""

import numpy as np

from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.runtime.compiled import inlined
from stl_admm_planner.runtime.simd import WIDTH, Batch, batch, larger, load, root, store
from stl_admm_planner.solver.basis import ORDERS, Basis
from stl_admm_planner.solver.polish.system import (
    CENTRE,
    CHANGE,
    GAIN,
    INVERSE_RADIUS,
    LEVEL,
    MULTIPLIER,
    NORMAL,
    RADIUS,
    SCALES,
    SLOPE,
    TIP,
    System,
    barrier_terms,
)
from stl_admm_planner.solver.problem import Curve

Vectors = tuple[Batch, Batch, Batch]

# Columns of a point: the barrier's gradient there, its derivatives by the duration and by the
# spatial margin, and its Hessian (xx yy zz, then xy xz yz).
_PULL, _BY_TIME, _BY_MARGIN, _SQUARE, _MIXED = range(0, 15, 3)


@inlined
def add_group(
    basis: Basis, system: System, curve: Curve, group: int, c: int, mu: float, is_first: bool
) -> tuple[int, Batch, Batch]:
    """Add some segments' cost and constraints, from batch `c` on.

    Returns the next batch, each segment's cost of derivatives, and its largest surprise.
    """
    local, block, s = system.local, system.block, curve.states.shape[1]
    size = s * system.dimension + 1
    for lane in range(WIDTH):
        m, power = min(group * WIDTH + lane, len(curve.durations) - 1), 1.0
        for axis in range(3):
            local[2 * s, axis, lane] = curve.states[m, 0, axis]
        for order in range(s):
            for axis in range(3):
                origin = curve.states[m, 0, axis] if order == 0 else 0.0
                local[order, axis, lane] = curve.states[m, order, axis] * power - origin
                local[s + order, axis, lane] = curve.states[m + 1, order, axis] * power - origin
            power *= curve.durations[m]
        local[2 * s + 1, 0, lane] = curve.durations[m]
    c, surprise = _at_points(basis, system, curve.margins[0], group, c, mu, is_first)
    cost = _at_states(basis, system)
    matrix, last = system.matrix, len(system.gradient) - 2
    for lane in range(min(WIDTH, len(curve.durations) - group * WIDTH)):
        first = (group * WIDTH + lane) * size
        for row in range(2 * size):
            at = matrix.offset[first + row] + first
            for column in range(row + 1):
                matrix.data[np.uint64(at + column)] += block[row, column, lane]
            system.gradient[first + row] += block[2 * size + 1, row, lane]
        if matrix.first[last] < last:
            at = matrix.offset[last] + first
            for column in range(2 * size):
                matrix.data[np.uint64(at + column)] += block[2 * size, column, lane]
            matrix.data[matrix.offset[last] + last] += block[2 * size, 2 * size, lane]
            system.gradient[last] += block[2 * size + 1, 2 * size, lane]
    return c, cost, surprise


@inlined
def group_changes(
    basis: Basis, system: System, curve: Curve, step: Floats, group: int, c: int
) -> int:
    """Put the first-order change of some segments' constraints along `step` in CHANGE."""
    local, constraints = system.local, system.constraints
    d, s = system.dimension, curve.states.shape[1]
    size = s * d + 1
    for lane in range(WIDTH):
        m, power = min(group * WIDTH + lane, len(curve.durations) - 1), 1.0
        for order in range(s):
            for axis in range(3):
                at = m * size + order * d + axis
                local[order, axis, lane] = step[at] * power if axis < d else 0.0
                local[s + order, axis, lane] = step[at + size] * power if axis < d else 0.0
            power *= curve.durations[m]
        local[2 * s + 1, 0, lane] = curve.durations[m]
        local[2 * s + 1, 1, lane] = step[m * size + 2 * size - 1] - step[m * size + size - 1]
    inverse, stretch = 1.0 / load(local, 2 * s + 1, 0), load(local, 2 * s + 1, 1)
    scale, widening = batch(1.0), step[len(step) - 2]
    for order in range(ORDERS):
        run = group * ORDERS + order
        for p in range(basis.first[order], basis.first[order + 1]):
            shift = _zeros()
            for k in range(2 * s):
                shift = _plus(shift, basis.points[p, k], _load(local, k, 0))
            rate = _load(system.rates, group * len(basis.points) + p, 0)
            shift = _plus(_times(scale, shift), stretch, rate)
            for face in range(system.face_start[run], system.face_start[run + 1]):
                change = _dot(_load(constraints, c, SLOPE), shift)
                store(constraints, c, CHANGE, change + load(system.faces, face, GAIN) * widening)
                c += 1
        scale = scale * inverse
    return c


@inlined
def _at_points(
    basis: Basis, system: System, margin: float, group: int, c: int, mu: float, is_first: bool
) -> tuple[int, Batch]:
    """Fill in `points`, and the block's entries among the times and the margin."""
    local, faces, constraints, points = (
        system.local,
        system.faces,
        system.constraints,
        system.points,
    )
    states, zero = len(local) - 2, batch(0.0)
    inverse, scale = 1.0 / load(local, states + 1, 0), batch(1.0)
    time_pull = time_stiffness = coupling = margin_pull = margin_stiffness = surprise = zero
    for order in range(ORDERS):
        run = group * ORDERS + order
        for p in range(basis.first[order], basis.first[order + 1]):
            point = rate = _zeros()
            for k in range(states):
                n, state = (k if 2 * k < states else k - states // 2) - order, _load(local, k, 0)
                point = _plus(point, basis.points[p, k], state)
                rate = _plus(rate, basis.points[p, k] * n, state)
            rate = _times(scale * inverse, rate)
            point = _times(scale, point) if order else _plus(point, 1.0, _load(local, states, 0))
            _store(system.rates, group * len(basis.points) + p, 0, rate)
            pull = square = mixed = by_margin = _zeros()
            for face in range(system.face_start[run], system.face_start[run + 1]):
                normal, gain, bend = _load(faces, face, NORMAL), load(faces, face, GAIN), zero
                value = _dot(normal, point) + gain * margin - load(faces, face, LEVEL)
                scales = _load(faces, face, SCALES) if system.is_round[face] else normal
                if system.is_round[face]:
                    off = _product(_plus(point, -1.0, _load(faces, face, CENTRE)), scales)
                    radius = root(_dot(off, off) + load(faces, face, TIP))
                    value, bend = value + load(faces, face, RADIUS) * radius, 1.0 / radius
                    normal = _plus(normal, load(faces, face, RADIUS) * bend, _product(off, scales))
                push, stiffness, excess = barrier_terms(constraints, c, value, mu, is_first)
                _store(constraints, c, SLOPE, normal)
                pull, surprise = _plus(pull, push, normal), larger(excess, surprise)
                if order == 0:
                    by_margin = _plus(by_margin, stiffness * gain, normal)
                    margin_pull = margin_pull + push * gain
                    margin_stiffness = margin_stiffness + stiffness * gain * gain
                if system.is_round[face]:
                    bend = bend * load(constraints, c, MULTIPLIER)
                    square = _plus(
                        square, bend * load(faces, face, RADIUS), _product(scales, scales)
                    )
                    stiffness = stiffness - bend * load(faces, face, INVERSE_RADIUS)
                x, y, z = _times(stiffness, normal)
                square = _plus(square, 1.0, _product((x, y, z), normal))
                mixed = _plus(mixed, 1.0, (x * normal[1], x * normal[2], y * normal[2]))
                c += 1
            by_time = (
                _dot((square[0], mixed[0], mixed[1]), rate),
                _dot((mixed[0], square[1], mixed[2]), rate),
                _dot((mixed[1], mixed[2], square[2]), rate),
            )
            time_pull, coupling = time_pull + _dot(pull, rate), coupling + _dot(by_margin, rate)
            time_stiffness = time_stiffness + _dot(by_time, rate)
            _store(points, p, _PULL, _times(scale, pull))
            _store(points, p, _BY_TIME, _times(scale, by_time))
            _store(points, p, _BY_MARGIN, by_margin)
            _store(points, p, _SQUARE, _times(scale * scale, square))
            _store(points, p, _MIXED, _times(scale * scale, mixed))
        scale = scale * inverse
    block, last = system.block, len(system.block) - 2
    store(block, last - 1, last - 1, time_stiffness)
    store(block, last, last - 1, coupling)
    store(block, last, last // 2 - 1, -coupling)
    store(block, last, last, margin_stiffness)
    store(block, last + 1, last - 1, time_pull)
    store(block, last + 1, last, margin_pull)
    return c, surprise


@inlined
def _at_states(basis: Basis, system: System) -> Batch:
    """Carry `points` over to the knot states, and finish the block with the cost. Returns that."""
    local, points, block, d = system.local, system.points, system.block, system.dimension
    states, margin = len(local) - 2, len(block) - 2
    s, begin, end, gradient = states // 2, margin // 2 - 1, margin - 1, margin + 1
    duration, zero = load(local, states + 1, 0), batch(0.0)
    inverse, power = 1.0 / duration, batch(1.0)
    cost = slope = curvature = zero
    for k in range(states):
        power, other = batch(1.0) if k == 0 or k == s else power * duration, batch(1.0)
        pull = by_time = by_margin = _zeros()
        for p in range(len(points)):
            pull = _plus(pull, basis.points[p, k], _load(points, p, _PULL))
            by_time = _plus(by_time, basis.points[p, k], _load(points, p, _BY_TIME))
        for p in range(basis.first[1]):
            by_margin = _plus(by_margin, basis.points[p, k], _load(points, p, _BY_MARGIN))
        row = k * d + (k >= s)
        for j in range(states):
            value, rate, cross, bend = _cost_terms(basis, system.weights, inverse, k, j)
            state = _load(local, j, 0)
            pull = _plus(pull, 2.0 * value, state)
            by_time = _plus(by_time, 2.0 * cross * inverse, state)
            dot = _dot(_load(local, k, 0), state)
            cost, slope, curvature = cost + value * dot, slope + rate * dot, curvature + bend * dot
            if j <= k:
                other = batch(1.0) if j == 0 or j == s else other * duration
                square, mixed = (2.0 * value, 2.0 * value, 2.0 * value), _zeros()
                for p in range(len(points)):
                    share = basis.points[p, k] * basis.points[p, j]
                    square = _plus(square, share, _load(points, p, _SQUARE))
                    mixed = _plus(mixed, share, _load(points, p, _MIXED))
                square, mixed = _times(power * other, square), _times(power * other, mixed)
                _store_matrix(block, row, j * d + (j >= s), d, square, mixed)
        for axis in range(d):
            store(block, gradient, row + axis, power * pull[axis])
            store(block, margin, row + axis, power * by_margin[axis])
            store(block, end, row + axis, power * by_time[axis])
            store(block, max(begin, row + axis), min(begin, row + axis), -power * by_time[axis])
    slope = load(block, gradient, end) + system.weights[0] + slope * inverse
    curvature = load(block, end, end) + curvature * inverse * inverse
    store(block, gradient, end, slope)
    store(block, gradient, begin, -slope)
    store(block, end, end, curvature)
    store(block, begin, begin, curvature)
    store(block, end, begin, -curvature)
    return cost


@inlined
def _cost_terms(
    basis: Basis, weights: Floats, inverse: Batch, k: int, j: int
) -> tuple[Batch, Batch, Batch, Batch]:
    """The cost's entry for two states, and its three parts in derivatives by the duration."""
    s, factor = basis.points.shape[1] // 2, inverse
    value = rate = cross = bend = batch(0.0)
    for r in range(1, s + 1):
        # The cost is a sum of squares, in which each state has this power of the duration.
        a, b = (k if k < s else k - s) + 0.5 - r, (j if j < s else j - s) + 0.5 - r
        term, factor = weights[r] * basis.energy[r, k, j] * factor, factor * (inverse * inverse)
        value, rate = value + term, rate + (a + b) * term
        cross, bend = cross + b * term, bend + 2.0 * a * b * term
    return value, rate, cross, bend


@inlined
def _store_matrix(
    block: Floats, row: int, column: int, dimension: int, square: Vectors, mixed: Vectors
) -> None:
    for a in range(dimension):
        store(block, row + a, column + a, square[a])
        for b in range(a):
            store(block, row + a, column + b, mixed[a + b - 1])
            store(block, row + b, column + a, mixed[a + b - 1])


@inlined
def _zeros() -> Vectors:
    return batch(0.0), batch(0.0), batch(0.0)


@inlined
def _load(array: Floats, row: int, column: int) -> Vectors:
    return load(array, row, column), load(array, row, column + 1), load(array, row, column + 2)


@inlined
def _store(array: Floats, row: int, column: int, vectors: Vectors) -> None:
    store(array, row, column, vectors[0])
    store(array, row, column + 1, vectors[1])
    store(array, row, column + 2, vectors[2])


@inlined
def _plus(u: Vectors, factor: Batch | float, v: Vectors) -> Vectors:
    return u[0] + factor * v[0], u[1] + factor * v[1], u[2] + factor * v[2]


@inlined
def _times(factor: Batch, v: Vectors) -> Vectors:
    return factor * v[0], factor * v[1], factor * v[2]


@inlined
def _product(u: Vectors, v: Vectors) -> Vectors:
    return u[0] * v[0], u[1] * v[1], u[2] * v[2]


@inlined
def _dot(u: Vectors, v: Vectors) -> Batch:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]
