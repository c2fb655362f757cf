"""Plans one mission: compile, cover, search, solve, certify."""

import threading
from collections.abc import Callable
from dataclasses import replace
from itertools import count

from stl_admm_planner.diagnosis.inquiry import Inquiry
from stl_admm_planner.diagnosis.refusals import refusal
from stl_admm_planner.diagnosis.suspects import not_found
from stl_admm_planner.geometry.outlines import FINEST
from stl_admm_planner.maps.background import watched
from stl_admm_planner.maps.cover import cover_of
from stl_admm_planner.options import Options
from stl_admm_planner.plan_warnings import with_map_warnings
from stl_admm_planner.planning.budget import Budget, Stopped
from stl_admm_planner.planning.compiled_task import compile_task
from stl_admm_planner.planning.mission import Mission
from stl_admm_planner.planning.strategy import Strategy
from stl_admm_planner.result import Plan, Progress
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.stl.syntax import Formula
from stl_admm_planner.validation import (
    check_map,
    check_options_fit,
    validate_options,
    validate_without_map,
)
from stl_admm_planner.warmup import warm_up_for


def plan_scenario(
    scenario: Scenario,
    options: Options = Options(),
    *,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Plan:
    """Return a certified plan, or the reason why there is none. Bad input raises InputError."""
    validate_options(options)
    budget = Budget(options.time_limit, progress, cancel)
    task = validate_without_map(scenario)
    check_options_fit(options, scenario)
    with budget.paused():
        warm_up_for(scenario, options.cover, lambda: budget.report(Progress(phase="compile")))
    try:
        plan = _plan(scenario, task, options, budget)
    except Stopped as stop:
        plan = budget.outcome(stop)
    plan = with_map_warnings(plan, scenario.map)
    return replace(plan, iterations=budget.iterations, timing=budget.timing())


def _plan(scenario: Scenario, task: Formula, options: Options, budget: Budget) -> Plan:
    if scenario.map is not None:  # indexing its walls takes too long for a cancel to wait
        watched(lambda _: check_map(scenario), lambda _: budget.check())
    budget.count_as("search")
    inquiry = Inquiry(scenario, task, budget)
    if conflict := inquiry.before_cover():
        return refusal(conflict, scenario)
    compiled = compile_task(task, scenario.elapsed, budget.check)
    for refinement in count():  # a finer cover opens gaps that a coarse one closes
        budget.enter("map")
        cover = cover_of(scenario, options.cover, refinement=refinement, check=budget.advance)
        budget.enter("search")
        mission = Mission(scenario, compiled, cover, options, budget.check)
        strategy = Strategy(mission, budget)
        conflict = inquiry.search(strategy, cover)
        if strategy.best:
            return strategy.best
        finest = not (cover.has_finer or (mission.has_round_outline and refinement < FINEST))
        if conflict and (finest or not conflict.cover_only):
            return refusal(conflict, scenario)
        if finest:
            break
        failure = refusal(conflict, scenario).message if conflict else strategy.failure()
        budget.fallback = f"On a coarser cover: {failure}"
    return not_found(strategy, cover, refinement + 1)
