"""What each stage of the solver earns: every case is planned by four variants in turn."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import product
from statistics import fmean
from typing import Any
from unittest.mock import patch

from benchmarks.cases import FIVE, MODES, SEEDS, Scope, example
from benchmarks.figures import solved
from benchmarks.measure import Row, planned
from stl_admm_planner import Options, Scenario
from stl_admm_planner.generators.maze import maze_scenario
from stl_admm_planner.generators.missions import random_mission
from stl_admm_planner.graph.route import Route
from stl_admm_planner.planning import attempt
from stl_admm_planner.planning.selection import Selection
from stl_admm_planner.planning.warmup import warm_up_for
from stl_admm_planner.search.terrain import Terrain

POLISH, FIXED, FULL, LINE = "Route and polish", "Fixed path", "Full ADMM", "`--init line`"
VARIANTS = (POLISH, FIXED, FULL, LINE)
TIME_LIMIT = 3.0
_TURNS = 5


def ablation(scope: Scope) -> Iterator[Row]:
    for group, scenario in _cases(scope):
        # The first three differ by less than the machine drifts, so they take turns.
        turns = [
            [planned_by(name, scenario) for name in VARIANTS[:3]] for _ in scope.some(range(_TURNS))
        ]
        quickest = [min(runs, key=lambda run: run["cpu"]) for runs in zip(*turns, strict=True)]
        rows = zip(VARIANTS, [*quickest, planned_by(LINE, scenario)], strict=True)
        yield {"group": group, **dict(rows)}


def planned_by(variant: str, scenario: Scenario) -> Row:
    """One plan, and whether its first attempt was certified."""
    options = Options(init="line" if variant == LINE else "search", time_limit=TIME_LIMIT)
    outcomes: list[bool] = []
    keep_best = Selection._keep_best

    def recording(*arguments: Any) -> bool:
        outcomes.append(keep_best(*arguments))
        return outcomes[-1]

    changes: list[tuple[object, str, object]] = [(Selection, "_keep_best", recording)]
    if variant in (POLISH, FIXED):
        changes.append((Terrain, "graph_around", _route_alone))
    if variant == POLISH:
        changes.append((attempt.Attempt, "_run_admm", lambda _, graph, *__: graph.path))
    warm_up_for(scenario)  # it plans too, and must not be recorded
    with ExitStack() as patches:
        for change in changes:
            patches.enter_context(patch.object(*change))
        row = planned(scenario, 1, options)
    return {**row, "at_once": outcomes[:1] == [True]}


def net_loss(cases: list[Row], variant: str) -> float:
    """Mean seconds of cost and of planning that a variant needs beyond those of full ADMM."""
    pairs = [(case[variant], case[FULL]) for case in cases]
    both = [(own, full) for own, full in pairs if len(solved([own, full])) == 2]
    losses = [own["cost"] + own["cpu"] - full["cost"] - full["cpu"] for own, full in both]
    return fmean(losses or [0.0])


def _route_alone(terrain: Terrain, _automaton: object, _logic: object, route: Route) -> object:
    """Only the route's own sets, so that a variant with no path search pays for no graph."""
    return terrain.corridor_graph(route)


def _cases(scope: Scope) -> Iterator[tuple[str, Scenario]]:
    for mode, name in product(MODES, scope.some(FIVE)):
        yield f"Benchmarks, {mode}", example(name, mode)
    for size, seed in product(scope.some((5, 10)), scope.some(SEEDS)):
        yield "Mazes of 5 and 10", maze_scenario(size, seed)
    for mode, seed in product(MODES, scope.some(range(100, 160))):
        yield f"Random missions, {mode}", replace(random_mission(seed), robustness=mode)
