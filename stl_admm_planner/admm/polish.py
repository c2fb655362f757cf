"""The polish: a primal-dual interior-point method along a fixed path.

A small ADMM residual is not feasibility. The polish meets every constraint strictly, and since
it steps in knots and durations together it also shortens the plan where alternating is slow.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stl_admm_planner.admm.basis import ORDERS, Basis
from stl_admm_planner.admm.newton import (
    CONSTRAINT_WIDTH,
    GIVE,
    MULTIPLIER,
    MULTIPLIER_STEP,
    SLACK,
    SLACK_STEP,
    VALUE,
    System,
    add_segment,
    barrier_terms,
    segment_changes,
)
from stl_admm_planner.admm.program import Curve, Program
from stl_admm_planner.admm.skyline import PINNED, add, factor, skyline, solve
from stl_admm_planner.arrays import Floats, Ints
from stl_admm_planner.compiled import kernel, subroutine
from stl_admm_planner.geometry.sets import rows_of
from stl_admm_planner.geometry.shapes import Box, Ellipsoid

MAX_ITERATIONS = 150
_WORK_PER_CALL = 4000  # segments times iterations, between looks at the clock
_RUNNING, _CONVERGED, _FAILED = range(3)
_MU, _DAMPING, _STEP, _ITERATIONS, _BEST_MU, _STALLED = range(6)
TUNE = np.array([0.02, 1e-4, 0.3, 0.5, 0.5, 0.0])


class _Run(NamedTuple):
    pinned: Ints
    rewards: Floats
    tolerance: float
    figures: Floats
    variables: Floats  # only the times and margins are kept here
    assembled: Floats
    step: Floats
    best: Curve
    damping: Floats
    tune: Floats


def polish(
    basis: Basis, program: Program, start: Curve, tolerance: float, check: Callable[[], None]
) -> Curve | None:
    """A local optimum near `start` that breaks no constraint by more than `tolerance`, or None."""
    curve = start.copy()
    for index, margin in enumerate((program.spatial, program.temporal)):
        inset = 0.1 * (margin.high - margin.low)
        curve.margins[index] = np.clip(
            curve.margins[index], margin.low + inset, margin.high - inset
        )
    system, pinned = _layout(basis, program, curve)
    size = len(system.gradient)
    run = _Run(
        pinned, np.array([program.spatial.reward, program.temporal.reward]), tolerance,
        np.array([TUNE[0], 1.0, 0.0, 0.0, np.inf, 0.0]), np.zeros(size),
        np.empty_like(system.matrix.data), np.empty(size), curve.copy(),
        np.ones(len(curve.durations)), TUNE,
    )  # fmt: skip
    status = _RUNNING
    while status == _RUNNING and run.figures[_ITERATIONS] < MAX_ITERATIONS:
        check()
        iterations = min(1 + _WORK_PER_CALL // len(curve.durations), MAX_ITERATIONS)
        status = _iterate(basis, system, curve, run, 1 if DEBUG > 1 else iterations)
        if DEBUG > 1:
            print(
                "   ",
                run.figures,
                curve.durations.sum(),
                curve.margins,
                system.constraints[:, VALUE].max(),
                curve.durations.min(),
            )
    LOG.append(int(run.figures[_ITERATIONS]))
    if DEBUG:
        print(
            "  polish",
            len(curve.durations),
            status,
            run.figures,
            curve.durations.sum(),
            curve.margins,
        )
    return run.best if run.figures[_BEST_MU] < np.inf else None


DEBUG = 0
LOG = []


def _layout(basis: Basis, program: Program, curve: Curve) -> tuple[System, Ints]:
    """The Newton system's structure, and the variables that are fixed."""
    (knots, s, _), d, schedule = curve.states.shape, program.dimension, program.schedule
    count, size = knots - 1, s * d + 1
    time = np.arange(knots) * size + size - 1
    spatial, temporal = knots * size, knots * size + 1

    ranges = np.zeros((count, ORDERS, 2), np.int64)
    ranges[:, 0, 0], ranges[:, 0, 1] = (program.set_start[program.chosen + k] for k in (0, 1))
    rows = [program.rows]
    for order in range(1, ORDERS):
        if basis.first[order + 1] > basis.first[order]:
            limit = program.limits[order, :d]
            shape = Box(-limit, limit) if program.by_axis[order] else Ellipsoid(0 * limit, limit)
            ranges[:, order, 0] = sum(map(len, rows))
            rows.append(rows_of(shape))
            ranges[:, order, 1] = sum(map(len, rows))

    has_theta = program.temporal.high > program.temporal.low
    always = (schedule.later <= schedule.earlier) & (schedule.limits >= 0)
    useful = ~always | (has_theta & (schedule.shares > 0))
    later, earlier = time[schedule.later[useful]], time[schedule.earlier[useful]]
    linear = [
        np.column_stack(np.broadcast_arrays(*columns))
        for columns in (
            (later, earlier, temporal, schedule.shares[useful], schedule.limits[useful]),
            (time[:-1], time[1:], temporal, 0.0, -program.shortest),
        )
    ]
    pinned = [*range(size), *range(count * size + (0 if program.has_goal else d), spatial - 1)]
    for index, (low, high, _) in ((spatial, program.spatial), (temporal, program.temporal)):
        if high > low:
            linear.append(np.array([[0, 0, index, 1.0, high], [0, 0, index, -1.0, -low]]))
        else:
            pinned.append(index)
    table = np.concatenate(linear)

    first = np.append(np.maximum(np.arange(spatial) // size - 1, 0) * size, [0, 0])
    anchored = np.minimum(later, earlier) > time[0]  # time zero is no variable
    np.minimum.at(first, np.maximum(later, earlier)[anchored], np.minimum(later, earlier)[anchored])
    total = int(((ranges[..., 1] - ranges[..., 0]) @ np.diff(basis.first)).sum()) + len(table)
    terms = table[:, :3].astype(np.int64)
    terms[terms == time[0]] = 0
    return System(
        d, program.weights, np.concatenate(rows), ranges, terms, table[:, 3:].copy(),
        np.zeros((total, CONSTRAINT_WIDTH)), skyline(first), np.empty(len(first)),
        np.empty((count, len(basis.points), 3)), np.empty((2 * s, 3)), np.empty((2, 2 * s)),
        np.empty((2 * s, 2 * s, 6)), np.empty((3, 2 * s + 1, 3)),
    ), np.array(pinned)  # fmt: skip


@kernel
def _iterate(basis: Basis, system: System, curve: Curve, run: _Run, iterations: int) -> int:
    figures, constraints = run.figures, system.constraints
    final_mu = run.tune[1]
    for _ in range(iterations):
        mu = figures[_MU]
        _assemble(basis, system, curve, run, mu)
        violation = 0.0
        for c in range(len(constraints)):
            violation = max(violation, constraints[c, VALUE])
        if violation <= run.tolerance:
            _keep(curve, run.best)
            figures[_BEST_MU] = mu
            if mu <= final_mu and figures[_STEP] > 0.5:
                return _CONVERGED
        if not _newton_step(system, curve, run):
            return _FAILED
        primal, dual = _step_lengths(basis, system, curve, run, mu)
        _move(system, curve, run, primal)
        gap = 0.0
        for c in range(len(constraints)):
            constraints[c, SLACK] += primal * constraints[c, SLACK_STEP]
            constraints[c, MULTIPLIER] += dual * constraints[c, MULTIPLIER_STEP]
            gap += constraints[c, SLACK] * constraints[c, MULTIPLIER]
        gap /= len(constraints)
        shortfall = 1.0 - min(primal, dual)
        target = gap * (run.tune[2] + (1.0 - run.tune[2]) * shortfall**2)
        floor = final_mu if mu > final_mu or primal < 0.9 else 0.5 * mu
        figures[_MU], figures[_STEP] = max(min(target, mu), min(floor, mu), 1e-9), primal
        figures[_ITERATIONS] += 1
        figures[_STALLED] = figures[_STALLED] + 1 if primal < 0.01 else 0
        if figures[_STALLED] > 8 or not gap < 1e8:
            return _FAILED
    return _RUNNING


@subroutine
def _assemble(basis: Basis, system: System, curve: Curve, run: _Run, mu: float) -> None:
    matrix, gradient, x = system.matrix, system.gradient, run.variables
    size, c = curve.states.shape[1] * system.dimension + 1, 0
    for i in range(len(matrix.data)):
        matrix.data[i] = 0.0
    for i in range(len(gradient)):
        gradient[i] = 0.0
    for m in range(len(curve.durations)):
        c = add_segment(basis, system, curve, m, c, mu)
        x[m * size + 2 * size - 1] = x[m * size + size - 1] + curve.durations[m]
    for k in range(2):
        x[len(x) - 2 + k] = curve.margins[k]
        gradient[len(x) - 2 + k] -= run.rewards[k]
    terms = system.linear_terms
    for row in range(len(terms)):
        share, limit = system.linear_values[row, 0], system.linear_values[row, 1]
        value = x[terms[row, 0]] - x[terms[row, 1]] + share * x[terms[row, 2]] - limit
        pull, stiffness = barrier_terms(system.constraints, c + row, value, mu)
        signs = (1.0, -1.0, share) if terms[row, 0] != terms[row, 1] else (0.0, 0.0, share)
        for k in range(3):
            gradient[terms[row, k]] += pull * signs[k]
            for j in range(k + 1):
                if terms[row, k] and terms[row, j]:
                    add(matrix, terms[row, k], terms[row, j], stiffness * signs[k] * signs[j])
    for i in run.pinned:
        add(matrix, i, i, PINNED)


@subroutine
def _newton_step(system: System, curve: Curve, run: _Run) -> bool:
    """Solve for the step. The problem is convex at fixed durations, so only they are damped."""
    matrix, size = system.matrix, curve.states.shape[1] * system.dimension + 1
    for i in range(len(matrix.data)):
        run.assembled[i] = matrix.data[i]
    count = len(curve.durations)
    run.figures[_DAMPING] = max(run.figures[_DAMPING] * run.tune[3], 1e-3)
    for attempt in range(16):
        for m in range(count):
            begin, end = m * size + size - 1, m * size + 2 * size - 1
            damping = run.figures[_DAMPING] * run.damping[m] / curve.durations[m]
            add(matrix, begin, begin, damping)
            add(matrix, end, end, damping)
            add(matrix, begin, end, -damping)
        for i in range(len(run.step)):
            matrix.data[matrix.offset[i] + i] *= 1.0 + 1e-15 * 4.0**attempt
        if factor(matrix) < 0:
            for i in range(len(run.step)):
                run.step[i] = -system.gradient[i]
            solve(matrix, run.step)
            for i in run.pinned:
                run.step[i] = 0.0
            return True
        run.figures[_DAMPING] *= 4.0
        for i in range(len(matrix.data)):
            matrix.data[i] = run.assembled[i]
    return False


@subroutine
def _step_lengths(
    basis: Basis, system: System, curve: Curve, run: _Run, mu: float
) -> tuple[float, float]:
    """Work out the slacks' and multipliers' steps, and how far each kind can go."""
    constraints, step, terms = system.constraints, run.step, system.linear_terms
    size, c = curve.states.shape[1] * system.dimension + 1, 0
    primal = dual = 1.0  # the inverse of each length
    for m in range(len(curve.durations)):
        c = segment_changes(basis, system, curve, step, m, c)
        stretch = (step[m * size + 2 * size - 1] - step[m * size + size - 1]) / curve.durations[m]
        ratio = max(stretch * 0.5, -stretch) / run.tune[4]
        primal = max(primal, ratio)
        run.damping[m] = max(1.0, run.damping[m] * (min(2.0 * ratio, 10.0) if ratio > 0.5 else 0.5))
    for row in range(len(terms)):
        change = step[terms[row, 0]] - step[terms[row, 1]]
        constraints[c + row, SLACK_STEP] = (
            change + system.linear_values[row, 0] * step[terms[row, 2]]
        )
    for c in range(len(constraints)):
        slack, multiplier = constraints[c, SLACK], constraints[c, MULTIPLIER]
        change = GIVE * mu - constraints[c, VALUE] - slack - constraints[c, SLACK_STEP]
        growth = (mu - multiplier * (slack + change)) / slack
        constraints[c, SLACK_STEP], constraints[c, MULTIPLIER_STEP] = change, growth
        if -change > 0.99 * slack * primal:
            primal = -change / (0.99 * slack)
        if -growth > 0.99 * multiplier * dual:
            dual = -growth / (0.99 * multiplier)
    return 1.0 / primal, 1.0 / dual


@subroutine
def _move(system: System, curve: Curve, run: _Run, length: float) -> None:
    step, d, s = run.step, system.dimension, curve.states.shape[1]
    size = s * d + 1
    for knot in range(1, len(curve.states)):
        for order in range(s):
            for axis in range(d):
                curve.states[knot, order, axis] += length * step[knot * size + order * d + axis]
        curve.durations[knot - 1] += length * (step[knot * size + size - 1] - step[knot * size - 1])
    for k in range(2):
        curve.margins[k] += length * step[len(step) - 2 + k]


@subroutine
def _keep(curve: Curve, best: Curve) -> None:
    for knot in range(len(curve.states)):
        for order in range(curve.states.shape[1]):
            for axis in range(3):
                best.states[knot, order, axis] = curve.states[knot, order, axis]
    for m in range(len(curve.durations)):
        best.durations[m] = curve.durations[m]
    best.margins[0], best.margins[1] = curve.margins[0], curve.margins[1]
