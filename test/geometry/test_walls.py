"""An index that was mended after each change must be as good as a fresh one."""

from dataclasses import replace

import numpy as np
import pytest

from stl_admm_planner import GridMap, VoxelMap
from stl_admm_planner.certificate.map_clearance import point_clearance
from stl_admm_planner.geometry import walls
from stl_admm_planner.maps.voxel_walls import blocked_cubes, blocked_cubes_near


def cubes_of(cells):
    """Blocks of two by two by two where they are full, and single cells elsewhere."""
    full = cells.reshape(20, 2, 15, 2, 4, 2).all(axis=(1, 3, 5))
    rest = cells & ~full.repeat(2, 0).repeat(2, 1).repeat(2, 2)
    large, small = 2 * np.argwhere(full), np.argwhere(rest)
    return np.vstack([np.insert(large, 3, 2, axis=1), np.insert(small, 3, 1, axis=1)]) - [
        9,
        4,
        1,
        0,
    ]


def world_of(kind, state):
    if kind == "grid":
        return GridMap(blocked=state[..., 0].T == 1, resolution=0.1, origin=(-0.9, -0.4, 0.0))
    free = cubes_of(state == 0) if kind == "octomap" else None
    return VoxelMap(resolution=0.1, occupied=cubes_of(state == 1), free=free)


@pytest.mark.parametrize("kind", ["grid", "cloud", "octomap"])
@pytest.mark.parametrize("seed", range(3))
def test_a_mended_index_gives_the_distances_of_a_fresh_one(kind, seed, monkeypatch):
    rng, made, make = np.random.default_rng(seed), [], walls._index
    monkeypatch.setattr(walls, "_index", lambda points: made.append(1) or make(points))
    state = rng.choice(3, (40, 30, 8), p=[0.86, 0.1, 0.04])  # free, occupied or unknown
    world, mended = world_of(kind, state), 0
    walls.walls_of(world)
    for _ in range(20):
        for _ in range(rng.integers(1, 3)):  # not every map is asked for its walls
            corner = rng.integers(state.shape) * [1, 1, kind != "grid"]
            state[tuple(map(slice, corner, corner + rng.integers(1, 5, 3)))] = rng.integers(3)
            old, world = world, world_of(kind, state)
            walls.succeed(old, world)
        before = len(made)
        walls.walls_of(world)
        mended += len(made) == before
        fresh = replace(world)
        points = 0.1 * (corner - [9, 4, 1] + rng.uniform(-3, 7, (40, 3)))
        for point in points[:, : 2 if kind == "grid" else 3]:
            assert point_clearance(world, point) == pytest.approx(point_clearance(fresh, point))
    assert mended >= 5


def test_the_blocked_cubes_near_a_box_are_those_of_the_whole_map_that_touch_it():
    rng = np.random.default_rng(0)
    world = world_of("octomap", rng.choice(3, (40, 30, 8), p=[0.86, 0.04, 0.1]))
    every = blocked_cubes(world)
    for lower in rng.integers(-30, 50, (30, 3)) * [0.5, 0.5, 0.1]:
        upper = lower + rng.integers(1, 20, 3) / 2
        touching = every[((every[:, 0] <= upper) & (lower <= every[:, 1])).all(axis=1)]
        assert sorted(blocked_cubes_near(world, lower, upper).tolist()) == sorted(touching.tolist())
