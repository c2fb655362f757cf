"""Runs ADMM and the polish without a search, so that other processes can compile them meanwhile."""

import numpy as np

from stl_admm_planner.geometry.sets import ROW_WIDTH
from stl_admm_planner.graph.pareto import MarginRange
from stl_admm_planner.graph.schedule import Schedule
from stl_admm_planner.solver.admm.iteration import consensus_for, iterate
from stl_admm_planner.solver.basis import Basis, basis_for
from stl_admm_planner.solver.polish.interior_point import polish
from stl_admm_planner.solver.problem import Corridor, Curve, Envelope, Program


def iterate_at_rest() -> None:
    basis, program, curve = _at_rest()
    state = consensus_for(basis, curve, program.spatial, program.temporal)
    iterate(basis, program, curve, state._replace(multipliers=np.zeros((2, 1))), 1, 1.0)


def polish_at_rest() -> None:
    polish(*_at_rest(), 1e-9, lambda: None)


def _at_rest() -> tuple[Basis, Program, Curve]:
    """One segment that goes nowhere."""
    none, fixed = np.zeros(0, np.int64), MarginRange(0.0, 0.0, 0.0)
    rows = np.zeros((0, ROW_WIDTH))
    program = Program(
        dimension=2,
        corridor=Corridor(np.zeros(2, np.int64), rows, np.zeros(1, np.int64)),
        envelope=Envelope(rows, np.zeros((1, 4, 2), np.int64)),
        schedule=Schedule(none, none, np.zeros(0), np.zeros(0)),
        weights=np.ones(5),
        spatial=fixed,
        temporal=fixed,
        shortest=0.1,
        has_goal=False,
    )
    curve = Curve(np.zeros((2, 3, 3)), np.ones(1), np.zeros(2))
    return basis_for(5, (True,) * 3), program, curve
