"""How long a time limit or a cancel can go unnoticed, on input far larger than usual."""

import threading
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, product

import numpy as np

from benchmarks.at_the_limits import TASKS, WORLDS
from benchmarks.cases import Scope, any_order, keys_and_doors
from benchmarks.measure import Row, clocked
from stl_admm_planner import (
    Box,
    Ellipsoid,
    GridMap,
    InputError,
    Limits,
    Options,
    Scenario,
    Trajectory,
    plan,
)
from stl_admm_planner.generators.cave import cave_scenario
from stl_admm_planner.generators.maze import maze_scenario
from stl_admm_planner.planning.warmup import warm_up_for

TIME_LIMIT = 10.0
_FIELD = Scenario(
    task="F Far",
    start=(0, 0),
    workspace=Box((-1, -1), (400, 400)),
    regions={"Far": Box((380, 380), (399, 399))},
    limits=Limits(velocity=2, acceleration=3),
)


class _Looks(threading.Event):
    """Never set. The planner asks it whenever it looks at the clock."""

    def __init__(self) -> None:
        super().__init__()
        self.longest, self._last = 0.0, time.perf_counter()

    def is_set(self) -> bool:
        now = time.perf_counter()
        self.longest, self._last = max(self.longest, now - self._last), now
        return False


def overrun(scope: Scope) -> Iterator[Row]:
    for name, scenario, options in islice(_cases(), 1 if scope.quick else None):
        warm_up_for(scenario)
        row: Row = {"name": name}
        looks = _Looks()
        with clocked(row):
            try:
                status: str = plan(
                    scenario, replace(options, time_limit=TIME_LIMIT), cancel=looks
                ).status
            except InputError:  # within one limit on size, it may still pass another
                status = "refused"
        looks.is_set()
        yield {**row, "status": status, "gap": looks.longest}


def _cases() -> Iterator[tuple[str, Scenario, Options]]:
    spots, usual = np.random.default_rng(0).uniform(10, 370, (100_000, 2)), Options()
    yield "20 targets in any order", any_order(20, 0), usual
    yield "16 keys and doors", keys_and_doors(16, 0), usual
    yield "A maze of 100", maze_scenario(100, 0), usual
    yield "A maze of 30, from a line", maze_scenario(30, 0), Options(init="line")
    yield "10,000 segments", _FIELD, Options(segments=10_000)
    boxes = [Box(spot, spot + 0.3) for spot in spots[:20_000]]
    yield "20,000 obstacles", replace(_FIELD, obstacles=boxes), usual
    balls = [Ellipsoid(spot, 1) for spot in spots[:1000]]
    yield "1,000 round obstacles", replace(_FIELD, obstacles=balls), usual
    zones = {f"Z{i}": Ellipsoid((*spot, spot[0] % 20), 9) for i, spot in enumerate(spots[:100])}
    far, room = Box((380, 380, 0), (399, 399, 20)), Box((-1, -1, -1), (400, 400, 20))
    sky = replace(_FIELD, start=(0, 0, 0), workspace=room, regions={"Far": far, **zones})
    yield "100 round keep-outs in 3-D", replace(sky, task=f"F Far & G !({'|'.join(zones)})"), usual
    tiles = [
        Box((x - 1, y - 1), (x + 1.5, y + 1.5)) for x, y in product(range(0, 400, 2), repeat=2)
    ]
    yield "40,000 free regions", replace(_FIELD, free=tiles), usual
    hazards = {f"H{i}": Box(spot, spot + 1) for i, spot in enumerate(spots[:2000])}
    task, regions = f"F Far & G !({' | '.join(hazards)})", {**_FIELD.regions, **hazards}
    yield "2,000 keep-outs", replace(_FIELD, task=task, regions=regions), usual
    planes = " & ".join(f"x <= {400 + i}" for i in range(7000))
    yield "7,000 inequalities", replace(_FIELD, task=f"F Far & G ({planes})"), usual
    choices = " | ".join(f"F[0,{300 + i}] Far" for i in range(400))
    yield "400 choices", replace(_FIELD, task=choices), usual
    specks = np.zeros((2000, 2000), bool)
    specks[tuple((5 * spots[:16_000]).astype(int).T)] = True
    grid = GridMap(blocked=specks, resolution=0.2, origin=(-1, -1, 0))
    yield "A speckled grid of 2000x2000", replace(_FIELD, map=grid), usual
    track = Trajectory(np.stack([spots[:-1], spots[1:]], axis=1), np.ones(len(spots) - 1))
    yield "A warm start of 99,999 segments", _FIELD, Options(warm_start=track, segments=300)
    yield "The generated cave", cave_scenario(0), usual
    for name, make in {**TASKS, **WORLDS}.items():
        yield name, make(), usual
