from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from stl_admm_planner import (
    Box,
    GridMap,
    InputError,
    Limits,
    Options,
    Planner,
    Scenario,
    VoxelMap,
    plan,
)
from stl_admm_planner.maps import map_cover
from stl_admm_planner.maps.cover import cover_of
from stl_admm_planner.maps.lattice import coordinates
from stl_admm_planner.planning.warmup import warm_up

LIMITS = Limits(velocity=1.0, acceleration=5.0)


@pytest.fixture
def fresh(monkeypatch):
    """Lists the covers that are made from nothing."""
    warm_up(maps=True)
    made, make = [], map_cover.cover_lattice
    monkeypatch.setattr(map_cover, "cover_lattice", lambda *a: made.append(1) or make(*a))
    return made


def assert_clear(cover, blocked, radius):
    """Every upright box keeps the radius from each blocked unit cell, and from all beyond them."""
    cells, sets = np.argwhere(np.pad(blocked, 1, constant_values=True)) - 1, cover.sets
    for box in np.flatnonzero(np.diff(sets.start) == 2 * blocked.ndim):
        lower, upper = sets.lower[box, : blocked.ndim], sets.upper[box, : blocked.ndim]
        gaps = np.maximum(cells - upper, lower - cells - 1)
        assert gaps.max(axis=1).min() > 0
        assert np.linalg.norm(gaps.clip(0), axis=1).min() >= radius - 1e-9


def scribble(rng, blocked, longest):
    """Block or free a random box, away from the rim and from the two ends."""
    corner = rng.integers(1, np.array(blocked.shape) - 1)
    stop = np.minimum(corner + rng.integers(1, longest, blocked.ndim), np.array(blocked.shape) - 1)
    blocked[tuple(map(slice, corner, stop))] = rng.random() < 0.5
    blocked[(slice(1, 12),) * blocked.ndim] = blocked[(slice(-12, -1),) * blocked.ndim] = False


@pytest.mark.parametrize("seed", range(6))
def test_an_updated_grid_is_measured_as_a_fresh_one_and_its_boxes_are_clear(seed, fresh):
    rng, cache = np.random.default_rng(seed), map_cover.CoverCache()
    blocked, radius = np.zeros((90 + seed, 120), bool), [0, 0.7, 1.5, 3, 3.6, 4][seed]
    blocked[30:70, 30:90] = True
    workspace = Box((0, 0), (110, 85)) if seed == 2 else None
    for _ in range(25):
        for _ in range(rng.integers(1, 4)):
            scribble(rng, blocked, 25)
        world = GridMap(blocked=blocked, resolution=1.0)
        hop = Scenario(task="true", map=world, start=(6, 6), radius=radius, workspace=workspace)
        assert_clear(cover_of(hop, "boxes", cache=cache), blocked.T, radius)
    assert len(fresh) <= 5
    assert open_places(cache) == open_places(afresh(hop))


def afresh(scenario):
    cover_of(scenario, "boxes", cache=(cache := map_cover.CoverCache()))
    return cache


def open_places(cache):
    cover = cache._prepared[0].cover
    return set(map(tuple, coordinates(cover.survey.lattice, np.flatnonzero(cover.is_open))))


def voxels(blocked, seen):
    """The blocked cells as occupied cubes, or else as what lies outside the free ones."""
    cubes = np.pad(np.argwhere(blocked != seen), [(0, 0), (0, 1)], constant_values=1)
    if seen:
        return VoxelMap(resolution=1.0, occupied=np.zeros((0, 4), int), free=cubes)
    return VoxelMap(resolution=1.0, occupied=cubes)


@pytest.mark.parametrize(("seed", "seen"), list(product(range(2), [False, True])))
def test_an_updated_voxel_map_opens_all_that_a_fresh_one_does(seed, seen, fresh):
    rng, cache = np.random.default_rng(seed), map_cover.CoverCache()
    blocked, radius = np.pad(np.zeros((50, 40, 14), bool), 1, constant_values=True), 0.6 + seed
    for _ in range(12):
        scribble(rng, blocked, 10)
        hop = Scenario(task="true", map=voxels(blocked, seen), start=(6, 6, 6), radius=radius)
        assert_clear(cover_of(hop, "boxes", cache=cache), blocked, radius)
    assert len(fresh) <= 4
    assert open_places(cache) >= open_places(afresh(hop))


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_door_that_opens_is_taken_and_one_that_closes_is_not(dimension, fresh):
    blocked = np.pad(np.zeros((80, 100, 10)[:dimension], bool), 1, constant_values=True)
    blocked[40:42, :85] = True
    ends = {"start": (10, 10, 6)[:dimension], "goal": (70, 10, 6)[:dimension]}
    hop, planner = Scenario(task="true", radius=1.0, limits=LIMITS, **ends), Planner()
    durations, door = [], (slice(40, 42), slice(6, 14), slice(1, -1))[:dimension]
    for is_shut in (True, False, True):
        blocked[door] = is_shut
        grid = dimension == 2
        planner.update_map(GridMap(blocked=blocked.T, resolution=1) if grid else voxels(blocked, 0))
        durations.append(planner.plan(hop).trajectory.duration)
    assert durations[1] < 63 and min(durations[0], durations[2]) > 160
    assert len(fresh) == 1


def test_a_cover_does_not_decay_over_hundreds_of_updates(fresh):
    rng, blocked = np.random.default_rng(0), np.zeros((100, 100), bool)
    hop = Scenario(task="true", start=(6, 6), goal=(94, 94), radius=1.0, limits=LIMITS)
    planner = Planner()
    for turn in range(1, 201):
        scribble(rng, blocked, 12)
        planner.update_map(GridMap(blocked=blocked, resolution=1.0))
        result = planner.plan(hop)
        if turn % 20 == 0:
            anew = plan(replace(hop, map=planner.map))
            assert result.trajectory.duration < 1.03 * anew.trajectory.duration
    assert len(fresh) < 10 + 20


@pytest.mark.parametrize("seed", range(4))
def test_boxes_alone_reach_a_goal_as_doors_open_and_close(seed, fresh):
    rng, blocked = np.random.default_rng(seed), np.zeros((120, 120), bool)
    blocked[:, 39:41] = blocked[:, 79:81] = True
    planner = Planner()
    for _ in range(8):
        for wall in (39, 79):
            door = rng.integers(5, 105)
            blocked[:, wall : wall + 2] = True
            blocked[door : door + 6, wall : wall + 2] = False
        planner.update_map(GridMap(blocked=blocked, resolution=1.0))
        goal = (rng.uniform(83, 118), rng.uniform(2, 118))
        hop = Scenario(task="true", start=(6, 6), goal=goal, radius=1.0, limits=LIMITS)
        assert planner.plan(hop, Options(cover="boxes")).status == "success"
    assert len(fresh) <= 2


def test_a_grid_that_grows_or_moves_is_covered_afresh():
    hop = Scenario(task="true", start=(3, 3), goal=(25, 8), radius=0.5, limits=LIMITS)
    planner = Planner(GridMap(blocked=np.zeros((12, 30), bool), resolution=1.0))
    assert planner.plan(hop).status == "success"
    for origin, goal in [((0, 0, 0), (45, 8)), ((-20, 0, 0), (-15, 8))]:
        planner.update_map(GridMap(blocked=np.zeros((12, 50), bool), resolution=1, origin=origin))
        assert planner.plan(replace(hop, goal=goal)).status == "success"


def test_an_update_must_be_a_map():
    with pytest.raises(InputError, match="GridMap"):
        Planner().update_map(np.zeros((3, 3)))
