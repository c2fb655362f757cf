import gc
import weakref
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest
import trimesh
from scipy import ndimage
from scipy.sparse.csgraph import connected_components

from stl_admm_planner.api import plan as plan_scenario
from stl_admm_planner.geometry.shapes import Box, Ellipsoid, Polytope
from stl_admm_planner.geometry.worlds import GridMap, MeshMap, RegionMap, VoxelMap
from stl_admm_planner.maps import map_cover
from stl_admm_planner.maps.cover import cover_of
from stl_admm_planner.options import Options
from stl_admm_planner.scenario import Limits, Scenario


def cover(world, start, refinement=0, cache=None, **fields):
    scenario = Scenario(task="true", map=world, start=tuple(start), **fields)
    deep = scenario.robustness == "spatial"
    return cover_of(scenario, "boxes", refinement=refinement, to_the_wall=deep, cache=cache)


def holders(sets, point):
    excess = sets.rows[:, : len(point)] @ point - sets.rows[:, 3]
    return np.flatnonzero(np.maximum.reduceat(excess, sets.start[:-1]) <= 1e-7)


def joins(result, a, b):
    """Whether regions that overlap in volume lead from one point to another."""
    sets, dimension = result.sets, result.dimension
    shared = np.minimum(sets.upper[:, None], sets.upper) - np.maximum(
        sets.lower[:, None], sets.lower
    )
    meets = (shared[..., :dimension] > 1e-9).all(axis=2)
    for cut in np.flatnonzero(np.diff(sets.start) > 2 * dimension):
        rows = sets.rows[sets.start[cut] : sets.start[cut + 1]]
        inner = samples(Polytope(rows[:, :dimension], rows[:, 3]), 2000)
        meets[cut] = meets[:, cut] = False
        meets[cut, np.concatenate([holders(sets, point) for point in inner])] = True
    parts = connected_components(meets, directed=False)[1]
    return bool(set(parts[holders(sets, a)]) & set(parts[holders(sets, b)]))


def samples(shape, count=60):
    """A shape's vertices, and points of it that crowd towards its edges."""
    if isinstance(shape, Box):
        corners = np.array(list(product(*np.transpose(shape.bounds()))))
    else:
        corners = shape.vertices
    weights = np.random.default_rng(0).dirichlet(np.full(len(corners), 0.2), count)
    return np.concatenate([corners, weights @ corners])


def cover_samples(result):
    return np.concatenate([samples(shape) for shape in result.regions()])


def cube_distance(points, lower, side=1):
    gaps = np.maximum(np.maximum(lower - points[:, None], points[:, None] - lower - side), 0)
    return np.linalg.norm(gaps, axis=2).min(axis=1)


def blocked_cells(blocked):
    walled = np.pad(blocked.T, 1, constant_values=True)
    return np.argwhere(walled) - 1


def blobs(rng, shape, share):
    noise = ndimage.gaussian_filter(rng.normal(size=shape), 2)
    return noise > np.quantile(noise, 1 - share)


def at_the_margin(rng, cells, size, radius):
    """A random point that is exactly `radius` from the nearest cell."""
    while True:
        point = rng.uniform(0, size, cells.shape[1])
        offsets = point - np.clip(point, cells, cells + 1)
        away = min(offsets, key=np.linalg.norm)
        if np.linalg.norm(away) > radius + 1:
            return point - away + radius * away / np.linalg.norm(away), point


@pytest.mark.parametrize("seed", range(6))
def test_a_turned_grid_s_cover_keeps_the_radius_and_holds_a_start_at_the_margin(seed):
    rng = np.random.default_rng(seed)
    blocked, radius, yaw = blobs(rng, (40, 40), 0.2), rng.uniform(0, 2) * (seed > 0), float(seed)
    turn = np.array([[np.cos(yaw), -np.sin(yaw)], [np.sin(yaw), np.cos(yaw)]])
    world = GridMap(blocked=blocked, resolution=0.1, origin=(3, -2, yaw))
    cells = blocked_cells(blocked)
    start = 0.1 * turn @ at_the_margin(rng, cells, 40, radius)[0] + (3, -2)
    result = cover(world, start, seed % 3, radius=0.1 * radius)
    points = (cover_samples(result) - (3, -2)) @ turn / 0.1
    assert cube_distance(points, cells).min() >= radius - 1e-9
    assert cube_distance(points, cells + 1e-6, 1 - 2e-6).min() > 0
    assert len(holders(result.sets, start))


