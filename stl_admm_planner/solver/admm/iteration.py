"""The ADMM iteration along a fixed path (paper, VI-C).

    slack:   z = argmin  I(z) - w delta(z) + beta / 2 |g(x) - z + y|^2
    dual:    y = y + g(x) - z
    primal:  x = argmin  J(x) + beta / 2 |g(x) - z + y|^2

`x` is the curve, `g` lifts it to Bezier points and powers of the durations, and `y` is scaled.
"""

from typing import NamedTuple

import numpy as np

from stl_admm_planner.geometry.margins import (
    Assignment,
    project_segments,
    proximal_margin,
)
from stl_admm_planner.geometry.projection import SCRATCH
from stl_admm_planner.graph.pareto import MarginRange
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.runtime.compiled import kernel, subroutine
from stl_admm_planner.solver.admm.primal import (
    Lifted,
    Penalty,
    Workspace,
    lift,
    minimise_durations,
    minimise_knots,
    workspace_for,
)
from stl_admm_planner.solver.admm.settings import DERIVATIVE_WEIGHT, POWER_WEIGHT, SWEEPS
from stl_admm_planner.solver.admm.slack import Timing, project_cone, project_durations
from stl_admm_planner.solver.basis import ORDERS, Basis
from stl_admm_planner.solver.problem import Curve, Program

FEASIBLE, ROBUST = 0, 1  # the two slack copies of the control points and durations


class Consensus(NamedTuple):
    """The iterate beside the curve. `slack` and `dual` have a first axis for the two copies.

    The feasible copy also holds the derivatives' points, which the paper calls `z_B`.
    """

    lifted: Lifted
    slack: Lifted
    dual: Lifted
    weights: Floats  # for each copy and segment: of positions, durations and derivatives
    penalty: Penalty
    multipliers: Floats  # of each copy's clock bounds
    columns: Floats  # scratch: one number a segment
    points: Floats  # scratch: positions before and after their projection
    active: Floats
    work: Workspace


@kernel
def consensus_for(
    basis: Basis, curve: Curve, spatial: MarginRange, temporal: MarginRange
) -> Consensus:
    """Start at a curve, whose durations set the metric."""
    count, bounded, positions = len(curve.durations), len(basis.points), basis.first[1]
    lifted = Lifted(np.zeros((count, bounded, 3)), np.zeros((count, ORDERS)))
    target = Lifted(np.zeros((count, bounded, 3)), np.zeros((count, ORDERS)))
    slack = Lifted(np.zeros((2, count, bounded, 3)), np.zeros((2, count, ORDERS)))
    dual = Lifted(np.zeros((2, count, bounded, 3)), np.zeros((2, count, ORDERS)))
    weights, scale, work = np.zeros((2, 3, count)), np.empty((count, ORDERS)), workspace_for(curve)
    # Relative changes count alike in every segment, and the derivative cones open at 45 degrees.
    for m in range(count):
        duration = slack.times[FEASIBLE, m, 0] = slack.times[ROBUST, m, 0] = curve.durations[m]
        weights[FEASIBLE, 0, m], weights[FEASIBLE, 1, m] = 1 / max(duration, 1.0), 1 / duration
        weights[FEASIBLE, 2, m] = DERIVATIVE_WEIGHT * duration
        weights[ROBUST, 0, m] = weights[FEASIBLE, 0, m] * (spatial.reward > 0)
        weights[ROBUST, 1, m] = weights[FEASIBLE, 1, m] * (temporal.reward > 0)
        for order in range(ORDERS):
            scale[m, order] = scale[m, order - 1] / duration if order else 1.0
    lift(basis, curve, scale, work.local, lifted)
    for copy in range(2):
        _copy_points(lifted.points, slack.points[copy], positions)
    penalty = Penalty(target, np.zeros((count, ORDERS)), np.zeros((count, ORDERS)), scale)
    return Consensus(
        lifted, slack, dual, weights, penalty, np.zeros((2, 0)), np.zeros((2, count)),
        np.zeros((2, count, positions, 3)), np.empty(SCRATCH), work,
    )  # fmt: skip


@kernel
def iterate(
    basis: Basis, program: Program, curve: Curve, state: Consensus, iterations: int, beta: float
) -> float:
    """Iterate with the penalty `beta`. Returns the root-mean-square residual."""
    residual = 0.0
    lift(basis, curve, state.penalty.scale, state.work.local, state.lifted)
    for _ in range(iterations):
        _add_dual(state)
        _project_positions(program, curve, state, beta)
        _project_durations(program, curve, state, beta)
        _project_derivatives(basis, program, state)
        residual = _update_dual(basis, state, beta)
        minimise_knots(basis, program, state.penalty, curve, state.work)
        minimise_durations(basis, program, state.penalty, curve, state.work)
        lift(basis, curve, state.penalty.scale, state.work.local, state.lifted)
    return residual


