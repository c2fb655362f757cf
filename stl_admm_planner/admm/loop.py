"""The ADMM loop: search for the path at a low penalty, then fix it and raise the penalty."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stl_admm_planner.admm.basis import Basis
from stl_admm_planner.admm.iteration import FEASIBLE, ROBUST, Consensus, consensus_for, iterate
from stl_admm_planner.admm.program import Curve, Program
from stl_admm_planner.graph.feasibility import Layer, Path
from stl_admm_planner.graph.logic import Logic
from stl_admm_planner.graph.pareto import Margin, Reference, best_path

# The path chatters if it is searched in every iteration.
ITERATIONS_PER_SEARCH = 10


@dataclass(frozen=True)
class Phases:
    searches: int
    settling: int  # rounds on the final path
    beta: float
    growth: float  # of the penalty in each iteration, once the path is fixed
    beam: int  # labels kept for each vertex and layer


@dataclass(frozen=True)
class Splitting:
    """The problem in own units. `program_for` gives its continuous part along one path."""

    basis: Basis
    layer: Layer
    logic: Logic
    program_for: Callable[[Path], Program]
    spatial: Margin  # a reward of zero means that the margin is not sought
    temporal: Margin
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
    beta = phases.beta
    state = consensus_for(problem.basis, curve, problem.spatial, problem.temporal)
    path = path or _search(problem, curve, state, None, phases)
    if path is None:
        return None
    program = problem.program_for(path)
    multipliers = np.zeros((2, len(program.schedule.limits) + len(curve.durations)))
    for done in range(phases.searches + phases.settling):
        growth = 1.0 if done < phases.searches else phases.growth
        state = state._replace(multipliers=multipliers)
        residual = iterate(
            problem.basis, program, curve, state, ITERATIONS_PER_SEARCH, beta, growth
        )
        beta *= growth**ITERATIONS_PER_SEARCH
        report(ITERATIONS_PER_SEARCH, residual)
        problem.check()
        if done < phases.searches:
            found = _search(problem, curve, state, path, phases)
            if found is not None and found is not path:
                path, program = found, problem.program_for(found)
                multipliers = np.zeros((2, len(program.schedule.limits) + len(curve.durations)))
    return path


def _search(
    problem: Splitting, curve: Curve, state: Consensus, current: Path | None, phases: Phases
) -> Path | None:
    """The path for the next slack step, which projects the curve plus the dual variables."""
    positions = slice(problem.basis.first[1])
    points = state.lifted.points[:, positions] + state.dual.points[:, :, positions]
    spatial, temporal = (
        m._replace(reward=m.reward / phases.beta) for m in (problem.spatial, problem.temporal)
    )
    reference = Reference(
        points[FEASIBLE], points[ROBUST], state.weights[FEASIBLE, 0],
        curve.durations + state.dual.times[FEASIBLE, :, 0], state.weights[FEASIBLE, 1],
        spatial, temporal,
    )  # fmt: skip
    return best_path(problem.layer, problem.logic, reference, current, phases.beam, problem.check)
