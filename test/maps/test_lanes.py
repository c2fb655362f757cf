import numpy as np
import pytest
import trimesh
from scipy import ndimage

from stl_admm_planner import Box, GridMap, Limits, MeshMap, Options, Planner, Scenario, plan
from stl_admm_planner.maps import lanes
from stl_admm_planner.maps.cover import cover_of

NIMBLE = Limits(velocity=1.0, acceleration=100.0)


def length(mission):
    flight = plan(mission).trajectory
    points = flight(np.linspace(0, flight.duration, 2000))
    return np.linalg.norm(np.diff(points, axis=0), axis=1).sum()


def test_a_door_of_one_cell_is_taken_though_there_is_a_way_round():
    blocked = np.zeros((21, 9), bool)
    blocked[:18, 4], blocked[1, 4] = True, False
    world, ends = GridMap(blocked=blocked, resolution=1.0), {"start": (1, 1.5), "goal": (7, 1.5)}
    assert length(Scenario(task="true", map=world, radius=0.25, limits=NIMBLE, **ends)) < 6.1


def test_every_leg_of_many_ordered_stops_is_flown_straight():
    rows, columns = np.indices((200, 300))
    world = GridMap(blocked=np.abs(rows - 0.6 * columns - 10) > 5, resolution=0.1)
    start, *stops = points = np.array([(x, 0.6 * x + 1) for x in (1, 20, 5, 29, 12, 25, 2)])
    regions = {name: Box(p - 0.05, p + 0.05) for name, p in zip("ABCDEH", stops, strict=True)}
    task = "F (A & F (B & F (C & F (D & F (E & F H)))))"
    mission = Scenario(
        task=task, map=world, start=start, regions=regions, radius=0.2, limits=NIMBLE
    )
    assert length(mission) < 1.002 * np.linalg.norm(np.diff(points, axis=0), axis=1).sum()


def test_a_slanting_corridor_is_flown_straight():
    rows, columns = np.indices((200, 300))
    world = GridMap(blocked=np.abs(rows - 0.6 * columns - 10) > 5, resolution=0.1)
    hop = Scenario(task="true", map=world, start=(1, 1.6), goal=(29, 18.4), radius=0.2)
    slow = Scenario(**{**vars(hop), "limits": Limits(velocity=2.0, acceleration=2.0)})
    assert plan(slow).trajectory.duration < 1.08 * (np.hypot(28, 16.8) / 2 + 1)


@pytest.mark.parametrize("seed", range(6))
def test_lanes_keep_the_radius(seed):
    rng = np.random.default_rng(seed)
    noise = ndimage.gaussian_filter(rng.normal(size=(50, 50)), 2)
    blocked, radius = noise > np.quantile(noise, 0.85), rng.uniform(0, 1) * (seed > 0)
    blocked[:6, :6] = blocked[-6:, -6:] = False
    world = GridMap(blocked=blocked, resolution=1.0)
    hop = Scenario(task="true", map=world, start=(3, 3), goal=(47, 47), radius=radius)
    lanes = cover_of(hop).regions()[len(cover_of(hop, "boxes").regions()) :]
    assert lanes
    cells = np.argwhere(np.pad(blocked.T, 1, constant_values=True)) - 0.5
    for lane in lanes:
        corners = lane.vertices if hasattr(lane, "vertices") else np.array(lane.bounds())
        points = rng.dirichlet(np.full(len(corners), 0.1), 200) @ corners
        gaps = np.abs(points[:, None] - cells) - 0.5
        assert np.linalg.norm(gaps.clip(0), axis=2).min() >= radius - 1e-9
        assert gaps.max(axis=2).min() > 0


@pytest.mark.parametrize("yaw", [0.0, 0.5])
def test_auto_takes_polytopes_only_for_a_slanting_tunnel(yaw):
    tunnel = trimesh.creation.box((60, 1.4, 2))
    tunnel.apply_transform(trimesh.transformations.rotation_matrix(yaw, (0, 0, 1)))
    world = MeshMap(vertices=tunnel.vertices, faces=tunnel.faces, resolution=0.3)
    end = 28 * np.array([np.cos(yaw), np.sin(yaw), 0])
    limits = Limits(velocity=2.0, acceleration=2.0)
    hop = Scenario(task="true", map=world, start=-end, goal=end, radius=0.3, limits=limits)
    same = np.array_equal(cover_of(hop).sets.rows, cover_of(hop, "boxes").sets.rows)
    assert same == (yaw == 0)
    assert plan(hop, Options(time_limit=60)).trajectory.duration < 1.08 * 29


def test_a_round_trip_has_no_way_between_its_ends():
    world, regions = (
        GridMap(blocked=np.zeros((9, 9), bool), resolution=1.0),
        {"A": Box((7, 1), (8, 3))},
    )
    trip = Scenario(
        task="F A", map=world, start=(2, 2), goal=(2, 2), regions=regions, limits=NIMBLE
    )
    assert length(trip) == pytest.approx(10, abs=0.2)


def test_lanes_outlast_a_change_far_off_but_not_one_in_their_way(monkeypatch):
    searches, search = [], lanes.shortest_way
    rows, columns = np.indices((400, 600))
    blocked = np.abs(rows - 0.6 * columns - 20) > 12
    blocked[300:, :100] = False
    hop = Scenario(task="true", start=(1, 2.6), goal=(19, 13.4), radius=0.2, limits=NIMBLE)
    planner = Planner(GridMap(blocked=blocked, resolution=0.1))
    first = planner.plan(hop).trajectory
    monkeypatch.setattr(lanes, "shortest_way", lambda *a: searches.append(1) or search(*a))
    for (row, column), count in ((350, 50), 0), ((80, 100), 1):
        blocked[row, column] = True
        planner.update_map(GridMap(blocked=blocked, resolution=0.1))
        assert planner.plan(hop).trajectory.duration < 1.01 * first.duration
        assert len(searches) == count
