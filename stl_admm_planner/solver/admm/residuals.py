"""How far ADMM is from a fixed point, measured in the manner of OSQP."""

from typing import NamedTuple

import numpy as np

from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.solver.admm.iteration import FEASIBLE, Consensus
from stl_admm_planner.solver.admm.primal import Lifted
from stl_admm_planner.solver.admm.settings import POWER_WEIGHT
from stl_admm_planner.solver.basis import Basis


class Residuals(NamedTuple):
    """Each is a largest entry over one plus its scale, so it is both absolute and relative."""

    primal: float  # of g(x) - z, against z
    dual: float  # of beta W (z - the z before), against the multipliers beta W y

    def are_within(self, tolerances: "Residuals") -> bool:
        return self.primal <= tolerances.primal and self.dual <= tolerances.dual


def metric_of(basis: Basis, state: Consensus) -> Floats:
    """The weight W of each entry of `flat`. It is zero for those that are not in use."""
    points, times = (np.zeros_like(part) for part in state.slack)
    positions, weights = basis.first[1], state.weights[..., None]
    points[:, :, :positions] = weights[:, 0, :, None]
    points[FEASIBLE, :, positions:] = weights[FEASIBLE, 2, :, None]
    times[:, :, :1] = weights[:, 1]
    times[FEASIBLE, :, 1:] = POWER_WEIGHT * weights[FEASIBLE, 2] * (np.diff(basis.first)[1:] > 0)
    return flat(Lifted(points, times))


def flat(lifted: Lifted) -> Floats:
    return np.concatenate([lifted.points.ravel(), lifted.times.ravel()])


def residuals_of(
    state: Consensus, before: tuple[Floats, Floats], metric: Floats, beta: float
) -> Residuals:
    """`before` holds the slack and the dual variables of one iteration ago, `flat`."""
    slack, dual, used = flat(state.slack), flat(state.dual), metric > 0

    def largest(values: Floats) -> float:
        return float(np.abs(values).max())

    return Residuals(
        largest(used * (dual - before[1])) / (1 + largest(used * slack)),
        beta * largest(metric * (slack - before[0])) / (1 + beta * largest(metric * dual)),
    )
