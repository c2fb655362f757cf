"""Continuing a mission on a `Planner`, ten times a second, as a control loop would."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from benchmarks.cases import FIVE, MODES, Scope, example
from benchmarks.figures import column, grouped, number, share, table
from benchmarks.measure import Row, clocked
from stl_admm_planner import Box, InputError, Planner, Scenario, Trajectory
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import starting_at
from stl_admm_planner.validation import validate

_PERIOD = 0.1  # seconds
_NOISE = 0.005  # metres off the plan, along each axis
_SLOWER = 0.02  # the most by which the robot's speed falls short, as a share
_CRATE, _CRATES = 0.1, 5  # half of the side of a new obstacle, in metres, and how many come


def continuing(scope: Scope) -> Iterator[Row]:
    for name, mode in product(scope.some(FIVE), MODES):
        yield from _flight(example(name, mode), np.random.default_rng(0))


def _flight(mission: Scenario, rng: np.random.Generator) -> Iterator[Row]:
    planner, flown = Planner(), None
    flight = planner.plan(mission).trajectory
    every = max(int(flight.duration / _PERIOD / _CRATES), 1)
    step = 0
    while flight is not None and flight.duration > 2 * _PERIOD:
        flown = flight.before(_PERIOD) if flown is None else flown.then(flight.before(_PERIOD))
        state, step = np.array([flight(_PERIOD, order) for order in range(3)]), step + 1
        on_plan, change = starting_at(mission, state, flown), "state" if step % every else "map"
        if change == "state":
            state[0] += rng.uniform(-_NOISE, _NOISE, mission.dimension)
            state[1] *= 1 - _SLOWER * rng.random()
            changed = starting_at(mission, state, _ending_at(flown, state[0]))
        else:
            place = rng.uniform(
                flight.control_points.min((0, 1)), flight.control_points.max((0, 1))
            )
            crate = Box(place - _CRATE, place + _CRATE)
            changed = replace(on_plan, obstacles=[*mission.obstacles, crate])
        try:
            validate(changed)
        except InputError:  # the change has put the robot in a wall
            changed = on_plan
        with clocked(row := {"change": change, "mode": mission.robustness}):
            plan = planner.plan(changed)
        yield {**row, "status": plan.status, "searched": "search" in plan.timing}
        if plan.trajectory is None:  # the change has left no plan, so fly on without it
            plan = planner.plan(changed := on_plan)
        mission, flown, flight = changed, changed.flown, plan.trajectory


def _ending_at(flown: Trajectory, place: Floats) -> Trajectory:
    points = flown.control_points.copy()
    points[-1, -1] = place
    return Trajectory(points, flown.durations)


def continuing_table(rows: list[Row]) -> str:
    def line(name: str, some: list[Row]) -> list[object]:
        times = np.quantile(column(some, "wall"), [0.5, 0.9, 0.99])
        return [name, share(some), sum(column(some, "searched")), *map(number, 1e3 * times)]

    groups = {f"Robustness: {mode}": some for mode, some in grouped(rows, "mode").items()}
    groups |= {f"Changed: {what}": some for what, some in grouped(rows, "change").items()}
    lines = (line(*each) for each in {**groups, "All": rows}.items())
    return table("Replans | Planned | Searched anew | Median, ms | 90%, ms | 99%, ms", lines)
