from itertools import pairwise

import numpy as np
import pytest
from trimesh.triangles import closest_point

from stl_admm_planner.certificate import certify
from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.shapes import Box
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.geometry.worlds import GridMap, MeshMap, RegionMap, VoxelMap
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.validation import validate

GRID = GridMap(blocked=np.array([[0, 0, 1, 0], [0, 0, 1, 0], [0, 1, 0, 0]], bool), resolution=1)
SHEET = MeshMap(
    vertices=np.array([[0.0, 0, 0], [2, 0, 2], [2, 2, 2], [0, 2, 0]]),
    faces=np.array([[0, 1, 2], [0, 2, 3]]),
)
CLOUD = VoxelMap(resolution=1, occupied=np.array([[0, 0, 0, 2], [4, 4, 4, 1]]))
OCTREE = VoxelMap(resolution=1, occupied=np.zeros((0, 4), int), free=CLOUD.occupied)
SAVED = RegionMap(regions=(Box([0, 0], [1, 1]),), radius=0.1)


def faults(world, trajectory, radius):
    scenario = Scenario(task="true", start=trajectory(0), map=world, radius=radius)
    return [fault for fault in certify(scenario, trajectory).faults if "of map" in fault]


def box_distance(points, lower, size):
    gaps = np.maximum(lower - points[:, None], points[:, None] - lower - size)
    return np.linalg.norm(gaps.clip(0), axis=2).min()


def random_case(kind, rng):
    """A map, control points in it, and the distance from points to what is blocked."""
    if kind == "mesh":
        corners = rng.uniform(0, 8, (20, 1, 3)) + rng.normal(size=(20, 3, 3))
        world = MeshMap(vertices=corners.reshape(-1, 3), faces=np.arange(60).reshape(-1, 3))

        def distance(points):
            points = np.repeat(points, 20, axis=0)
            feet = closest_point(np.tile(corners, (len(points) // 20, 1, 1)), points)
            return np.linalg.norm(feet - points, axis=1).min()

        return world, rng.uniform(2, 6, (6, 3)), distance
    blocked = rng.random((8,) * (2 if kind == "grid" else 3)) < 0.05
    cells = np.argwhere(np.pad(blocked, 1, constant_values=True)) - 1
    points = rng.uniform(1, 7, blocked.ndim) + rng.uniform(-1.5, 1.5, (6, blocked.ndim))
    if kind == "grid":
        turn = np.array([[np.cos(2), -np.sin(2)], [np.sin(2), np.cos(2)]])
        world = GridMap(blocked=blocked.T, resolution=1, origin=(5, 5, 2))
        return world, points @ turn.T + 5, lambda at: box_distance((at - 5) @ turn, cells, 1)
    free = np.pad(np.argwhere(~blocked), ((0, 0), (0, 1)), constant_values=1)
    world = VoxelMap(resolution=1, occupied=free[:0], free=free)
    return world, points, lambda at: box_distance(at, cells, 1)


@pytest.mark.parametrize("kind", ["grid", "mesh", "voxels"])
def test_the_verdict_turns_at_the_sampled_clearance(kind):
    rng = np.random.default_rng(1)
    for _ in range(20):
        world, points, distance = random_case(kind, rng)
        curve = Trajectory([points], [1])
        clearance = distance(curve(np.linspace(0, 1, 600)))
        assert faults(world, curve, clearance + 1e-6)
        assert clearance < 0.03 or not faults(world, curve, clearance - 0.02)


@pytest.mark.parametrize(
    ("world", "waypoints", "clear"),
    [
        (GRID, [[0, 0], [2, 0], [2, 2], [1, 2], [1, 3], [0, 3]], True),
        (GRID, [[1, 1], [3.5, 1]], False),
        (GRID, [[1, 0], [3.5, 0]], False),
        (GRID, [[1.5, 1.5], [2, 2], [2.5, 2.5]], False),
        (GRID, [[9, 9], [9, 8]], False),
        (SHEET, [[1, 1, 2], [1, 1, 1], [0.5, 1.5, 0.5], [1, 1, 2]], True),
        (SHEET, [[1, 1, 1], [1, 1, 0]], True),
        (SHEET, [[1, 1, 2], [1, 1, 1], [1, 1, 0]], False),
        (SHEET, [[1, 1, 2], [1, 1, 1], [0.5, 1.5, 0.5], [1, 1, 0]], False),
        (CLOUD, [[2, 1, 1], [2, 3, 3]], True),
        (CLOUD, [[1, 1, 1], [1, 1, 1.5]], False),
        (CLOUD, [[3, 3, 3], [3, 3, 6]], False),
        (OCTREE, [[0, 0, 0], [2, 2, 2]], True),
        (OCTREE, [[1, 1, 1], [1, 2.1, 1]], False),
        (SAVED, [[0, 0], [1, 1]], True),
        (SAVED, [[0, 0], [1, 1.001]], False),
    ],
)
def test_a_point_may_touch_but_not_cross(world, waypoints, clear):
    points = [[here] * 3 + [there] * 3 for here, there in pairwise(waypoints)]
    assert (not faults(world, Trajectory(points, [1] * len(points)), 0)) == clear


@pytest.mark.parametrize(
    ("world", "start", "radius", "message"),
    [
        (GRID, [1, 1, 1], 0, "map is 2-D, but start is 3-D"),
        (GRID, [-2, 1], 0, "start: is 2 m off map"),
        (GRID, [2.25, 1], 0, "unknown part of map, 0.25 m from free space"),
        (GRID, [1.75, 1], 0.3, "0.25 m from a blocked part of map: 0.05 m short"),
        (SHEET, [1, 2.4, 1], 0.9, "0.5 m short"),
        (CLOUD, [1, 1, 1.5], 0, "0.5 m from free space"),
        (CLOUD, [3, 3, 7], 0, "2 m off map"),
        (OCTREE, [3, 1, 1], 0, "1 m from free space"),
        (SAVED, [0, 2], 0, "1 m outside the regions"),
        (SAVED, [0, 0], 0.2, "was made for 0.1 m"),
    ],
)
def test_a_start_that_the_map_rules_out_is_refused(world, start, radius, message):
    with pytest.raises(InputError, match=message):
        validate(Scenario(task="true", start=start, map=world, radius=radius))
