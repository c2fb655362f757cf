"""Seeded random nested tasks, each met by a random trajectory within the robot's limits."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from stl_admm_planner.certificate import certify
from stl_admm_planner.geometry.shapes import Box
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Limits, Scenario

NAMES = "ABCD"
SPEED, ACCELERATION = 2.0, 4.0


def nested_mission(seed: int) -> tuple[Scenario, Trajectory]:
    """A mission in an open room, and its witness. Staying at the start does not meet the task."""
    rng = np.random.default_rng(seed)
    while True:
        centres, sizes = rng.uniform(1.5, 8.5, (4, 2)), rng.uniform(0.6, 1.8, (4, 2))
        stops = centres[rng.integers(4, size=rng.integers(3, 8))] + rng.uniform(-0.3, 0.3, 2)
        witness = through(np.concatenate([rng.uniform(1, 9, (1, 2)), stops]), rng)
        start = witness.control_points[0, 0]
        room = Scenario(
            task="true",
            start=tuple(start.tolist()),
            workspace=Box((0, 0), (10, 10)),
            regions={n: Box(c - s, c + s) for n, c, s in zip(NAMES, centres, sizes, strict=True)},
            horizon=float(np.ceil(witness.duration)),
            limits=Limits(velocity=SPEED, acceleration=ACCELERATION),
        )
        resting = Trajectory(np.tile(start, (1, 6, 1)), [1.0])
        for _ in range(30):
            parts = [random_task(rng, int(rng.integers(2, 4))) for _ in range(rng.integers(1, 3))]
            scenario = replace(room, task=" & ".join(parts))
            if certify(scenario, witness).spatial > 0.02 and certify(scenario, resting).faults:
                return scenario, witness


def through(stops: Floats, rng: np.random.Generator) -> Trajectory:
    """Rest-to-rest quintics between the stops, with a pause at each."""
    points, durations = [], []
    for here, there in pairwise(stops):
        length = float(np.linalg.norm(there - here))
        least = max(1.875 * length / SPEED, np.sqrt(5.78 * length / ACCELERATION), 0.5)
        points += [[here] * 3 + [there] * 3, [there] * 6]
        durations += [least * rng.uniform(1.0, 1.3), rng.uniform(0.1, 3.0)]
    return Trajectory(points, durations)


def random_task(rng: np.random.Generator, depth: int) -> str:
    if depth == 0:
        return "!" * (rng.random() < 0.25) + str(rng.choice(list(NAMES)))
    operator = str(rng.choice(["F", "F", "F", "G", "G", "U", "&", "|", "->"]))
    first = int(rng.choice([0, 0, 0, 1, 3, 6]))
    window = f"[{first},{first + rng.choice([1, 2, 4, 8, 15])}]" if rng.random() < 0.85 else ""
    left = "" if operator in "FG" else random_task(rng, int(rng.integers(depth))) + " "
    text = f"({left}{operator}{window * (operator in 'FGU')} {random_task(rng, depth - 1)})"
    return "!" * (rng.random() < 0.15) + text
