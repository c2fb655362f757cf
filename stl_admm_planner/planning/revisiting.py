"""A temporal margin of over half a window may take several visits, where one was planned."""

from stl_admm_planner.maps.cover import Cover
from stl_admm_planner.planning.budget import Budget
from stl_admm_planner.planning.compiled_task import compile_task
from stl_admm_planner.planning.mission import Mission
from stl_admm_planner.planning.objective import OBJECTIVES
from stl_admm_planner.planning.routes import Router
from stl_admm_planner.planning.selection import Selection
from stl_admm_planner.result import Plan

_NEARLY = 0.97  # of a bound on the robustness, from which a plan counts as having reached it


def with_revisits(plan: Plan, mission: Mission, cover: Cover, budget: Budget) -> Plan:
    """A more robust plan from larger automata, if one visit may be what holds this one back."""
    scenario, options, theta = mission.scenario, mission.options, plan.temporal_robustness
    is_sought = scenario.robustness == "temporal" and options.robustness_weight is None
    if not (is_sought and options.init == "search" and scenario.horizon):
        return plan
    if not _NEARLY * mission.automaton.least_gap / 2 <= theta < _NEARLY * scenario.horizon:
        return plan
    automata = compile_task(mission.task, scenario, options, budget.check, 0, theta / _NEARLY)
    larger, objective = Mission(scenario, automata, cover, options), OBJECTIVES["temporal"]
    selection = Selection(larger, objective, budget)
    try:
        found = selection.best_of(next(Router(larger, objective, budget).rounds(), []))
    finally:
        budget.best = plan  # if time runs out, the other may be the less robust
    return found if found and found.temporal_robustness > theta else plan
