"""The parts that measure this planner alone, on worlds of shapes."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from benchmarks.cases import (
    FIVE,
    MODES,
    NESTED,
    ROOT,
    SEEDS,
    Scope,
    any_order,
    example,
    keys_and_doors,
)
from benchmarks.measure import Row, afresh, commanded, planned
from benchmarks.temporal_bound import temporal_bound
from stl_admm_planner import InputError, Options, Scenario, certify, plan
from stl_admm_planner.generators.maze import maze_scenario
from stl_admm_planner.generators.missions import random_mission
from stl_admm_planner.generators.nested import nested_mission
from stl_admm_planner.maps.cover import cover_of

MISSION_LIMIT = 10.0  # seconds for each random mission


def examples(scope: Scope) -> Iterator[Row]:
    for name, mode in product(scope.some((*FIVE, *NESTED)), MODES):
        yield afresh(planned, example(name, mode), 9)


def mazes(scope: Scope) -> Iterator[Row]:
    for size, seed in product(scope.some((5, 10, 15, 20, 30, 40, 50), 3), scope.some(SEEDS)):
        maze = maze_scenario(size, seed)
        yield {"size": size, "regions": len(cover_of(maze).sets.lower), **afresh(planned, maze, 5)}


def segments(scope: Scope) -> Iterator[Row]:
    for count in scope.some((60, 125, 250, 500, 1000), 2):
        yield afresh(planned, example("puzzle"), 5, Options(segments=count))


def orders(scope: Scope) -> Iterator[Row]:
    for seed in scope.some(SEEDS):
        yield {"group": "Ten keys and doors", **afresh(planned, keys_and_doors(10, seed), 3)}
        yield {"group": "Twelve targets in any order", **afresh(planned, any_order(12, seed), 3)}


def missions(scope: Scope) -> Iterator[Row]:
    """Every one has a witness, so each failure is the planner's."""
    options = Options(time_limit=MISSION_LIMIT)
    for seed in scope.some(range(200), 5):
        yield {"group": "Random missions", **planned(random_mission(seed), 1, options)}
    for seed in scope.some(range(200), 5):
        scenario = replace(nested_mission(seed)[0], name=f"nested-{seed}")
        try:
            row = planned(scenario, 1, options)
        except InputError:  # its automaton is too large
            row = {"name": scenario.name, "status": "refused"}
        yield {"group": "Random nested tasks", **row}


def bounds(scope: Scope) -> Iterator[Row]:
    for name in scope.some(("puzzle", "rover", "either-or"), 2):
        scenario = example(name, "temporal")
        row = {**planned(scenario), "bound": temporal_bound(scenario)}
        yield row | ({"twice": toured_twice(scenario)} if name == "either-or" else {})


def toured_twice(scenario: Scenario) -> float | None:
    """The temporal robustness of a plan that visits every region in each half of the horizon."""
    assert scenario.horizon is not None
    end, half = scenario.horizon, scenario.horizon / 2
    task = " & ".join(f"F[0,{half}] {name} & F[{half},{end}] {name}" for name in scenario.regions)
    trajectory = plan(replace(scenario, task=task, robustness="none")).trajectory
    return None if trajectory is None else certify(scenario, trajectory).temporal


def startup(scope: Scope) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        arguments = ["plan", str(ROOT / "examples" / "stlcg.yaml"), "-o", f"{folder}/plan.json"]
        # An installed package has its bytecode, whatever this shell says.
        cached = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": f"{folder}/bytecode"}
        afresh(commanded, arguments, cached)  # fills the caches
        for _ in scope.some(range(7), 2):
            yield {"group": "Whole process", **afresh(commanded, arguments, cached)}
        if not scope.quick:
            empty = {**cached, "NUMBA_CACHE_DIR": folder}
            yield {"group": "First compilation", **afresh(commanded, arguments, empty)}
