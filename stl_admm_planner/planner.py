"""Plans one mission: cover, compile, search, solve, certify."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count

from stl_admm_planner.diagnosis.inquiry import Inquiry, infeasible
from stl_admm_planner.diagnosis.suspects import suspects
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
    plan = _Planning(scenario, options, budget).outcome()
    return replace(plan, iterations=budget.iterations, timing=budget.timing())


@dataclass
class _Planning:
    scenario: Scenario
    options: Options
    budget: Budget
    strategy: Strategy | None = None
    so_far: str = ""

    def outcome(self) -> Plan:
        try:
            return self._over_covers()
        except Stopped as stop:
            if stop.status == "cancelled":
                return Plan(status="cancelled", message="Planning was cancelled.")
            message = (
                f"No plan was certified within the time limit of {self.options.time_limit:g} s."
            )
            best = self.strategy and self.strategy.best
            return best or Plan(status="timeout", message=message + self.so_far)

    def _over_covers(self) -> Plan:
        scenario, options, budget = self.scenario, self.options, self.budget
        if scenario.map is None:
            task = validate(scenario)
        else:  # this indexes a new map's walls, which takes too long for a cancel to wait
            task = watched(lambda _: validate(scenario), lambda _: budget.check())
        inquiry = Inquiry(scenario, task, budget)
        if conflict := inquiry.before_cover():
            return infeasible(conflict)
        for refinement in count():  # a finer cover opens gaps that a coarse one closes
            budget.enter("map")
            cover = cover_of(scenario, options.cover, refinement=refinement, check=budget.advance)
            budget.enter("search")
            mission = Mission(scenario, task, cover, options, budget.check)
            self.strategy = strategy = Strategy(mission, budget)
            conflict = inquiry.search(strategy, cover)
            if conflict and not (conflict.cover_only and cover.has_finer):
                return infeasible(conflict)
            if strategy.best and not conflict:
                return strategy.best
            if not cover.has_finer:
                break
            failure = infeasible(conflict).message if conflict else strategy.failure()
            self.strategy, self.so_far = None, f" On a coarser cover: {failure}"
        spare = budget.share(min(0.05 * options.time_limit, 1.0))
        message = f"{strategy.failure()} Covers tried: {refinement + 1}."
        return Plan(
            status="not_found", message=message + suspects(scenario, task, cover, options, spare)
        )
