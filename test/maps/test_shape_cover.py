from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest
from reference import distances

from stl_admm_planner.api import plan as plan_scenario
from stl_admm_planner.geometry.polyhedra import has_depth
from stl_admm_planner.geometry.sets import INVERSE_RADII, OFFSET, padded
from stl_admm_planner.geometry.shapes import Box, Ellipsoid, Polytope
from stl_admm_planner.maps.cover import cover_of
from stl_admm_planner.scenario import Limits, Scenario

KINDS = ["box", "polytope", "ball", "ellipsoid"]


def shape(kind, centre, size):
    """A shape whose predicate peaks at `size`, in its centre."""
    centre = np.array(centre, float)
    if kind == "box":
        return Box(centre - size, centre + size)
    if kind == "polytope":
        signs = np.array(list(product((-1, 1), repeat=len(centre)))) / np.sqrt(len(centre))
        return Polytope(signs, signs @ centre + size)
    return Ellipsoid(centre, size if kind == "ball" else size * np.linspace(1, 1.3, len(centre)))


def held(sets, points):
    """For each point and set, whether the set holds the point."""
    rows, points = sets.rows, padded(points)
    scaled = np.linalg.norm((points[:, None] - rows[:, :3]) * rows[:, INVERSE_RADII:], axis=2)
    flat = points @ rows[:, :3].T - rows[:, OFFSET]
    excess = np.where(rows[:, INVERSE_RADII] > 0, scaled - 1, flat)
    return np.maximum.reduceat(excess, sets.start[:-1], axis=1) <= 1e-9


def components(sets):
    rows = np.split(sets.rows, sets.start[1:-1])
    graph = nx.empty_graph(len(rows))
    graph.add_edges_from(
        (a, b) for a, b in combinations(graph, 2) if has_depth(1e-6, rows[a], rows[b])
    )
    return nx.number_connected_components(graph)


def carved(room, obstacles, radius=0.0, keep=((0, 0),)):
    regions = {f"R{i}": Box(point, point) for i, point in enumerate(keep)}
    world = {"workspace": room, "obstacles": obstacles, "radius": radius, "regions": regions}
    return cover_of(Scenario(task="true", start=keep[0], **world))._around_solids()


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("radius", [0, 0.2])
def test_regions_hold_the_free_space_and_nothing_else(dimension, kind, radius):
    rng = np.random.default_rng([dimension, KINDS.index(kind)])
    room = shape(kind, np.zeros(dimension), 5)
    obstacles = [shape(each, rng.uniform(-3, 3, dimension), 0.8) for each in KINDS]
    points = rng.uniform(-5, 5, (2000, dimension))
    spare = np.min([room.depth(points), *(distances(o, points) for o in obstacles)], 0) - radius
    keep = points[np.argsort(np.where(spare > 0, spare, np.inf))[:8]]
    sets = carved(room, obstacles, radius, keep)
    inside = held(sets, points)
    assert not inside[spare < -1e-7].any()
    assert inside[spare > 0.2].any(axis=1).all()
    assert held(sets, keep).any(axis=1).all()
    point, region = np.nonzero(inside)
    assert (sets.lower[region, :dimension] <= points[point]).all()
    assert (sets.upper[region, :dimension] >= points[point]).all()
    assert components(sets) == 1


def test_abutting_obstacles_leave_no_slit():
    low = Polytope.from_vertices([[4, -1], [6, -1], [6, 5.3], [4, 4.1]])
    high = Polytope.from_vertices([[4, 11], [6, 11], [6, 5.3], [4, 4.1]])
    sets = carved(Box([0, 0], [10, 10]), [low, high])
    assert len(sets.lower) == 2
    assert sorted(sets.upper[:, 0]) == pytest.approx([4, 10])


def test_a_narrow_gap_between_balls_stays_open():
    across = 5.001 * np.array([np.cos(0.6), np.sin(0.6)])
    sets = carved(Box([-2, -2], [2, 2]), [Ellipsoid(across, 5), Ellipsoid(-across, 5)])
    assert held(sets, np.zeros((1, 2))).any()
    assert components(sets) == 1


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("role", ["workspace", "free", "obstacles", "negated"])
def test_every_shape_plans_in_every_role(dimension, kind, role):
    along = np.eye(dimension)[0]
    room, middle = shape(kind, 0 * along, 6), shape(kind, 0 * along, 1)
    scenario = Scenario(
        task="F Goal & G !Middle" if role == "negated" else "F Goal",
        start=-4 * along,
        regions={"Goal": shape(kind, 4 * along, 0.5), "Middle": middle},
        workspace=None if role == "free" else room,
        free=[room] if role == "free" else [],
        obstacles=[middle] if role == "obstacles" else [],
        radius=0.1,
        horizon=30,
        limits=Limits(velocity=2),
        robustness="spatial",
    )
    result = plan_scenario(scenario)
    assert result.status == "success", result.message
    assert result.spatial_robustness == pytest.approx(0.5, abs=0.005)


def test_free_polytopes_that_share_only_a_face_join():
    face = [[3.1, 0.3], [2.3, 1.7]]
    free = [Polytope.from_vertices([*face, tip]) for tip in ([0, 0], [4, 5])]
    scenario = Scenario(task="true", start=[1, 0.4], goal=[3.7, 4], free=free)
    assert plan_scenario(scenario).status == "success"
