"""The ADMM loop: search for the path until it stays, then fix it and raise the penalty."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stl_admm_planner.graph.feasibility import Layer, Path
from stl_admm_planner.graph.logic import Logic
from stl_admm_planner.graph.pareto import MarginRange, Reference, best_path
from stl_admm_planner.solver.admm.iteration import (
    FEASIBLE,
    ROBUST,
    Consensus,
    consensus_for,
    iterate,
)
from stl_admm_planner.solver.admm.settings import ITERATIONS_PER_ROUND, MANY_SEGMENTS, TOLL, Phases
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


def run_admm(
    problem: Splitting,
    curve: Curve,
    path: Path | None,
    phases: Phases,
    report: Callable[[int, float], None],
) -> Path | None:
    """Improve `curve` in place, and return its path. None if no path has its number of segments.

    `report` is given the iterations done since its last call and the residual.
    """
    state = consensus_for(problem.basis, curve, problem.spatial, problem.temporal)

    def along(path: Path) -> tuple[Program, Consensus]:
        program = problem.program_for(path)
        bounds = len(program.schedule.limits) + len(curve.durations)
        return program, state._replace(multipliers=np.zeros((2, bounds)))

    def run_round(beta: float, growth: float) -> None:
        batch = 1 if len(curve.durations) > MANY_SEGMENTS else ITERATIONS_PER_ROUND
        for done in range(0, ITERATIONS_PER_ROUND, batch):
            penalty = beta * growth**done
            report(batch, iterate(problem.basis, program, curve, state, batch, penalty, growth))
            problem.check()

    path = path or _search(problem, state, None, phases)
    if path is None:
        return None
    (program, state), kept = along(path), 0
    run_round(phases.beta, 1.0)
    for _ in range(phases.searches):
        found = _search(problem, state, path, phases)
        kept = kept + 1 if found is path else 0
        if kept == phases.patience:
            break
        if found is not None and found is not path:
            path, (program, state) = found, along(found)
        run_round(phases.beta, 1.0)
    for done in range(phases.settling):
        run_round(phases.beta * phases.growth ** (done * ITERATIONS_PER_ROUND), phases.growth)
    return path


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
