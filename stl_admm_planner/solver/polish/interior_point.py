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

from stl_admm_planner.runtime.arrays import Floats, Ints
from stl_admm_planner.runtime.compiled import kernel, subroutine
from stl_admm_planner.solver.basis import Basis
from stl_admm_planner.solver.polish import settings as tuning
from stl_admm_planner.solver.polish.layout import lay_out
from stl_admm_planner.solver.polish.newton import (
    CHANGE,
    MULTIPLIER,
    SLACK,
    SURPRISE,
    VALUE,
    System,
    add_segment,
    barrier_terms,
    segment_changes,
)
from stl_admm_planner.solver.polish.planes import add_planes, plane_changes
from stl_admm_planner.solver.problem import Curve, Program
from stl_admm_planner.solver.skyline import PINNED, add, factor, solve

_RUNNING, _CONVERGED, _FAILED = range(3)
_MU, _FREEZE, _LENGTH, _ITERATIONS, _STALLED, _LAST, _BEST = range(7)


class _Run(NamedTuple):
    pinned: Ints
    rewards: Floats
    tolerance: float
    most_iterations: int
    figures: Floats
    variables: Floats  # only the times and margins are kept here
    assembled: Floats
    step: Floats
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
    count = len(start.durations)
    for mu in effort.first_mu:
        curve = start.copy()
        system, pinned = lay_out(basis, program, curve)
        # The barrier must match the forces, and the temporal reward pulls on the whole path.
        mu *= 1 + 0.1 * program.temporal.reward
        _start_margins(program, system, curve, mu)
        run = _Run(
            pinned, np.array([program.spatial.reward, program.temporal.reward]), tolerance,
            effort.most_iterations,
            np.array([mu, 1.0, 0.0, 0.0, 0.0, np.inf, np.inf]), np.zeros_like(system.gradient),
            np.empty_like(system.matrix.data), np.empty_like(system.gradient), np.ones(count),
            curve.copy(),
        )  # fmt: skip
        while _iterate(basis, system, curve, run, 1 + tuning.WORK_PER_CALL // count) == _RUNNING:
            check()
        if run.figures[_BEST] < np.inf:
            return run.best
    return None


def _start_margins(program: Program, system: System, curve: Curve, mu: float) -> None:
    """Start the spatial margin pressed against its upper bound, where it usually ends."""
    low, high, _ = program.temporal
    curve.margins[1] = np.clip(curve.margins[1], 0.9 * low + 0.1 * high, 0.1 * low + 0.9 * high)
    low, high, reward = program.spatial
    room = min(5 * mu / max(reward, mu), 0.1 * (high - low))
    curve.margins[0] = high - room
    if room > 0:
        system.constraints[-1, [VALUE, SLACK, MULTIPLIER]] = -room, room, max(reward, mu)


@kernel
def _iterate(basis: Basis, system: System, curve: Curve, run: _Run, iterations: int) -> int:
    figures, constraints = run.figures, system.constraints
    for _ in range(iterations):
        mu = figures[_MU]
        _assemble(basis, system, curve, run, mu)
        violation = 0.0
        for c in range(len(constraints)):
            violation = max(violation, constraints[c, VALUE])
        cost = 0.0
        for m in range(len(curve.durations)):
            cost += curve.durations[m] + system.costs[m]
        objective = cost - run.rewards[0] * curve.margins[0] - run.rewards[1] * curve.margins[1]
        settled, figures[_LAST] = abs(objective - figures[_LAST]) < tuning.SETTLED * cost, objective
        if violation <= run.tolerance and figures[_ITERATIONS]:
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
        gap = _move_constraints(constraints, mu, primal, dual)
        gain = 0.0  # that the step predicts; the barrier must not fade while this is large
        for i in range(len(run.step)):
            gain -= system.gradient[i] * run.step[i]
        gain = abs(gain) / len(constraints)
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
    for i in range(len(matrix.data)):
        matrix.data[i] = 0.0
    for i in range(len(gradient)):
        gradient[i] = 0.0
    for m in range(len(curve.durations)):
        cost = system.costs[m]
        first, c = c, add_segment(basis, system, curve, m, c, mu)
        # A trust region: damp a duration whose cost jumped, or whose constraints bent away.
        surprise = (
            tuning.COST_SURPRISE * max(system.costs[m] - cost, 0.0) / (cost + curve.durations[m])
        )
        for k in range(first, c):
            surprise = max(surprise, system.constraints[k, SURPRISE] / system.constraints[k, SLACK])
        growth = min(
            max(surprise / tuning.USUAL_SURPRISE, tuning.MOST_EASING), tuning.MOST_STIFFENING
        )
        run.damping[m] = max(run.damping[m] * growth, tuning.LEAST_DAMPING)
        x[m * size + 2 * size - 1] = x[m * size + size - 1] + curve.durations[m]
    c = add_planes(basis, system, curve, x, c, mu)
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
            for i in run.pinned:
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
    constraints, step, terms = system.constraints, run.step, system.linear_terms
    size, c = curve.states.shape[1] * system.dimension + 1, 0
    primal = dual = 1.0  # the inverse of each length
    for m in range(len(curve.durations)):
        c = segment_changes(basis, system, curve, step, m, c)
        stretch = (step[m * size + 2 * size - 1] - step[m * size + size - 1]) / curve.durations[m]
        excess = max(0.5 * stretch, -stretch) / tuning.MOST_SHRINKING
        primal = max(primal, excess)
        run.damping[m] *= min(max(2.0 * excess, 1.0), tuning.MOST_STIFFENING)
    c = plane_changes(system, step, c)
    for row in range(len(terms)):
        shift = system.linear_values[row, 0] * step[terms[row, 2]]
        constraints[c + row, CHANGE] = step[terms[row, 0]] - step[terms[row, 1]] + shift
    for c in range(len(constraints)):
        change, growth = _constraint_step(constraints, c, mu)
        if -change > tuning.TO_BOUNDARY * constraints[c, SLACK] * primal:
            primal = -change / (tuning.TO_BOUNDARY * constraints[c, SLACK])
        if -growth > tuning.TO_BOUNDARY * constraints[c, MULTIPLIER] * dual:
            dual = -growth / (tuning.TO_BOUNDARY * constraints[c, MULTIPLIER])
    return 1.0 / primal, 1.0 / dual


@subroutine
def _constraint_step(constraints: Floats, c: int, mu: float) -> tuple[float, float]:
    """The steps of a constraint's slack and multiplier."""
    slack = tuning.GIVE * mu - constraints[c, VALUE] - constraints[c, CHANGE]
    growth = (mu - constraints[c, MULTIPLIER] * slack) / constraints[c, SLACK]
    return slack - constraints[c, SLACK], growth


@subroutine
def _move_constraints(constraints: Floats, mu: float, primal: float, dual: float) -> float:
    """Returns the mean product of slack and multiplier."""
    gap = 0.0
    for c in range(len(constraints)):
        change, growth = _constraint_step(constraints, c, mu)
        constraints[c, VALUE] += primal * constraints[c, CHANGE]
        constraints[c, SLACK] += primal * change
        constraints[c, MULTIPLIER] += dual * growth
        gap += constraints[c, SLACK] * constraints[c, MULTIPLIER]
    return gap / len(constraints)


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
