"""Plans a mission with moving regions, by way of still ones."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from stl_admm_planner.certificate import certify
from stl_admm_planner.planning.budget import Stopped
from stl_admm_planner.result import Plan
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.stl.appointments import Appointment
from stl_admm_planner.stl.syntax import Formula
from stl_admm_planner.traffic.intercepts import as_still, ways_to_meet

Solver = Callable[[Scenario, Formula], Plan]

_BIDS, _NEARLY = 4, 0.95  # margins that are asked for, until the robustness is this near its bound


def intercepting(scenario: Scenario, task: Formula, solvers: Sequence[Solver]) -> Plan:
    """Stand-ins for moving regions keep only the margin, so robustness is won by raising it."""
    best, high = _met(scenario, task, solvers)
    sizes = (np.ptp(each.shape.bounds(), axis=0).min() for each in scenario.moving_regions.values())
    high = max(high, float(min(sizes)) / 2)  # another time of meeting may lead farther in
    for bid in range(_BIDS if best.trajectory and scenario.robustness == "spatial" else 0):
        if best.spatial_robustness >= _NEARLY * high:
            break
        wanted = (best.spatial_robustness + high) / 2 if bid else _NEARLY * high
        bolder = replace(scenario, margin=replace(scenario.margin, spatial=wanted))
        try:
            found, _ = _met(bolder, task, solvers[:1], tries=3)
        except Stopped as stop:
            if stop.status == "cancelled":
                raise
            break
        best, high = (found, high) if found.trajectory else (best, wanted)
    return best


def _met(
    scenario: Scenario, task: Formula, solvers: Sequence[Solver], tries: int | None = None
) -> tuple[Plan, float]:
    """Also the spatial robustness in the still world, which bounds the plan's at those times.

    A proof for some times of meeting is none for the mission, so no plan is `not_found`.
    """
    why, ways = ["there was none"], [*ways_to_meet(scenario, task)]

    def along(way: Sequence[Appointment], solve: Solver) -> Iterator[tuple[Plan, float]]:
        for still, stays in islice(as_still(scenario, way), tries):
            plan = solve(still, stays)
            if plan.trajectory is None:
                why.extend(filter(None, [plan.message]))
            elif (found := certify(scenario, plan.trajectory, task)).faults:
                why.append("; ".join(found.faults))
            else:
                yield replace(
                    plan, visits=found.visits, spatial_robustness=found.spatial,
                    temporal_robustness=found.temporal,
                ), plan.spatial_robustness  # fmt: skip

    sought = f"{scenario.robustness}_robustness"
    for solve in solvers:
        plans: list[tuple[Plan, float]] = []
        try:
            for way in ways:
                plans += islice(along(way, solve), 1)
        except Stopped as stop:
            if stop.status == "cancelled" or not plans:
                raise
        if plans:
            return min(plans, key=lambda each: (-getattr(each[0], sought, 0.0), each[0].cost))
    names = ", ".join(scenario.moving_regions)
    message = f"No times were found to meet {names}. At the last: {why[-1]}"
    return Plan(status="not_found", message=message), 0.0
