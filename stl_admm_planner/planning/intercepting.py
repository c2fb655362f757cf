"""Plans a mission with moving regions, by way of still ones."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product

from stl_admm_planner.certificate import certify
from stl_admm_planner.result import Plan
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.stl.syntax import Formula
from stl_admm_planner.traffic.intercepts import as_still


def intercepting(
    scenario: Scenario, task: Formula, solvers: Sequence[Callable[[Scenario, Formula], Plan]]
) -> Plan:
    """A proof for some times of meeting is none for the mission, so no plan is `not_found`."""
    why = "there was none"
    for solve, (still, stays) in product(solvers, as_still(scenario, task)):
        plan = solve(still, stays)
        if plan.trajectory is None:
            why = plan.message or why
        elif (found := certify(scenario, plan.trajectory, task)).faults:
            why = "; ".join(found.faults)
        else:
            return replace(
                plan, visits=found.visits, spatial_robustness=found.spatial,
                temporal_robustness=found.temporal,
            )  # fmt: skip
    names = ", ".join(scenario.moving_regions)
    return Plan(
        status="not_found", message=f"No times were found to meet {names}. At the last: {why}"
    )
