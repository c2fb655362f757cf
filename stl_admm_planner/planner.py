"""Plans one mission: cover, compile, search, solve, certify."""

import threading
from collections.abc import Callable
from dataclasses import replace
from itertools import count

from stl_admm_planner.maps.background import watched
from stl_admm_planner.maps.cover import cover_of
from stl_admm_planner.options import Options
from stl_admm_planner.planning.budget import Budget, Stopped
from stl_admm_planner.planning.mission import Mission
from stl_admm_planner.planning.strategy import Strategy
from stl_admm_planner.result import Plan, Progress
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.validation import validate, validate_options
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
    announce = None if progress is None else lambda: progress(Progress(phase="compile"))
    warm_up_for(scenario, options.cover, announce)
    budget = Budget(options.time_limit, progress, cancel)
    strategy, so_far = None, ""
    try:
        if scenario.map is None:
            task = validate(scenario)
        else:  # this indexes a new map's walls, which takes too long for a cancel to wait
            task = watched(lambda _: validate(scenario), lambda _: budget.check())
        for refinement in count():  # a finer cover opens gaps that a coarse one closes
            budget.enter("map")
            cover = cover_of(scenario, options.cover, refinement=refinement, check=budget.advance)
            budget.enter("search")
            strategy = Strategy(Mission(scenario, task, cover, options), budget)
            strategy.run()
            plan = strategy.best or Plan(status="not_found", message=strategy.failure())
            if plan.trajectory is not None or not cover.has_finer:
                break
            so_far = f" On a coarser cover: {plan.message}"
    except Stopped as stop:
        if stop.status == "cancelled":
            plan = Plan(status="cancelled", message="Planning was cancelled.")
        else:
            message = f"No plan was certified within the time limit of {options.time_limit:g} s."
            plan = (strategy and strategy.best) or Plan(status="timeout", message=message + so_far)
    return replace(plan, iterations=budget.iterations, timing=budget.timing())