@subroutine
def _add_dual(state: Consensus) -> None:
    """Set each slack variable to the point that it is the projection of."""
    lifted, slack, dual = state.lifted, state.slack, state.dual
    for copy in range(2):
        for m in range(len(lifted.points)):
            for p in range(lifted.points.shape[1] if copy == FEASIBLE else state.points.shape[2]):
                for k in range(3):
                    slack.points[copy, m, p, k] = (
                        lifted.points[m, p, k] + dual.points[copy, m, p, k]
                    )
            for order in range(ORDERS):
                slack.times[copy, m, order] = lifted.times[m, order] + dual.times[copy, m, order]


@subroutine
def _project_positions(program: Program, curve: Curve, state: Consensus, beta: float) -> None:
    """The corridor's part of `z_F = Pi_F(z)`, and of `z_R = prox(z)` (paper, V-A).

    The second maximises `w rho - beta / 2 |z_R - z|^2`, with `z_R` in the sets tightened by rho.
    """
    first, count, (low, high, reward) = 0, len(program.corridor.chosen), program.spatial
    for copy in range(2 if state.weights[ROBUST, 0, 0] else 1):
        before, after = state.points[0], state.points[1]
        _copy_points(state.slack.points[copy], before, before.shape[1])
        start, rows, chosen = program.corridor
        task = Assignment(start, rows, chosen, before, state.weights[copy, 0], after, state.active)
        if copy == FEASIBLE:
            project_segments(task, first, count, low)
        else:
            curve.margins[0] = proximal_margin(task, first, count, reward / beta, low, high)[0]
        _copy_points(after, state.slack.points[copy], after.shape[1])


@subroutine
def _project_durations(program: Program, curve: Curve, state: Consensus, beta: float) -> None:
    """The schedule's part of the same two steps, with theta in place of rho (paper, V-A)."""
    durations, (low, high, reward) = state.columns[0], program.temporal
    for copy in range(2 if state.weights[ROBUST, 1, 0] else 1):
        for m in range(len(durations)):
            durations[m], state.columns[1, m] = state.slack.times[copy, m, 0], program.shortest
        clocks = Timing(
            program.schedule, state.weights[copy, 1], state.columns[1], state.multipliers[copy]
        )
        margin = (
            MarginRange(low, high, reward / beta) if copy == ROBUST else MarginRange(low, low, 0.0)
        )
        theta = curve.margins[1] if copy == ROBUST else low
        theta = project_durations(clocks, durations, margin, theta, SWEEPS)
        if copy == ROBUST:
            curve.margins[1] = theta
        for m in range(len(durations)):
            state.slack.times[copy, m, 0] = durations[m]


@subroutine
def _project_derivatives(basis: Basis, program: Program, state: Consensus) -> None:
    """`z_B = Pi_B(z)`: each derivative's points into `T^r` times its set (paper, VI-C2)."""
    times, (rows, ranges) = state.slack.times, program.envelope
    for m in range(len(ranges)):
        for order in range(1, ORDERS):
            times[FEASIBLE, m, order] = project_cone(
                state.slack.points[FEASIBLE, m], (basis.first[order], basis.first[order + 1]),
                times[FEASIBLE, m, order], POWER_WEIGHT, rows,
                (ranges[m, order, 0], ranges[m, order, 1]), state.active,
            )  # fmt: skip


@subroutine
def _update_dual(basis: Basis, state: Consensus, beta: float) -> float:
    """The dual step `y += g(x) - z`, which also sets what the next primal step is drawn towards."""
    lifted, slack, dual, weights, penalty = state[:5]
    squares = 0.0
    for m in range(len(lifted.points)):
        for order in range(ORDERS):
            bounded = basis.first[order + 1] > basis.first[order]
            main = weights[FEASIBLE, 2 if order else 0, m]
            extra = 0.0 if order else weights[ROBUST, 0, m]
            penalty.point_weights[m, order] = beta * (main + extra)
            for p in range(basis.first[order], basis.first[order + 1]):
                for axis in range(3):
                    target = 0.0
                    for copy in range(2 if extra else 1):
                        gap = lifted.points[m, p, axis] - slack.points[copy, m, p, axis]
                        dual.points[copy, m, p, axis] += gap
                        target += slack.points[copy, m, p, axis] - dual.points[copy, m, p, axis]
                        squares += gap * gap
                    penalty.target.points[m, p, axis] = 0.5 * target if extra else target
            main = POWER_WEIGHT * main * bounded if order else weights[FEASIBLE, 1, m]
            extra, target = 0.0 if order else weights[ROBUST, 1, m], 0.0
            penalty.time_weights[m, order] = beta * (main + extra)
            for copy in range(2 if extra else 1):
                gap = lifted.times[m, order] - slack.times[copy, m, order]
                dual.times[copy, m, order] += gap
                target += slack.times[copy, m, order] - dual.times[copy, m, order]
                squares += gap * gap
            penalty.target.times[m, order] = 0.5 * target if extra else target
    return np.sqrt(squares / (len(lifted.points) * lifted.points.shape[1]))


@subroutine
def _copy_points(source: Floats, target: Floats, count: int) -> None:
    for m in range(len(source)):
        for p in range(count):
            for axis in range(3):
                target[m, p, axis] = source[m, p, axis]
