"""Checks a trajectory's own motion: its form, its ends, its smoothness and its limits."""

from collections.abc import Iterator

import numpy as np

from stl_admm_planner.certificate.clearance import time_outside
from stl_admm_planner.geometry.bezier import differentiate, halving
from stl_admm_planner.geometry.limits import limit_rows, shares_of
from stl_admm_planner.geometry.sets import OFFSET, TOLERANCE, ConvexSets, in_units
from stl_admm_planner.geometry.shapes import LARGEST
from stl_admm_planner.geometry.sweep import curve_of
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.runtime.arrays import Floats, running_total
from stl_admm_planner.scenario import Scenario

_DERIVATIVES = ("position", "velocity", "acceleration", "jerk")
_JUMPS = (TOLERANCE, 5e-6, 5e-6)  # allowed in each; short segments magnify rounding in derivatives
_SURPLUS = 1e-7  # share by which a limit may be passed
_OVERTIME = 1e-7  # seconds
_SHORTEST = 1e-9  # share of the plan; much less, and a segment's times could not be told apart


def form_faults(scenario: Scenario, trajectory: Trajectory) -> Iterator[str]:
    """Faults after which no other check has a meaning."""
    durations = trajectory.durations
    if trajectory.dimension != scenario.dimension:
        yield f"the plan is {trajectory.dimension}-D, but the scenario is {scenario.dimension}-D"
    if not all((np.abs(each) <= LARGEST).all() for each in (trajectory.control_points, durations)):
        yield f"the plan holds a number that is not finite, or is past {LARGEST:g}"
    elif durations.min() <= _SHORTEST * max(trajectory.duration, 1e-3):
        yield f"segment {durations.argmin()} has too short a duration, {durations.min():.4g} s"


def motion_faults(scenario: Scenario, trajectory: Trajectory) -> Iterator[str]:
    """Faults against the horizon, the end states, continuity and the limits."""
    knots = trajectory.knot_times
    end = scenario.elapsed + knots[-1]
    if scenario.horizon is not None and end > scenario.horizon + _OVERTIME:
        yield f"the plan ends {end - scenario.horizon:.4g} s after the horizon"
    points = trajectory.control_points
    for order in range(3):
        yield from _jumps(scenario, order, points, knots)
        points = differentiate(points, trajectory.durations)
    yield from limit_faults(scenario, trajectory.control_points, trajectory.durations)


def limit_faults(
    scenario: Scenario, points: Floats, durations: Floats, begin: float = 0.0
) -> Iterator[str]:
    knots = running_total(durations) + begin
    for name in _DERIVATIVES[1:]:
        points = differentiate(points, durations)
        if getattr(scenario.limits, name) is not None:
            yield from _excesses(scenario, name, points, knots)


def _jumps(scenario: Scenario, order: int, points: Floats, knots: Floats) -> Iterator[str]:
    """Compare one derivative across each knot, and with the states wanted at both ends."""
    name, rest = _DERIVATIVES[order], np.zeros(scenario.dimension)
    first = (scenario.start, scenario.start_velocity, scenario.start_acceleration)[order]
    last = rest if order else points[-1, -1] if scenario.goal is None else scenario.goal
    before = np.concatenate([[rest if first is None else first], points[:, -1]])
    gaps = np.abs(np.concatenate([points[:, 0], [last]]) - before).max(axis=1)
    if gaps.max() <= _JUMPS[order]:
        return
    if gaps[0] > _JUMPS[order]:
        yield f"{name} misses the start state by {gaps[0]:.4g}"
    if gaps[1:-1].max(initial=0.0) > _JUMPS[order]:
        knot = 1 + gaps[1:-1].argmax()
        yield f"{name} jumps by {gaps[knot]:.4g} at {knots[knot]:.4g} s"
    if gaps[-1] > _JUMPS[order]:
        yield f"{name} misses {'rest' if order else 'the goal'} by {gaps[-1]:.4g} at the end"


def _excesses(scenario: Scenario, name: str, points: Floats, knots: Floats) -> Iterator[str]:
    """A derivative is a curve, which must stay in each row of its limit."""
    rows = limit_rows(getattr(scenario.limits, name), scenario.dimension)
    hulls = halving(points.shape[1] - 1) @ points  # far tighter than the segments' own
    peaks = shares_of(rows, hulls.reshape(-1, scenario.dimension)).max(axis=0)
    if peaks.max(initial=0.0) > LARGEST:  # too large to compute with
        yield f"{name} is far past its limit"
        return
    times = []
    for row in rows[peaks > 1 + _SURPLUS]:  # for the others, the hulls are enough
        scaled, allowed = curve_of(points / row[OFFSET], knots), in_units(row[None], row[OFFSET])
        sets = ConvexSets(np.arange(2), allowed, np.zeros((1, 3)), np.zeros((1, 3)))
        times += [time for time in [time_outside(sets, scaled, -_SURPLUS)] if time is not None]
    if times:
        yield f"{name} passes its limit at {min(times):.4g} s"
