"""A wide temporal margin may take ways of meeting a task that the first search leaves out.

One of over half a window may take several visits. And a part that can be met both in a region and
out of it may change from one to the other within the margin, by crossing the boundary.
"""

from stl_admm_planner.maps.cover import Cover
from stl_admm_planner.planning.budget import Budget
from stl_admm_planner.planning.compiled_task import compile_task
from stl_admm_planner.planning.mission import Mission
from stl_admm_planner.planning.objective import OBJECTIVES
from stl_admm_planner.planning.routes import Router
from stl_admm_planner.planning.selection import Selection
from stl_admm_planner.result import Plan
from stl_admm_planner.stl.normal_form import leaves, normal_form
from stl_admm_planner.stl.syntax import Formula, latest_time, parts_of

_NEARLY = 0.97  # of a bound on the robustness, from which a plan counts as having reached it


def with_revisits(
    plan: Plan, mission: Mission, cover: Cover, budget: Budget, promised: float
) -> Plan:
    """A more robust plan, if one visit or one side of a boundary may be what holds this back.

    Only a route that promises more than the plan's own `promised` is worth solving.
    """
    scenario, options, theta = mission.scenario, mission.options, plan.temporal_robustness
    is_sought = scenario.robustness == "temporal" and options.robustness_weight is None
    cap = scenario.horizon or latest_time(mission.task)
    if not (is_sought and options.init == "search" and theta < _NEARLY * cap):
        return plan
    may_cross = not mission.margin.spatial and any(map(_has_both_sides, parts_of(mission.task)))
    if not (may_cross or theta >= _NEARLY * mission.automaton.least_gap / 2):
        return plan
    automata = compile_task(mission.task, scenario, options, budget.check, 0, theta / _NEARLY)
    larger, objective = Mission(scenario, automata, cover, options), OBJECTIVES["temporal"]
    selection, router = Selection(larger, objective, budget), Router(larger, objective, budget)
    try:
        routes = next(router.crossing() if may_cross else router.rounds(), [])
        found = selection.best_of([each for each in routes if _NEARLY * each.promise > promised])
    finally:
        budget.best = plan  # if time runs out, the other may be the less robust
    if found is None or found.spatial_robustness <= 0 < plan.spatial_robustness:
        return plan
    return found if found.temporal_robustness > theta else plan


def _has_both_sides(part: Formula) -> bool:
    signed = set(leaves(normal_form(part)))
    return any((leaf, not holds) in signed for leaf, holds in signed)
