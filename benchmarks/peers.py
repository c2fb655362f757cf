"""The parts that run a peer. Ours is timed just before it, so that both meet the same load."""

from collections.abc import Iterator
from itertools import product

from benchmarks import gcs, milp
from benchmarks.cases import FIVE, MODES, SEEDS, Scope, example
from benchmarks.measure import Row, afresh, planned
from stl_admm_planner import plan
from stl_admm_planner.generators.maze import maze_scenario
from stl_admm_planner.maps.cover import cover_of


def against_gcs(scope: Scope) -> Iterator[Row]:
    for seed, size in product(scope.some(SEEDS), scope.some((5, 10, 15, 20), 2)):
        maze = maze_scenario(size, seed)
        cover = cover_of(maze).regions()
        row: Row = {"size": size, "seed": seed, "ours": afresh(planned, maze, 5)}
        for name, setting in gcs.SETTINGS.items():
            row[name] = afresh(gcs.solve, maze, cover, setting)
        yield row


def against_milp(scope: Scope) -> Iterator[Row]:
    for mode, name in product(MODES[1:], scope.some(FIVE)):
        scenario = example(name, mode)
        guide = plan(scenario).trajectory
        assert guide is not None
        ours = afresh(planned, scenario, 5)
        peer = afresh(milp.solve, scenario, milp.segments_for(scenario, guide), 60.0)
        yield {"name": name, "mode": mode, "ours": ours, "milp": peer}