@pytest.mark.parametrize("seed", range(8))
def test_what_a_grid_connects_its_cover_connects(seed):
    rng = np.random.default_rng(seed)
    blocked, radius = blobs(rng, (60, 60), 0.25), rng.uniform(0, 1.2)
    world, cells = GridMap(blocked=blocked, resolution=1.0), blocked_cells(blocked)
    points = np.argwhere(np.ones((60, 60))) + 0.5
    parts = ndimage.label((cube_distance(points, cells) >= radius + 1).reshape(60, 60))[0].ravel()
    for first in rng.choice(np.flatnonzero(parts), 8):
        start, goal = points[first], points[rng.choice(np.flatnonzero(parts == parts[first]))]
        assert joins(cover(world, start, goal=goal, radius=radius), start, goal)


@pytest.mark.parametrize(("angle", "radius"), list(product((0, 0.3, np.pi / 4), (0.0, 1.5, 2.2))))
def test_a_passage_two_cells_wider_than_the_robot_stays_open(angle, radius):
    along = np.array([np.cos(angle), np.sin(angle)])
    across, middle = np.array([-along[1], along[0]]), np.array([25.3, 25.0 + (radius + 1) % 1])
    centres = np.argwhere(np.ones((50, 50)))[:, ::-1] + 0.5 - middle
    in_passage = np.abs(centres @ across) < radius + 1 + np.abs(across).sum() / 2 - 1e-9
    blocked = ~in_passage & (np.abs(centres @ along) < 10)
    world = GridMap(blocked=blocked.reshape(50, 50), resolution=1.0)
    start, goal = middle - 17 * along, middle + 17 * along
    assert joins(cover(world, start, goal=goal, radius=radius), start, goal)


@pytest.mark.parametrize(("seed", "known"), list(product(range(2), (False, True))))
def test_a_voxel_cover_is_clear_and_connected(seed, known):
    rng = np.random.default_rng(seed)
    blocked, radius = np.pad(blobs(rng, (16,) * 3, 0.12), 1, constant_values=True), 0.4 + seed / 2
    cells = np.argwhere(blocked) - 5
    occupied, free = (np.insert(np.argwhere(b) - 5, 3, 1, axis=1) for b in (blocked, ~blocked))
    if known:  # most of what is blocked is then only unknown
        world = VoxelMap(resolution=1.0, occupied=occupied[::7], free=free)
    else:
        world = VoxelMap(resolution=1.0, occupied=occupied)
    points = np.argwhere(np.ones(blocked.shape)) - 4.5
    parts = ndimage.label((cube_distance(points, cells) >= radius + 1).reshape(blocked.shape))[0]
    largest = points[parts.ravel() == np.bincount(parts[parts > 0]).argmax()]
    start, goal = largest[0], largest[-1]
    result = cover(world, start, goal=goal, radius=radius)
    assert cube_distance(cover_samples(result)[::3], cells).min() >= radius - 1e-9
    assert joins(result, start, goal)


def test_large_free_cubes_hide_no_unknown_space():
    free = np.array([(0, 0, 0, 8), (8, 1, 1, 3), (11, 0, 0, 6)])
    world = VoxelMap(resolution=1.0, occupied=np.zeros((0, 4), int), free=free)
    start, goal = np.array([4.0, 4, 4]), np.array([14.0, 3, 3])
    result = cover(world, start, goal=goal, radius=0.5)
    known = np.zeros((19, 10, 10), bool)
    for x, y, z, side in free + np.array([1, 1, 1, 0]):
        known[x : x + side, y : y + side, z : z + side] = True
    assert cube_distance(cover_samples(result), np.argwhere(~known) - 1).min() >= 0.5 - 1e-9
    assert joins(result, start, goal)


def tube(ends, width):
    """An open square tube through some points."""
    ring = width / 2 * np.array([(0, -1, -1), (0, 1, -1), (0, 1, 1), (0, -1, 1)])
    quads = [
        (a + k, a + (k + 1) % 4, b + (k + 1) % 4, b + k)
        for a, b in pairwise(range(0, 4 * len(ends), 4))
        for k in range(4)
    ]
    faces = np.array(quads)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    return (np.array(ends, float)[:, None] + ring).reshape(-1, 3), faces


@pytest.mark.parametrize("radius", [0.0, 0.3])
def test_a_slanting_tube_two_cells_wider_than_the_robot_is_followed_and_not_left(radius):
    bends = [(0, 0, 0), (3, 2, 0), (6, 2, 2), (9, 0, 2)]
    vertices, faces = tube(bends, (2 * radius + 2 * 0.25) * np.hypot(3, 2) / 3)
    world = MeshMap(vertices=vertices, faces=faces, resolution=0.25)
    start, goal = np.array([0.9, 0.6, 0]), np.array([8.1, 0.6, 2])
    room = Box((0.1, -3, -3), (8.9, 5, 5))
    result = cover(world, start, goal=goal, radius=radius, workspace=room)
    points = cover_samples(result)[::5]
    distances = trimesh.proximity.closest_point_naive(trimesh.Trimesh(vertices, faces), points)[1]
    assert radius - 1e-9 <= distances.min() <= distances.max() < radius + 0.35
    assert joins(result, start, goal)


