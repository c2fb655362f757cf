"""Checks a trajectory's own motion: its form, its ends, its smoothness and its limits."""

from collections.abc import Iterator

import numpy as np

from stl_admm_planner.certificate.clearance import time_outside
from stl_admm_planner.geometry.bezier import differentiate
from stl_admm_planner.geometry.curves import derive, take_segment
from stl_admm_planner.geometry.limits import limit_rows
from stl_admm_planner.geometry.sets import OFFSET, TOLERANCE, ConvexSets, excess, in_units, padded
from stl_admm_planner.geometry.shapes import LARGEST
from stl_admm_planner.geometry.sweep import curve_of, halve
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.runtime.arrays import Floats, running_total
from stl_admm_planner.runtime.compiled import kernel
from stl_admm_planner.scenario import Scenario, bounds_of, start_state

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
    points, ends = padded(trajectory.control_points), np.zeros((2, 3, 3))
    ends[0, :, : scenario.dimension], ends[1, 0] = start_state(scenario), points[-1, -1]
    if scenario.goal is not None:
        ends[1, 0, : scenario.dimension] = scenario.goal
    gaps = _gaps(points, np.array(trajectory.durations), ends)
    for order, widest in enumerate(gaps.max(axis=1).tolist()):
        yield from _jumps(order, gaps[order], knots) if widest > _JUMPS[order] else ()
    yield from limit_faults(scenario, trajectory.control_points, trajectory.durations)


def limit_faults(
    scenario: Scenario, points: Floats, durations: Floats, begin: float = 0.0
) -> Iterator[str]:
    """A derivative is a curve, which must stay in each row of its limit."""
    curve = padded(points), np.array(durations, float)
    for order, limit in enumerate(bounds_of(scenario.limits), 1):
        if limit is None:
            continue
        rows = limit_rows(limit, scenario.dimension)
        peaks = _peaks(*curve, order, rows)
        if (peak := max(peaks.tolist(), default=0.0)) > LARGEST:  # too large to compute with
            yield f"{_DERIVATIVES[order]} is far past its limit"
        elif peak > 1 + _SURPLUS:  # for the other rows, the hulls are enough
            rates, knots = differentiate(points, durations, order), running_total(durations) + begin
            times = [_time_past(row, rates, knots) for row in rows[peaks > 1 + _SURPLUS]]
            if passed := [time for time in times if time is not None]:
                yield f"{_DERIVATIVES[order]} passes its limit at {min(passed):.4g} s"


def _jumps(order: int, gaps: Floats, knots: Floats) -> Iterator[str]:
    name = _DERIVATIVES[order]
    if gaps[0] > _JUMPS[order]:
        yield f"{name} misses the start state by {gaps[0]:.4g}"
    if gaps[1:-1].max(initial=0.0) > _JUMPS[order]:
        knot = 1 + gaps[1:-1].argmax()
        yield f"{name} jumps by {gaps[knot]:.4g} at {knots[knot]:.4g} s"
    if gaps[-1] > _JUMPS[order]:
        yield f"{name} misses {'rest' if order else 'the goal'} by {gaps[-1]:.4g} at the end"


def _time_past(row: Floats, points: Floats, knots: Floats) -> float | None:
    scaled, allowed = curve_of(points / row[OFFSET], knots), in_units(row[None], row[OFFSET])
    sets = ConvexSets(np.arange(2), allowed, np.zeros((1, 3)), np.zeros((1, 3)))
    return time_outside(sets, scaled, -_SURPLUS)


@kernel
def _gaps(points: Floats, durations: Floats, ends: Floats) -> Floats:
    """By how much each derivative jumps at each knot. `ends` has the states before and after."""
    gaps, own = np.zeros((3, len(points) + 1)), np.empty((points.shape[1], 3))
    reached = np.empty((3, 3))
    take_segment(ends, 0, reached)
    for m in range(len(points) + 1):
        take_segment(points, min(m, len(points) - 1), own)
        count = len(own)
        for order in range(3):
            for axis in range(3):
                following = own[0, axis] if m < len(points) else ends[1, order, axis]
                gaps[order, m] = max(gaps[order, m], abs(following - reached[order, axis]))
                reached[order, axis] = own[count - 1, axis]
            count = derive(own, count, durations[min(m, len(points) - 1)])
    return gaps


@kernel
def _peaks(points: Floats, durations: Floats, order: int, rows: Floats) -> Floats:
    """The largest share of each row's bound that the hull of any half of a segment takes."""
    peaks, own = np.zeros(len(rows)), np.empty((points.shape[1], 3))
    halves = np.empty((2, max(len(own) - order, 1), 3))  # far tighter than the whole's hull
    for m in range(len(points)):
        take_segment(points, m, own)
        for done in range(order):
            derive(own, max(len(own) - done, 1), durations[m])
        for j in range(halves.shape[1]):
            halves[0, j, 0], halves[0, j, 1], halves[0, j, 2] = own[j, 0], own[j, 1], own[j, 2]
        halve(halves, 0)
        for row in range(len(rows)):
            most = -np.inf
            for half in range(2):
                for j in range(halves.shape[1]):
                    x, y, z = halves[half, j, 0], halves[half, j, 1], halves[half, j, 2]
                    beyond = excess(rows, row, x, y, z)
                    most = max(most, beyond) if beyond == beyond else np.inf
            peaks[row] = max(peaks[row], 1.0 + most / rows[row, OFFSET])
    return peaks
