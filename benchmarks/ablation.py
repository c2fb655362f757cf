"""What each stage of the solver earns: every case is planned by four variants in turn."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any
from unittest.mock import patch

from benchmarks.cases import FIVE, MODES, SEEDS, Scope, example
from benchmarks.measure import Row, planned
from stl_admm_planner import Options, Scenario
from stl_admm_planner.admm.loop import Phases
from stl_admm_planner.generators.maze import maze_scenario
from stl_admm_planner.generators.missions import random_mission
from stl_admm_planner.planning import attempt
from stl_admm_planner.planning.strategy import Strategy
from stl_admm_planner.warmup import warm_up_for

POLISH, FIXED, FULL, LINE = "Route and polish", "Fixed path", "Full ADMM", "`--init line`"
VARIANTS = (POLISH, FIXED, FULL, LINE)
TIME_LIMIT = 3.0


def ablation(scope: Scope) -> Iterator[Row]:
    for group, scenario in _cases(scope):
        yield {"group": group, **{name: planned_by(name, scenario) for name in VARIANTS}}


def planned_by(variant: str, scenario: Scenario) -> Row:
    """One plan, and whether its first attempt was certified."""
    options = Options(init="line" if variant == LINE else "search", time_limit=TIME_LIMIT)
    outcomes: list[bool] = []
    keep_best = Strategy._keep_best

    def recording(*arguments: Any) -> bool:
        outcomes.append(keep_best(*arguments))
        return outcomes[-1]

    warm_up_for(scenario)  # it plans too, and must not be recorded
    with (
        patch.object(attempt, "FROM_ROUTE", _phases(variant, attempt.FROM_ROUTE)),
        patch.object(Strategy, "_keep_best", recording),
    ):
        row = planned(scenario, 1, options)
    return {**row, "at_once": outcomes[:1] == [True]}


def _phases(variant: str, full: Phases) -> Phases:
    if variant == POLISH:
        return replace(full, searches=0, settling=0)
    if variant == FIXED:  # as many iterations, and the same final penalty
        rounds = full.searches + full.settling
        growth = full.growth ** (full.settling / rounds)
        return replace(full, searches=0, settling=rounds, growth=growth)
    return full


def _cases(scope: Scope) -> Iterator[tuple[str, Scenario]]:
    for mode, name in product(MODES, scope.some(FIVE)):
        yield f"Benchmarks, {mode}", example(name, mode)
    for size, seed in product(scope.some((5, 10)), scope.some(SEEDS)):
        yield "Mazes of 5 and 10", maze_scenario(size, seed)
    for seed in scope.some(range(60), 3):
        yield "Random missions", random_mission(seed)
