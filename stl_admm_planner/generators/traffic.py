"""Seeded teams and moving worlds that have a plan: robots that cross a floor with pillars."""

from dataclasses import replace
from itertools import product

import numpy as np

from stl_admm_planner.geometry.moving import Moving
from stl_admm_planner.geometry.shapes import Box, Ellipsoid, Polytope, Shape
from stl_admm_planner.scenario import Limits, Scenario
from stl_admm_planner.team import Team

_PITCH = 3.0  # metres between pillars


def crossing_team(seed: int, count: int, side: int = 3) -> Team:
    """Starts and goals lie at the aisles' crossings, where a robot at rest blocks no aisle.

    The carts stop at last, away from the crossings, and pass none. So the robots could wait for
    that, and then fly one at a time.
    """
    rng = np.random.default_rng(seed)
    dimension, radius = 2 + seed % 3 // 2, rng.uniform(0.1, 0.22)

    def lifted(point: object, z: float) -> list[float]:
        return [*np.array(point, float).tolist(), z][:dimension]

    def shape(centre: object, size: float, z: float) -> Shape:
        middle, kind = np.array(lifted(centre, z)), rng.integers(3)
        if kind == 2:
            return Polytope.from_vertices(
                middle + size * np.vstack([np.eye(dimension), -np.eye(dimension)])
            )
        return Ellipsoid(middle, size) if kind else Box(middle - size, middle + size)

    nodes = _PITCH * np.array(list(product(range(side + 1), repeat=2)))
    middles = _PITCH * (np.array(list(product(range(side), repeat=2))) + 0.5)
    pillars = [
        Box(lifted(at - 0.5, -1), lifted(at + 0.5, 4)) for at in middles if rng.random() < 0.7
    ]
    carts = []
    for at in rng.permutation(middles)[: seed % 4]:  # each goes to and fro across an aisle
        way = _PITCH * np.array(lifted(np.eye(2)[rng.integers(2)], 0.0))
        times = rng.uniform(1.5, 4, 5).cumsum()
        carts.append(
            Moving(shape(at, 0.4, 1.0), [[t, *way * (k % 2)] for k, t in enumerate(times)])
        )
    world = Scenario(
        task="true",
        start=(),
        workspace=Box(lifted((-1, -1), 0), lifted((side * _PITCH + 1,) * 2, 3)),
        obstacles=pillars,
        moving_obstacles=carts,
        radius=radius,
        limits=Limits(velocity=rng.uniform(1, 3), acceleration=[None, 2.0, 4.0][rng.integers(3)]),
    )
    places = np.concatenate([nodes - 0.4, nodes + 0.4])
    starts, goals = (
        rng.permutation(places[k * len(nodes) :][: len(nodes)])[:count] for k in (0, 1)
    )
    robots = {
        f"r{k}": replace(world, start=lifted(start, 1.0), goal=lifted(goal, 1.0))
        for k, (start, goal) in enumerate(zip(starts, goals, strict=True))
    }
    return Team(robots=robots, downwash=2.0)
