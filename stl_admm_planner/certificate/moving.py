"""Checks a trajectory among things that move, each in the frame in which it stands still."""

from collections.abc import Iterator, Mapping

from stl_admm_planner.certificate.clearance import approaches
from stl_admm_planner.geometry.moving import difference, may_meet
from stl_admm_planner.geometry.sets import TOLERANCE
from stl_admm_planner.geometry.sweep import curve_of
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.stl.normal_form import leaves
from stl_admm_planner.stl.syntax import Formula
from stl_admm_planner.stl.views import View

_GAP = 10 * TOLERANCE  # kept even with no radius, so that nothing slips between two that touch


def traffic_faults(scenario: Scenario, trajectory: Trajectory) -> Iterator[str]:
    """The robot must be clear while it rests after its plan, too."""
    for index, obstacle in enumerate(scenario.moving_obstacles):
        clearance = max(scenario.radius * obstacle.is_solid - TOLERANCE, _GAP)
        path, (lower, upper) = obstacle.path(scenario.elapsed), obstacle.shape.bounds()
        if not may_meet(trajectory, path, lower - clearance - _GAP, upper + clearance + _GAP):
            continue
        seen = difference(trajectory, path)
        curve = curve_of(seen.control_points, seen.knot_times)
        for _, time in approaches([obstacle.shape], curve, clearance):
            yield f"comes within {scenario.radius:g} m of moving obstacle {index} at {time:.4g} s"


def views_of(scenario: Scenario, task: Formula, whole: Trajectory) -> Mapping[str, View]:
    """For each predicate of a task, the mission's whole track as it sees it."""
    plain, views = View(whole, has_goal=scenario.goal is not None), {}
    for name in dict.fromkeys(leaf.name for leaf, _ in leaves(task)):
        region = scenario.moving_regions.get(name)
        views[name] = (
            View(difference(whole, region.path()), drift=region.top_speed) if region else plain
        )
    return views
