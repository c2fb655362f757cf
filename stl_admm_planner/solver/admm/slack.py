"""The slack steps along a fixed path that are not projections onto the segments' sets."""

from typing import NamedTuple

from stl_admm_planner.geometry.projection import ROUNDING, contains, project
from stl_admm_planner.geometry.vectors import dot, minus
from stl_admm_planner.graph.pareto import MarginRange
from stl_admm_planner.graph.schedule import Schedule
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.runtime.compiled import kernel, subroutine
from stl_admm_planner.solver.admm.settings import CONE_ACCURACY, CONE_STEPS


class Timing(NamedTuple):
    """The projection of durations onto a schedule. Multipliers carry over between calls."""

    schedule: Schedule
    weights: Floats
    shortest: Floats
    multipliers: Floats  # one for each bound of the schedule, then one for each duration


@subroutine
def project_cone(
    points: Floats,
    chosen: tuple[int, int],
    power: float,
    weight: float,
    rows: Floats,
    run: tuple[int, int],
    active: Floats,
) -> float:
    """Project some points and a duration's `power` onto `point in power * K`, for a run of rows K.

    This minimises `weight (s - power)^2 + sum dist(point, s K)^2` and returns `s`. A Gauss-Newton
    step comes first, which is exact for a ball or a plane, and then secant steps.
    """
    scale, previous, before = max(power, 1e-9), 0.0, 0.0
    for step in range(CONE_STEPS):
        slope, curvature = weight * (scale - power), weight
        for p in range(chosen[0], chosen[1]):
            point = points[p, 0] / scale, points[p, 1] / scale, points[p, 2] / scale
            if not contains(rows, run[0], run[1], 0.0, point, ROUNDING):
                foot = project(rows, run[0], run[1], 0.0, point, active)[0]
                away = minus(point, foot)
                slope -= dot(away, foot) * scale
                curvature += dot(away, foot) ** 2 / (dot(away, away) + 1e-300)
        if curvature == weight and not step:
            return scale
        if step:
            curvature = max((slope - before) / (scale - previous), weight)
        previous, before, scale = scale, slope, max(scale - slope / curvature, 0.1 * scale)
        if abs(scale - previous) <= CONE_ACCURACY * scale:
            break
    for p in range(chosen[0], chosen[1]):
        point = points[p, 0] / scale, points[p, 1] / scale, points[p, 2] / scale
        x, y, z = project(rows, run[0], run[1], 0.0, point, active)[0]
        points[p, 0], points[p, 1], points[p, 2] = x * scale, y * scale, z * scale
    return scale


@subroutine
def project_durations(
    clocks: Timing, durations: Floats, margin: MarginRange, theta: float, sweeps: int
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
def fit_durations(clocks: Timing, durations: Floats, margin: MarginRange, sweeps: int) -> float:
    """`project_durations`, for a caller outside the iteration."""
    return project_durations(clocks, durations, margin, margin.low, sweeps)


@subroutine
def _push(durations: Floats, weights: Floats, earlier: int, later: int, force: float) -> None:
    force = force if later > earlier else -force
    for m in range(min(earlier, later), max(earlier, later)):
        durations[m] -= force / weights[m]
