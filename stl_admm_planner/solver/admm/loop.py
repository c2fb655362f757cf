"""The ADMM loop: search for the path until it stays, then iterate until the residuals are small."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from stl_admm_planner.graph.feasibility import Layer, Path
from stl_admm_planner.graph.logic import Logic
from stl_admm_planner.graph.pareto import MarginRange, Reference, best_path
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.solver.admm.iteration import (
    FEASIBLE,
    ROBUST,
    Consensus,
    consensus_for,
    iterate,
)
from stl_admm_planner.solver.admm.residuals import Residuals, flat, metric_of, residuals_of
from stl_admm_planner.solver.admm.settings import (
    IMBALANCE,
    MANY_SEGMENTS,
    PENALTIES,
    PENALTY_STEP,
    STALL,
    STALL_ROUNDS,
    TOLL,
    Phases,
)
from stl_admm_planner.solver.basis import Basis
from stl_admm_planner.solver.problem import Curve, Program


@dataclass(frozen=True)
class Splitting:
    """The problem in own units. `program_for` gives its continuous part along one path."""

    basis: Basis
    layer: Layer
    logic: Logic
    program_for: Callable[[Path], Program]
    spatial: MarginRange  # a reward of zero means that the margin is not sought
    temporal: MarginRange
    check: Callable[[], None]  # may raise, to stop


class Stop(NamedTuple):
    """ADMM ends when its path stays and both residuals are within these, or after `iterations`."""

    tolerances: Residuals
    iterations: int


Report = Callable[[int, Residuals, int], None]  # a round's iterations, and segments that moved


def run_admm(
    problem: Splitting,
    curve: Curve,
    path: Path | None,
    phases: Phases,
    report: Report,
    stop: Stop | None = None,
) -> Path | None:
    """Improve `curve` in place, and return its path. None if no path has its number of segments.

    Without a `stop` it ends as soon as the path stays, which is enough to start the polish.
    """
    state = consensus_for(problem.basis, curve, problem.spatial, problem.temporal)
    moved = 0 if path else len(curve.durations)
    path = path or _search(problem, state, None, phases)
    if path is None:
        return None
    (program, state), kept, beta = _along(problem, state, path), 0, phases.beta
    metric, done = None if stop is None else metric_of(problem.basis, state), 0
    stiffest: list[float] = []  # the primal residuals under the greatest penalty
    for rounds in count():
        size = min(phases.iterations, stop.iterations - done) if stop else phases.iterations
        residuals = _round(problem, program, curve, state, beta, size, metric)
        report(size, residuals, moved)
        problem.check()
        done, moved = done + size, 0
        if stop and done >= stop.iterations:
            break
        if rounds < phases.searches and kept < phases.patience:
            found = _search(problem, state, path, phases)
            kept = kept + 1 if found is path else 0
            if found is not None and found is not path:
                moved = int(np.count_nonzero(found.vertices != path.vertices))
                path, (program, state) = found, _along(problem, state, found)
            if kept < phases.patience:
                continue
        if stop is None or residuals.are_within(stop.tolerances):
            break
        if beta == PENALTIES[1]:
            stiffest.append(residuals.primal)
            if len(stiffest) > STALL_ROUNDS and stiffest[-1] > STALL * stiffest[-1 - STALL_ROUNDS]:
                break  # no curve follows this path, or only the polish will find it
        beta = _rebalanced(state, beta, residuals, stop.tolerances)
    return path


def _along(problem: Splitting, state: Consensus, path: Path) -> tuple[Program, Consensus]:
    program = problem.program_for(path)
    bounds = len(program.schedule.limits) + len(path.vertices)
    return program, state._replace(multipliers=np.zeros((2, bounds)))


def _round(
    problem: Splitting,
    program: Program,
    curve: Curve,
    state: Consensus,
    beta: float,
    size: int,
    metric: Floats | None,
) -> Residuals:
    """Without a `metric` it gives only the primal residual's root mean square, which is free."""
    unmeasured = size if metric is None else size - 1
    for batch in [1] * unmeasured if len(curve.durations) > MANY_SEGMENTS else [unmeasured]:
        problem.check()
        residual = iterate(problem.basis, program, curve, state, batch, beta)
    if metric is None:
        return Residuals(residual, np.nan)
    before = flat(state.slack), flat(state.dual)
    iterate(problem.basis, program, curve, state, 1, beta)
    return residuals_of(state, before, metric, beta)


def _rebalanced(
    state: Consensus, beta: float, residuals: Residuals, tolerances: Residuals
) -> float:
    """A stiffer penalty if the primal residual lags, and a softer one if the dual does."""
    primal, dual = np.maximum(np.divide(residuals, tolerances), 1e-12)
    if max(primal / dual, dual / primal) < IMBALANCE:
        return beta
    step = np.clip(np.sqrt(primal / dual), 1 / PENALTY_STEP, PENALTY_STEP)
    new = float(np.clip(beta * step, *PENALTIES))
    for scaled in (*state.dual, state.multipliers):
        scaled *= beta / new
    return new


def _search(
    problem: Splitting, state: Consensus, current: Path | None, phases: Phases
) -> Path | None:
    """The path onto which the slack variables, pushed on by the dual ones, project best.

    It minimises `sum c[m, k] - min r[m, k]` over the feasibility graph (paper, VI-C2).
    Far from convergence the whole push is metres long, and would shift runs of segments to and
    fro. A share of it frees only those segments that press on a face which they need not keep.
    """
    share, positions = phases.boldness, slice(problem.basis.first[1])
    points = state.slack.points[:, :, positions] + share * state.dual.points[:, :, positions]
    durations = state.slack.times[FEASIBLE, :, 0] + share * state.dual.times[FEASIBLE, :, 0]
    spatial, temporal = (
        margin._replace(reward=share * margin.reward / phases.beta)
        for margin in (problem.spatial, problem.temporal)
    )
    reference = Reference(
        points[FEASIBLE], points[ROBUST], state.weights[FEASIBLE, 0], durations,
        state.weights[FEASIBLE, 1], spatial, temporal, share**2 * TOLL / phases.beta,
    )  # fmt: skip
    return best_path(problem.layer, problem.logic, reference, current, phases.beam, problem.check)
