"""The looser rules that hold while a robot recovers from a start which breaks the usual ones."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stl_admm_planner.certificate.clearance import clearance_faults
from stl_admm_planner.certificate.motion import limit_faults
from stl_admm_planner.geometry.limits import share_of
from stl_admm_planner.geometry.sweep import curve_of
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.scenario import Scenario, bounds_of, scaled_limits, start_state

RECOVERY_RADIUS = 1e-5  # metres: enough that no seam lets it through
_WORSENING = 1.08  # of a derivative that is at or over its limit, which it cannot leave at once


def while_recovering(scenario: Scenario) -> Scenario:
    """No wall is crossed, and no limit is passed by much more than at the start."""
    states = [*start_state(scenario)[1:], np.zeros(scenario.dimension)]
    shares = map(share_of, bounds_of(scenario.limits), states)
    limits = scaled_limits(scenario.limits, [_WORSENING * max(float(s), 1.0) for s in shares])
    return replace(scenario, radius=min(scenario.radius, RECOVERY_RADIUS), limits=limits)


def recovery_faults(scenario: Scenario, trajectory: Trajectory, recovery: float) -> Iterator[str]:
    """The usual rules, on each segment that goes on past the time of `recovery`."""
    if not scenario.recover:
        yield "the plan claims a recovery, but the scenario does not allow one"
    knots = trajectory.knot_times
    first = min(int(np.searchsorted(knots[1:], recovery + 1e-9, "right")), len(knots) - 2)
    points = trajectory.control_points[first:]
    yield from limit_faults(scenario, points, trajectory.durations[first:], knots[first])
    yield from clearance_faults(scenario, curve_of(points, knots[first:]))
