"""The polish: a primal-dual interior-point method along a fixed path.

A small ADMM residual is not feasibility. The polish meets every constraint strictly, and since
it steps in knots and durations together it also shortens the plan where alternating is slow.

For constraints `c(x) <= 0` with slacks `s` and multipliers `l`, each step is Newton's on

    grad J + sum l grad c = 0,    c + s = 0,    l s = mu,

while `mu` falls towards zero. The paper has no such step.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stl_admm_planner.graph.pareto import MarginRange
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.runtime.compiled import inlined, kernel, subroutine
from stl_admm_planner.runtime.simd import WIDTH, Batch, batch, entry, larger, load, store
from stl_admm_planner.solver.basis import Basis
from stl_admm_planner.solver.polish import settings as tuning
from stl_admm_planner.solver.polish.layout import lay_out, widest_round
from stl_admm_planner.solver.polish.newton import add_group, group_changes
from stl_admm_planner.solver.polish.planes import add_plane, plane_change, plane_value
from stl_admm_planner.solver.polish.system import (
    CHANGE,
    COUNTS,
    MULTIPLIER,
    PULL,
    SLACK,
    STIFFNESS,
    VALUE,
    System,
    barrier_terms,
)
from stl_admm_planner.solver.problem import Curve, Program
from stl_admm_planner.solver.skyline import PINNED, add, factor, solve

_RUNNING, _CONVERGED, _FAILED = range(3)
_MU, _FREEZE, _LENGTH, _ITERATIONS, _STALLED, _LAST, _BEST = range(7)


class _Run(NamedTuple):
    rewards: tuple[float, float]
    tolerance: float
    most_iterations: int
    figures: Floats
    variables: Floats  # only the times and margins are kept here
    assembled: Floats
    step: Floats
    costs: Floats  # of each segment's derivatives
    damping: Floats  # of each duration's step
    best: Curve


def polish(
    basis: Basis,
    program: Program,
    start: Curve,
    tolerance: float,
    check: Callable[[], None],
    effort: tuning.Effort = tuning.COLD,
) -> Curve | None:
    """A local optimum near `start` that breaks no constraint by more than `tolerance`, or None."""
    count, (low, high, reward) = len(start.durations), program.spatial
    if (widest := tuning.ROUND_DEPTH * widest_round(program.corridor)) < high:
        program = program._replace(spatial=MarginRange(low, max(low, widest), reward))
    for mu in effort.first_mu:
        curve, system = start.copy(), lay_out(basis, program)
        # The barrier must match the forces, and the temporal reward pulls on the whole path.
        mu *= 1 + 0.1 * program.temporal.reward
        _start_margins(program, system, curve, mu)
        run = _Run(
            (program.spatial.reward, program.temporal.reward), tolerance, effort.most_iterations,
            np.array([mu, 1.0, 0.0, 0.0, 0.0, np.inf, np.inf]), np.zeros(len(system.gradient)),
            np.empty(len(system.matrix.data)), np.empty(len(system.gradient)), np.empty(count),
            np.empty(count), curve.copy(),
        )  # fmt: skip
        while _iterate(basis, system, curve, run, 1 + tuning.WORK_PER_CALL // count) == _RUNNING:
            check()
        if run.figures[_BEST] < np.inf:
            return run.best
    return None


def _start_margins(program: Program, system: System, curve: Curve, mu: float) -> None:
    """Start the spatial margin pressed against its upper bound, where it usually ends."""
    low, high, _ = program.temporal
    curve.margins[1] = min(max(curve.margins[1], 0.9 * low + 0.1 * high), 0.1 * low + 0.9 * high)
    low, high, reward = program.spatial
    room = min(5 * mu / max(reward, mu), 0.1 * (high - low))
    curve.margins[0] = high - room
    if room > 0:
        bound = system.constraints[
            -1, :, (len(system.planes) + len(system.linear_terms) - 1) % WIDTH
        ]
        bound[SLACK], bound[MULTIPLIER] = room, max(reward, mu)


@kernel
def _iterate(basis: Basis, system: System, curve: Curve, run: _Run, iterations: int) -> int:
    figures, constraints = run.figures, system.constraints
    for _ in range(iterations):
        mu = figures[_MU]
        _assemble(basis, system, curve, run, mu)
        values, cost = batch(0.0), 0.0
        for c in range(len(constraints)):
            values = larger(load(constraints, c, VALUE), values)
        for m in range(len(curve.durations)):
            cost += curve.durations[m] + run.costs[m]
        objective = cost - run.rewards[0] * curve.margins[0] - run.rewards[1] * curve.margins[1]
        settled, figures[_LAST] = abs(objective - figures[_LAST]) < tuning.SETTLED * cost, objective
        if _largest(values) <= run.tolerance and figures[_ITERATIONS]:
            if objective < figures[_BEST]:
                _keep(curve, run.best)
                figures[_BEST] = objective
            if mu <= tuning.FINAL_MU and figures[_LENGTH] > tuning.LONG_STEP and settled:
                return _CONVERGED
        # At the end the durations slowly freeze, which leaves a convex problem that converges.
        if mu <= tuning.FINAL_MU:
            figures[_FREEZE] *= tuning.FREEZING
        else:
            figures[_FREEZE] = tuning.CALMING ** max(figures[_ITERATIONS] - tuning.USUAL_RUN, 0.0)
        if not _newton_step(system, curve, run):
            return _FAILED
        primal, dual = _step_lengths(basis, system, curve, run, mu)
        _move(system, curve, run, primal)
        gap = _move_constraints(constraints, mu, primal, dual) / system.counted
        gain = 0.0  # that the step predicts; the barrier must not fade while this is large
        for i in range(len(run.step)):
            gain -= system.gradient[i] * run.step[i]
        gain = abs(gain) / system.counted
        floor = tuning.FINAL_MU if mu > tuning.FINAL_MU or primal < tuning.FULL_STEP else 0.5 * mu
        wanted = gap * (1.0 - tuning.MU_DROP * min(primal, dual))
        figures[_MU] = max(min(mu, max(wanted, tuning.MU_BY_GAIN * gain, floor)), tuning.LEAST_MU)
        figures[_LENGTH], figures[_ITERATIONS] = primal, figures[_ITERATIONS] + 1
        figures[_STALLED] = figures[_STALLED] + 1 if primal < tuning.STALLED_STEP else 0
        if (
            figures[_STALLED] > tuning.MOST_STALLS
            or figures[_ITERATIONS] > run.most_iterations
            or not gap < tuning.DIVERGED
        ):
            return _FAILED
    return _RUNNING


@subroutine
def _assemble(basis: Basis, system: System, curve: Curve, run: _Run, mu: float) -> None:
    matrix, gradient, x = system.matrix, system.gradient, run.variables
    size, c = curve.states.shape[1] * system.dimension + 1, 0
    is_first, count = run.figures[_ITERATIONS] == 0, len(curve.durations)
    for i in range(len(matrix.data)):
        matrix.data[i] = 0.0
    for i in range(len(gradient)):
        gradient[i] = 0.0
    for first in range(0, count, WIDTH):
        c, costs, surprises = add_group(basis, system, curve, first // WIDTH, c, mu, is_first)
        for m in range(first, min(first + WIDTH, count)):
            # A trust region: damp a duration whose cost jumped, or whose constraints bent away.
            cost, surprise = entry(costs, m - first), entry(surprises, m - first)
            if is_first:
                run.costs[m], run.damping[m] = cost, 1.0
            rise = (cost - run.costs[m]) / (run.costs[m] + curve.durations[m])
            surprise = max(surprise, tuning.COST_SURPRISE * rise) / tuning.USUAL_SURPRISE
            growth = min(max(surprise, tuning.MOST_EASING), tuning.MOST_STIFFENING)
            run.costs[m], run.damping[m] = cost, max(run.damping[m] * growth, tuning.LEAST_DAMPING)
            x[m * size + 2 * size - 1] = x[m * size + size - 1] + curve.durations[m]
    for k in range(2):
        x[len(x) - 2 + k] = curve.margins[k]
        gradient[len(x) - 2 + k] -= run.rewards[k]
    _add_others(basis, system, curve, x, mu, is_first)
    for i in system.pinned:
        add(matrix, i, i, PINNED)


@subroutine
def _add_others(
    basis: Basis, system: System, curve: Curve, x: Floats, mu: float, is_first: bool
) -> None:
    """The planes and the linear constraints. Their values pass through CHANGE into batches."""
    constraints, terms, planes = (
        system.constraints[system.on_faces :],
        system.linear_terms,
        len(system.planes),
    )
    for c in range(len(constraints) * WIDTH):
        value, row = -1.0, c - planes
        if c < planes:
            value = plane_value(basis, system, curve, x, c)
        elif row < len(terms):
            value = _linear_sum(system, x, row) - system.linear_values[row, 1]
        constraints[c // WIDTH, CHANGE, c % WIDTH] = value
    for c in range(len(constraints)):
        values = load(constraints, c, CHANGE)
        pulls, stiffnesses, _ = barrier_terms(constraints, c, values, mu, is_first)
        store(constraints, c, PULL, pulls)
        store(constraints, c, STIFFNESS, stiffnesses)
        store(constraints, c, CHANGE, 0.0)
    for c in range(planes + len(terms)):
        pull, row = constraints[c // WIDTH, PULL, c % WIDTH], c - planes
        stiffness = constraints[c // WIDTH, STIFFNESS, c % WIDTH]
        if c < planes:
            add_plane(system, c, pull, stiffness)
            continue
        share = system.linear_values[row, 0]
        signs = (1.0, -1.0, share) if terms[row, 0] != terms[row, 1] else (0.0, 0.0, share)
        for k in range(3 if system.matrix.first[terms[row, 2]] < terms[row, 2] else 2):
            system.gradient[terms[row, k]] += pull * signs[k]
            for j in range(k + 1):
                if terms[row, k] and terms[row, j]:
                    weight = stiffness * signs[k] * signs[j]
                    add(system.matrix, terms[row, k], terms[row, j], weight)


@inlined
def _linear_sum(system: System, x: Floats, row: int) -> float:
    terms, share = system.linear_terms, system.linear_values[row, 0]
    return float(x[terms[row, 0]] - x[terms[row, 1]] + share * x[terms[row, 2]])


@subroutine
def _newton_step(system: System, curve: Curve, run: _Run) -> bool:
    matrix, size = system.matrix, curve.states.shape[1] * system.dimension + 1
    for m in range(len(curve.durations)):
        begin, end = m * size + size - 1, m * size + 2 * size - 1
        damping = run.figures[_FREEZE] * run.damping[m] / curve.durations[m]
        add(matrix, begin, begin, damping)
        add(matrix, end, end, damping)
        add(matrix, begin, end, -damping)
    for i in range(len(matrix.data)):
        run.assembled[i] = matrix.data[i]
    for attempt in range(6):  # only rounding can make the factorisation fail
        for i in range(len(run.step)):
            matrix.data[matrix.offset[i] + i] *= 1.0 + 1e-15 * 30.0**attempt
            run.step[i] = -system.gradient[i]
        if factor(matrix) < 0:
            solve(matrix, run.step)
            for i in system.pinned:
                run.step[i] = 0.0
            return True
        for i in range(len(matrix.data)):
            matrix.data[i] = run.assembled[i]
    return False


@subroutine
def _step_lengths(
    basis: Basis, system: System, curve: Curve, run: _Run, mu: float
) -> tuple[float, float]:
    """How far the variables and the multipliers can go along the step."""
    constraints, step, planes = system.constraints, run.step, len(system.planes)
    size, c = curve.states.shape[1] * system.dimension + 1, 0
    for first in range(0, len(curve.durations), WIDTH):
        c = group_changes(basis, system, curve, step, first // WIDTH, c)
    for k in range(planes + len(system.linear_terms)):
        change = (
            plane_change(system, step, k) if k < planes else _linear_sum(system, step, k - planes)
        )
        constraints[c + k // WIDTH, CHANGE, k % WIDTH] = change
    shrinking = falling = batch(0.0)  # the largest shares of a slack and of a multiplier
    for c in range(len(constraints)):
        slack, multiplier = load(constraints, c, SLACK), load(constraints, c, MULTIPLIER)
        target = _slack_after(constraints, c, mu)
        inverse = load(constraints, c, COUNTS) / (slack * multiplier)
        shrinking = larger((slack - target) * multiplier * inverse, shrinking)
        falling = larger((multiplier * target - mu) * inverse, falling)
    primal = max(1.0, _largest(shrinking) / tuning.TO_BOUNDARY)  # the inverse of the length
    for m in range(len(curve.durations)):
        stretch = (step[m * size + 2 * size - 1] - step[m * size + size - 1]) / curve.durations[m]
        excess = max(0.5 * stretch, -stretch) / tuning.MOST_SHRINKING
        primal = max(primal, excess)
        run.damping[m] *= min(max(2.0 * excess, 1.0), tuning.MOST_STIFFENING)
    return 1.0 / primal, 1.0 / max(1.0, _largest(falling) / tuning.TO_BOUNDARY)


@inlined
def _slack_after(constraints: Floats, c: int, mu: float) -> Batch:
    """A whole step."""
    return tuning.GIVE * mu - load(constraints, c, VALUE) - load(constraints, c, CHANGE)


@subroutine
def _move_constraints(constraints: Floats, mu: float, primal: float, dual: float) -> float:
    """Returns the sum of the products of slack and multiplier."""
    products = batch(0.0)
    for c in range(len(constraints)):
        slack, multiplier = load(constraints, c, SLACK), load(constraints, c, MULTIPLIER)
        target = _slack_after(constraints, c, mu)
        multiplier = multiplier + dual * (mu - multiplier * target) / slack
        slack = slack + primal * (target - slack)
        value = load(constraints, c, VALUE) + primal * load(constraints, c, CHANGE)
        store(constraints, c, VALUE, value)
        store(constraints, c, SLACK, slack)
        store(constraints, c, MULTIPLIER, multiplier)
        products = products + load(constraints, c, COUNTS) * slack * multiplier
    total = 0.0
    for lane in range(WIDTH):
        total += entry(products, lane)
    return total


@subroutine
def _largest(values: Batch) -> float:
    most = entry(values, 0)
    for lane in range(1, WIDTH):
        most = max(most, entry(values, lane))
    return most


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
