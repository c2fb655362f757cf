"""Measured starts: a first segment that leads to a state within the rules, for `recover`."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from stl_admm_planner.certificate import certify
from stl_admm_planner.certificate.clearance import clearance_faults
from stl_admm_planner.certificate.motion import limit_faults
from stl_admm_planner.certificate.recovery import while_recovering
from stl_admm_planner.geometry.bezier import quintics
from stl_admm_planner.geometry.limits import leading, share_of
from stl_admm_planner.geometry.sets import TOLERANCE
from stl_admm_planner.geometry.sweep import curve_of
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.result import Plan
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Scenario, bounds_of, start_state, starting_at
from stl_admm_planner.stl.syntax import Formula
from stl_admm_planner.validation.clearance import clearance_at

_DURATIONS = 0.05 * 1.3 ** np.arange(24)  # seconds, up to about 20
_SPEEDS = (0.9, 0.5, 0.0)  # shares of the speed limit, or of the start's speed, at which it ends
_WELL_CLEAR = (1.1, 1.001)  # radii; the second is for a gap in which the first has no room
_JOIN = 1e-4  # seconds of a flown track that give way to the start


def meeting_the_start(scenario: Scenario) -> Scenario:
    """A track that ends near the start steps onto it, so that the past ends as the plan begins."""
    flown, (start, velocity, _) = scenario.flown, start_state(scenario)
    if flown is None or np.abs(flown.control_points[-1, -1] - start).max() <= TOLERANCE:
        return scenario
    brief = min(_JOIN, flown.duration / 2)
    last = Trajectory([[start - brief * velocity, start]], [brief])
    return replace(scenario, flown=flown.before(flown.duration - brief).then(last))


def breaks_a_rule(scenario: Scenario) -> bool:
    """Whether the start does, or will before any plan can prevent it."""
    position, velocity, acceleration = start_state(scenario)
    top, push, jerk = bounds_of(scenario.limits)
    easing = max(float(np.linalg.norm(acceleration)) / leading(jerk), _DURATIONS[0])
    soon = velocity + acceleration * easing / 2
    shares = share_of(top, velocity), share_of(top, soon), share_of(push, acceleration)
    reach = scenario.radius
    return (
        max(map(float, shares)) > 1 + TOLERANCE
        or clearance_at(scenario, position, reach) < reach - TOLERANCE
    )


def recovered(scenario: Scenario, task: Formula, solve: Callable[[Scenario], Plan]) -> Plan:
    """Try the quickest recoveries in turn, each followed by a plan for the rest of the mission."""
    message = "No way was found to recover from the start without crossing a wall."
    failure = Plan(status="not_found", message=message)
    for first in _recoveries(scenario):
        flown = first if scenario.flown is None else scenario.flown.then(first)
        if scenario.horizon is not None and flown.duration >= scenario.horizon:
            continue
        state = np.array([first(first.duration, order) for order in range(3)])
        rest = solve(starting_at(scenario, state, flown))
        if (whole := after_recovery(scenario, task, first, rest)).status == "success":
            return whole
        # A proof for the rest is none for the mission, which another recovery might meet.
        failure = Plan(status="not_found", message=f"After recovering: {whole.message}")
    return failure


def after_recovery(scenario: Scenario, task: Formula, first: Trajectory, rest: Plan) -> Plan:
    if rest.trajectory is None:
        return rest
    whole = first.then(rest.trajectory)
    found = certify(scenario, whole, task, hint=rest.spatial_robustness, recovery=first.duration)
    if found.faults:
        return Plan(status="not_found", message="; ".join(found.faults))
    return replace(
        rest, trajectory=whole, recovery=first.duration, visits=found.visits, solution=None,
        spatial_robustness=found.spatial, temporal_robustness=found.temporal,
    )  # fmt: skip


def _recoveries(scenario: Scenario) -> Iterator[Trajectory]:
    """For each speed at the end, the briefest segment that keeps the looser rules."""
    loose, start = while_recovering(scenario), start_state(scenario)
    position, velocity, acceleration = start
    allowed = velocity / max(float(share_of(scenario.limits.velocity, velocity)), 1.0)
    for speed in _SPEEDS if velocity.any() else _SPEEDS[-1:]:
        for duration, room in product(_DURATIONS.tolist(), _WELL_CLEAR):
            ending = speed * allowed
            coasted = (
                position + (velocity + ending) * duration / 2 + acceleration * duration**2 / 12
            )
            if (end := _pushed_clear(scenario, coasted, room * scenario.radius)) is None:
                continue
            if (away := end - coasted).any():  # it must not head back into the wall
                ending = ending - min(ending @ away, 0.0) * away / (away @ away)
            durations = np.array([duration])
            points = quintics(np.array([start, [end, ending, 0 * end]]), durations)
            curve = curve_of(points, np.array([0.0, duration]))
            if not (
                any(limit_faults(loose, points, durations)) or any(clearance_faults(loose, curve))
            ):
                yield Trajectory(points, durations)
                break


def _pushed_clear(scenario: Scenario, point: Floats, wanted: float) -> Floats | None:
    """A point near by that is `wanted` metres from every wall, found by climbing the clearance."""
    step = 1e-4 * wanted
    for _ in range(8):
        here = clearance_at(scenario, point, 2 * wanted)
        if here >= wanted - step:
            return point
        if here <= 0:
            break
        around = [
            clearance_at(scenario, each, 2 * wanted) for each in point + step * np.eye(len(point))
        ]
        slope = (np.array(around) - here) / step
        point = point + (wanted - here) * slope / max(float(np.linalg.norm(slope)), 1e-9)
    return None
