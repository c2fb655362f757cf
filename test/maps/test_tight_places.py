"""Where the robot fits, the cover is refined until it has a way."""

from dataclasses import replace

import numpy as np
import pytest
from certified import planned

from stl_admm_planner import (
    Box,
    Ellipsoid,
    GridMap,
    InputError,
    Limits,
    Polytope,
    Scenario,
    VoxelMap,
    plan,
)

LIMITS = Limits(velocity=2, acceleration=3)
HALL = Scenario(
    task="true", start=(1, 5), goal=(9, 5), workspace=Box((0, 0), (10, 10)), limits=LIMITS
)


def heading(seed, dimension):
    way = np.random.default_rng(seed).normal(size=dimension)
    return way / np.linalg.norm(way)


@pytest.mark.parametrize("role", ["obstacle", "keep-out"])
@pytest.mark.parametrize("overlap", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_a_spot_beside_a_large_ball(seed, overlap, role):
    dimension, radius = 2 + seed % 2, 0.1 * (seed > 2 and role == "obstacle")
    way, ball = heading(seed, dimension), Ellipsoid(np.zeros(dimension), 20)
    spot = Ellipsoid((20 + radius + (-0.05 if overlap else 0.11)) * way, 0.1)
    scenario = Scenario(
        task="F Spot" if role == "obstacle" else "F Spot & G !Ball",
        start=np.full(dimension, 25.0),
        workspace=Box(np.full(dimension, -30), np.full(dimension, 30)),
        obstacles=[ball] if role == "obstacle" else [],
        regions={"Spot": spot, "Ball": ball},
        radius=radius,
        limits=LIMITS,
    )
    planned(scenario)


@pytest.mark.parametrize("radius", [0.0, 0.2])
@pytest.mark.parametrize("angle", [0.1, 0.3, 0.5])
def test_a_narrow_gap_between_two_discs(angle, radius):
    across = (4.005 + radius) * np.array([np.sin(angle), np.cos(angle)])
    discs = [Ellipsoid(5 + side * across, 4) for side in (1, -1)]
    planned(HALL, obstacles=discs, radius=radius, start=(0.3, 5), goal=(9.7, 5))


@pytest.mark.parametrize("corner", [(5.3, 5.31), (5.1, 5.42)])
def test_a_diagonal_gap_between_two_boxes(corner):
    walls = [Box((0, 0), (5, 5)), Box(corner, (10, 10))]
    planned(HALL, obstacles=walls, radius=0.21, start=(1, 9), goal=(9, 1))


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_radius_rounds_a_sharp_tip(dimension):
    base = [(4.8, 0), (5.2, 0), (5, 9.2)]
    corners = base if dimension == 2 else [(*point, z) for point in base for z in (0, 3)]
    room = Box([0] * dimension, [10, 10, 3][:dimension])
    scenario = replace(
        HALL, workspace=room, obstacles=[Polytope.from_vertices(corners)], radius=0.25,
        start=[1, 5, 1][:dimension], goal=[9, 5, 1][:dimension],
    )  # fmt: skip
    planned(scenario)
    planned(scenario, start=[5, 9.46, 1][:dimension])
    with pytest.raises(InputError, match=r"is 0.24 m from obstacles\[0\]"):
        plan(replace(scenario, start=[5, 9.44, 1][:dimension]))


def test_the_radius_is_a_true_distance_from_a_thin_ellipse():
    needle = Ellipsoid((5, 4), (0.05, 5.2))
    planned(HALL, obstacles=[needle], radius=0.25, start=(5, 9.46))


@pytest.mark.parametrize("yaw", [0.0, 0.7])
@pytest.mark.parametrize("radius", [0.3, 0.49])
@pytest.mark.parametrize("length", [1, 5])
def test_a_door_of_one_cell(length, radius, yaw):
    blocked = np.zeros((7, 13), bool)
    blocked[:, 4 : 4 + length], blocked[4] = True, False
    turn = np.array([[np.cos(yaw), -np.sin(yaw)], [np.sin(yaw), np.cos(yaw)]])
    grid = GridMap(blocked=blocked, resolution=1.0, origin=(0, 0, yaw))
    ends = {"start": turn @ (1.5, 1.5), "goal": turn @ (11.5, 1.5)}
    planned(HALL, map=grid, workspace=None, radius=radius, **ends)
    assert plan(replace(HALL, map=grid, workspace=None, radius=0.51, **ends)).status == "infeasible"


@pytest.mark.parametrize(("cells", "radius"), [((1, 1), 0.7), ((2, 1), 1.1), ((5, 3), 2.9)])
def test_a_slanting_gap_in_a_grid(cells, radius):
    blocked = np.zeros((40, 40), bool)
    blocked[:20, :20] = blocked[20 + cells[0] :, 20 + cells[1] :] = True
    grid = GridMap(blocked=blocked, resolution=1.0)
    planned(HALL, map=grid, workspace=None, radius=radius, start=(5, 35), goal=(35, 5))


def test_a_window_of_one_voxel():
    wall = [(4, y, z, 1) for y in range(5) for z in range(5) if (y, z) != (3, 1)]
    cubes = VoxelMap(resolution=1.0, occupied=wall)
    ends = {"start": (1, 1, 3), "goal": (8, 1, 3), "workspace": Box((0, 0, 0), (9, 5, 5))}
    planned(HALL, map=cubes, radius=0.48, **ends)
    result = plan(replace(HALL, map=cubes, radius=0.52, **ends))
    assert result.status == "not_found" and result.conflicts[0].cover_only
    assert "`resolution`" in result.message and "Move" not in result.message


def test_a_target_beyond_a_cloud_asks_for_a_workspace():
    cubes = VoxelMap(resolution=1.0, occupied=[(0, 0, 0, 1), (8, 8, 2, 1)])
    regions = {"A": Box((4, 4, 5), (5, 5, 6))}
    result = plan(Scenario(task="F A", start=(4, 4, 1), map=cubes, regions=regions))
    assert "`workspace`" in result.message and "Move" not in result.message
