"""The slack steps along a fixed path that are not projections onto the segments' sets."""

from typing import NamedTuple

import numpy as np

from stl_admm_planner.graph.pareto import Margin
from stl_admm_planner.graph.schedule import Schedule
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.runtime.compiled import kernel, subroutine


class Clocks(NamedTuple):
    """The projection of durations onto a schedule. Multipliers carry over between calls."""

    schedule: Schedule
    weights: Floats
    shortest: Floats
    multipliers: Floats  # one for each bound of the schedule, then one for each duration


@subroutine
def project_cone(
    points: Floats, first: int, last: int, power: float, weight: float, limit: Floats, by_axis: bool
) -> float:
    """Project `points[first:last]` and a duration's `power` onto `|point| <= limit * power`.

    `weight` is that of the power's squared distance. Returns the new power.
    """
    target, settled = power, -1
    while True:  # as the power grows, points only drop out of the average
        pull, mass, count = weight * target, weight, 0
        for p in range(first, last):
            for axis in range(3 if by_axis else 1):
                size = abs(points[p, axis]) if by_axis else _norm(points, p)
                if size > limit[axis] * power:
                    pull, mass, count = (
                        pull + limit[axis] * size,
                        mass + limit[axis] ** 2,
                        count + 1,
                    )
        power = max(pull / mass, power)
        if count == settled or count == 0:
            break
        settled = count
    power = max(power, 0.0)
    for p in range(first, last if count else first):
        length = _norm(points, p)
        for axis in range(3):
            size, bound = (abs(points[p, axis]), limit[axis]) if by_axis else (length, limit[0])
            if size > bound * power:
                points[p, axis] *= bound * power / size
    return power


@subroutine
def project_durations(
    clocks: Clocks, durations: Floats, margin: Margin, theta: float, sweeps: int
) -> float:
    """Move durations onto the schedule while rewarding the temporal margin, which is returned.

    This is dual coordinate ascent. The margin has no quadratic term, so it gets a proximal one
    around `theta` that follows it from sweep to sweep.
    """
    (earlier, later, shares, limits), weights, _, multipliers = clocks
    bounds, force, theta_give = len(limits), 0.0, 0.0
    for m in range(len(durations)):
        durations[m] += multipliers[bounds + m] / weights[m]
        theta_give += 0.1 / weights[m] / len(durations) if margin.reward > 0.0 else 0.0
    for row in range(bounds):
        _push(durations, weights, earlier[row], later[row], multipliers[row])
        force += shares[row] * multipliers[row]
    for _ in range(sweeps):
        free = theta + theta_give * (margin.reward - force)
        change = 0.0
        for row in range(bounds):
            span, give = 0.0, shares[row] ** 2 * theta_give
            for m in range(min(earlier[row], later[row]), max(earlier[row], later[row])):
                span, give = span + durations[m], give + 1.0 / weights[m]
            excess = (span if later[row] > earlier[row] else -span) - limits[row]
            excess += shares[row] * min(max(free, margin.low), margin.high)
            step = max(excess / give, -multipliers[row]) if give > 0.0 else 0.0
            if step != 0.0:
                _push(durations, weights, earlier[row], later[row], step)
                multipliers[row] += step
                force, free = force + shares[row] * step, free - theta_give * shares[row] * step
                change = max(change, abs(step) * give)
        for m in range(len(durations)):
            step = max((clocks.shortest[m] - durations[m]) * weights[m], -multipliers[bounds + m])
            multipliers[bounds + m] += step
            durations[m] += step / weights[m]
            change = max(change, abs(step) / weights[m])
        previous, theta = theta, min(max(free, margin.low), margin.high)
        if max(change, abs(theta - previous)) < 1e-7:
            break
    return theta


@kernel
def fit_durations(clocks: Clocks, durations: Floats, margin: Margin, sweeps: int) -> float:
    """`project_durations`, for a caller outside the iteration."""
    return project_durations(clocks, durations, margin, margin.low, sweeps)


@subroutine
def _push(durations: Floats, weights: Floats, earlier: int, later: int, force: float) -> None:
    force = force if later > earlier else -force
    for m in range(min(earlier, later), max(earlier, later)):
        durations[m] -= force / weights[m]


@subroutine
def _norm(points: Floats, p: int) -> float:
    return np.sqrt(points[p, 0] ** 2 + points[p, 1] ** 2 + points[p, 2] ** 2)