def test_a_start_at_a_mesh_s_margin_is_held_and_joined():
    vertices, faces = tube([(0, 0, 0), (6, 3, 0)], 3)
    normal = np.array([-1, 2, 0]) / np.sqrt(5)
    start, goal = np.array([3, 3, 1.2]) - 0.3 * normal, np.array([1, 0.5, 0])
    world = MeshMap(vertices=vertices, faces=faces, resolution=0.5)
    room = Box((0.1, -3, -3), (5.9, 5, 5))
    assert joins(cover(world, start, goal=goal, radius=0.3, workspace=room), start, goal)


def hall():
    """A hall with a nook that is too small for a box of its own."""
    blocked = np.zeros((200, 200), bool)
    blocked[190:] = True
    blocked[190:196, 100:106] = False
    return GridMap(blocked=blocked, resolution=0.1)


def test_a_named_region_is_reached_as_deep_as_the_walls_allow():
    regions = {"Nook": Box((9.3, 19.1), (11.3, 21.1))}
    result = cover(hall(), (5, 5), radius=0.15, regions=regions, robustness="spatial")
    assert joins(result, np.array([5, 5]), np.array([10.3, 19.45]))


def test_shapes_apply_on_top_of_a_map():
    room, post, half = Box((1, 1), (18, 15)), Ellipsoid((9, 9), 2), Box((0, 0), (12, 20))
    result = cover(hall(), (5, 5), radius=0.2, workspace=room, obstacles=[post], free=[half])
    points = cover_samples(result)
    assert min(room.depth(points).min(), -post.depth(points).max()) >= 0.2 - 1e-7
    assert half.depth(points).min() >= -1e-7
    assert len(holders(result.sets, np.array([11.9, 14.7])))


def test_a_saved_cover_acts_as_free_regions():
    world = RegionMap(regions=(Box((0, 0), (4, 1)), Ellipsoid((4, 1), 1)), radius=0.5)
    result = cover(world, (1, 0.5), radius=0.5, workspace=Box((-1, -1), (5, 5)))
    points = cover_samples(result)
    assert np.max([shape.depth(points) for shape in world.regions], axis=0).min() >= -1e-9
    assert points.max(axis=0) == pytest.approx((4.5, 2))


def test_a_crack_with_no_lattice_point_still_holds_the_start():
    world = GridMap(blocked=np.zeros((1, 9), bool), resolution=1.0)
    assert len(holders(cover(world, (4.5, 0.5), radius=0.4).sets, np.array([4.5, 0.5]))) == 1


def test_the_costly_part_is_remembered_while_the_map_lives(monkeypatch):
    made, make = [], map_cover.cover_lattice
    monkeypatch.setattr(map_cover, "cover_lattice", lambda *a: made.append(1) or make(*a))
    box = trimesh.creation.box((4, 4, 4))
    vertices = np.concatenate([box.vertices, box.vertices + np.array([4, 0, 0])])
    world = MeshMap(vertices=vertices, faces=np.vstack([box.faces, box.faces + 8]), resolution=1)
    counts, cache = [], map_cover.CoverCache()
    for start, radius in [((0, 0, 0), 0.2), ((1.7, 1, 0), 0.2), ((4, 0, 0), 0.2), ((0, 0, 0), 0.3)]:
        assert len(holders(cover(world, start, 0, cache, radius=radius).sets, np.array(start)))
        counts.append(len(made))
    assert counts == [1, 1, 2, 3]
    alive = weakref.ref(world)
    del world
    gc.collect()
    assert alive() is None


def test_a_check_that_raises_stops_the_cover():
    def check(fraction):
        if fraction > 0:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        cover_of(Scenario(task="true", map=hall(), start=(5, 5)), check=check)


def test_a_finer_cover_is_tried_when_the_coarse_one_has_no_way():
    blocked = np.zeros((20, 40), bool)
    blocked[:9, 20] = blocked[12:, 20] = True
    scenario = Scenario(
        task="true",
        map=GridMap(blocked=blocked, resolution=0.1),
        start=(1, 1),
        goal=(3, 1),
        radius=0.14,
        limits=Limits(velocity=1, acceleration=1),
    )
    assert not joins(cover_of(scenario), np.array([1, 1]), np.array([3, 1]))
    assert plan_scenario(scenario).status == "success"
    assert plan_scenario(replace(scenario, radius=0.16)).status == "infeasible"


def test_remembered_polytopes_serve_a_new_mission():
    world = hall()
    for start in [(5, 5), (10.3, 19.4), (0.15, 0.15)]:
        scenario = Scenario(
            task="true", map=world, start=start, goal=(19.8, 18.8), radius=0.15, horizon=60
        )
        assert plan_scenario(scenario, Options(cover="polytopes")).status == "success"
