"""Reduces a mission to one that starts within the rules and has no moving region."""

from collections.abc import Sequence

from stl_admm_planner.planning.budget import Budget
from stl_admm_planner.planning.intercepting import Solver, intercepting
from stl_admm_planner.planning.recovery import breaks_a_rule, meeting_the_start, recovered
from stl_admm_planner.result import Plan
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.stl.syntax import Formula


def reduced(scenario: Scenario, task: Formula, solvers: Sequence[Solver], budget: Budget) -> Plan:
    """The last of `solvers` plans it. Where a reduction has many forms, the others try first."""

    def solve(rest: Scenario) -> Plan:
        return intercepting(rest, task, solvers) if rest.moving_regions else solvers[-1](rest, task)

    scenario = meeting_the_start(scenario)
    must_recover = scenario.recover and breaks_a_rule(scenario)
    if not (must_recover or scenario.moving_regions):
        return solve(scenario)
    try:
        return recovered(scenario, task, solve) if must_recover else solve(scenario)
    finally:
        budget.best = None  # it is for the reduced mission
