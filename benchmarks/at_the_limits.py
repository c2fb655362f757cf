"""One mission just within each limit on size."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product

import numpy as np

from stl_admm_planner import (
    Box,
    Ellipsoid,
    GridMap,
    Limits,
    MeshMap,
    Polytope,
    RegionMap,
    Scenario,
    Trajectory,
    VoxelMap,
)
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.runtime import size_limits as most

_ROOM = Scenario(
    task="F A",
    start=(1, 1),
    workspace=Box((0, 0), (400, 400)),
    regions={"A": Box((390, 390), (399, 399)), "B": Box((0, 0), (9, 9))},
    limits=Limits(velocity=5, acceleration=3),
)
_HALL = Scenario(
    task="true", start=(1, 1, 1), goal=(9, 9, 2), workspace=Box((0, 0, 0), (10, 10, 5))
)


def _spots(count: int) -> list[Shape]:
    return [Box(at, at + 0.3) for at in np.random.default_rng(0).uniform(10, 380, (count, 2))]


def _each(part: str, count: int, join: str = " & ") -> Scenario:
    regions = {**_ROOM.regions, **{f"R{i}": spot for i, spot in enumerate(_spots(count))}}
    return replace(_ROOM, regions=regions, task=join.join(part.format(i=i) for i in range(count)))


def _tiles() -> list[Shape]:
    side = int(most.MAX_SHAPES**0.5)
    return [
        Box(1.3 * np.array(at), 1.3 * np.array(at) + 1.5) for at in product(range(side), repeat=2)
    ]


def _round_polytope() -> Polytope:
    points = np.random.default_rng(0).normal(size=(most.MAX_VERTICES, 3))
    return Polytope.from_vertices(2 * points / np.linalg.norm(points, axis=1)[:, None] + (5, 5, 2))


def _long_track() -> Scenario:
    corners = 5 + 4.5 * np.sin(np.arange(most.MAX_TRACK_SEGMENTS + 1)[:, None] * [0.01, 0.013])
    points = np.linspace(corners[:-1], corners[1:], most.MAX_TRACK_DEGREE + 1, axis=1)
    flown = Trajectory(points, np.full(len(points), 0.1))
    return replace(_ROOM, task="F A & G (B -> F !B)", flown=flown, start=corners[-1])


def _grid() -> Scenario:
    blocked = np.zeros((int(most.MAX_GRID_CELLS**0.5),) * 2, bool)
    blocked[200::400, 200::400] = True
    return replace(_ROOM, map=GridMap(blocked=blocked, resolution=0.05), radius=0.2)


def _floor() -> Scenario:
    side = int((most.MAX_TRIANGLES / 2) ** 0.5)
    x, y = np.mgrid[: side + 1, : side + 1].reshape(2, -1)
    at = np.flatnonzero((x < side) & (y < side))[:, None]
    faces = np.concatenate([np.add(at, (0, 1, side + 1)), np.add(at, (1, side + 1, side + 2))])
    return replace(
        _HALL, map=MeshMap(vertices=np.column_stack([x, y, 0 * x]) / side * 10, faces=faces)
    )


def _cubes() -> Scenario:
    x, y = np.mgrid[: int(most.MAX_VOXELS**0.5), : int(most.MAX_VOXELS**0.5)].reshape(2, -1)
    cubes = np.column_stack([x, y, 0 * x, 0 * x + 1])
    return replace(_HALL, map=VoxelMap(resolution=0.1, occupied=cubes))


TASKS: dict[str, Callable[[], Scenario]] = {
    "A task of 100,000 characters": lambda: replace(_ROOM, task="B & " * 24_999 + "F A "),
    "320 levels": lambda: replace(_ROOM, task="F (B & " * 159 + "F A" + ")" * 159),
    "Nearly 100,000 terms": lambda: replace(_ROOM, task="!(" + "A U B U " * 6 + "A)"),
    "1,000 visits": lambda: _each("F R{i}", 1000),
    "61 clocks": lambda: _each("F G[0,1] R{i}", 61),
    "500 operators": lambda: replace(
        _ROOM, task=" & ".join(f"F[0,{500 + i}] A" for i in range(500))
    ),
    "4,096 ways to begin": lambda: _each("(G !R{i} | G[0,5] B)", 12),
    "Nearly 1,500 states": lambda: replace(
        _ROOM, task="F (" + " & ".join(f"F[{i},{300 + i}] {'AB'[i % 2]}" for i in range(6)) + ")"
    ),
    "10,000 regions": lambda: (lambda s: replace(s, task=f"F A & G !({s.task})"))(
        _each("R{i}", 9998, "|")
    ),
    "A solid of 250 vertices": lambda: replace(_HALL, obstacles=[_round_polytope()], radius=0.1),
    "A keep-out of 250 vertices": lambda: replace(
        _HALL, regions={"A": _round_polytope()}, task="G !A"
    ),
    "Times of 1e12": lambda: replace(_ROOM, task="F[0,1e12] G[0,1e12] A", horizon=1e12),
    "Coordinates of 1e12": lambda: replace(
        _ROOM, workspace=Box((-1e12, -1e12), (1e12, 1e12)), obstacles=[Ellipsoid((-5e11, 0), 4e11)]
    ),
    "Limits of 1e-9 and 1e12": lambda: replace(_ROOM, limits=Limits(velocity=1e-9, jerk=1e12)),
}
WORLDS: dict[str, Callable[[], Scenario]] = {
    "100,000 obstacles": lambda: replace(_ROOM, obstacles=_spots(most.MAX_SHAPES)),
    "100,000 free regions": lambda: replace(_ROOM, free=_tiles()),
    "A cover of 100,000 regions": lambda: replace(
        _ROOM, map=RegionMap(regions=tuple(_tiles()), radius=0)
    ),
    "A flown track of 100,000 segments": _long_track,
    "A grid of 64,000,000 cells": _grid,
    "A mesh of 5,000,000 triangles": _floor,
    "20,000,000 cubes": _cubes,
}
