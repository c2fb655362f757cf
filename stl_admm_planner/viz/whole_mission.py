"""The plan of a continued mission, put back on the clock that its task counts by."""

from dataclasses import replace

from stl_admm_planner.certificate.verdict import visits_of
from stl_admm_planner.geometry.moving import difference
from stl_admm_planner.geometry.sweep import curve_of
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.result import Plan, Visit
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.stl.presence import presences


def whole_mission(scenario: Scenario, plan: Plan) -> Plan:
    """The plan with what was flown before it, and the visits of both. It is for display."""
    if scenario.flown is None or plan.trajectory is None:
        return plan
    return with_visits(scenario, replace(plan, trajectory=scenario.flown.then(plan.trajectory)))


def with_visits(scenario: Scenario, plan: Plan) -> Plan:
    track = plan.trajectory
    return plan if track is None else replace(plan, visits=visits_along(scenario, track))


def visits_along(scenario: Scenario, track: Trajectory) -> tuple[Visit, ...]:
    curve = curve_of(track.control_points, track.knot_times)
    found = presences(scenario.regions, curve, scenario.goal is not None)
    for name, region in scenario.moving_regions.items():
        seen = difference(track, region.path())
        curve = curve_of(seen.control_points, seen.knot_times)
        found |= presences({name: region.shape}, curve, False)
    return visits_of(found)
