from itertools import combinations

import networkx as nx
import numpy as np
import pytest
import trimesh

from stl_admm_planner.geometry.polyhedra import has_depth, vertices_of
from stl_admm_planner.geometry.sets import OFFSET, pack
from stl_admm_planner.geometry.shapes import Box, Polytope
from stl_admm_planner.geometry.worlds import GridMap, MeshMap, VoxelMap
from stl_admm_planner.maps.iris import polytope_cover

RADIUS = 0.2


def blocks(sets):
    return np.split(sets.rows, sets.start[1:-1])


def world_and_boxes(kind, blocked):
    """A map of unit cells, boxes over each two free cells side by side, and the map's turn."""
    dimension, turn = blocked.ndim, np.eye(3)
    cubes = np.pad(np.argwhere(blocked), ((0, 0), (0, 1)), constant_values=1)
    if kind == "grid":
        turn[:2, :2] = [[np.cos(1), -np.sin(1)], [np.sin(1), np.cos(1)]]
        world = GridMap(blocked=blocked.T, resolution=1, origin=(0, 0, 1))
    elif kind == "voxels":
        world = VoxelMap(resolution=1, occupied=cubes)
    else:
        parts = [trimesh.creation.box(bounds=[cube[:3], cube[:3] + 1]) for cube in cubes]
        mesh = trimesh.util.concatenate(parts)
        world = MeshMap(vertices=np.array(mesh.vertices), faces=np.array(mesh.faces))
    free, boxes = set(map(tuple, np.argwhere(~blocked))), []
    for cell in sorted(free):
        for beside in cell + np.eye(dimension, dtype=int):
            if tuple(beside) in free:
                rows = pack([Box(np.add(cell, 0.25), beside + 0.75)]).rows
                corners = vertices_of(rows, dimension) @ turn.T
                boxes.append(Polytope.from_vertices(corners[:, :dimension]))
    return world, boxes, turn


def parts(sets):
    """Each set's rows, with the number of the connected part that it is in."""
    rows = blocks(sets)
    graph = nx.empty_graph(len(rows))
    graph.add_edges_from(
        (a, b) for a, b in combinations(graph, 2) if has_depth(1e-6, rows[a], rows[b])
    )
    return [(rows[each], min(group)) for group in nx.connected_components(graph) for each in group]


@pytest.mark.parametrize("kind", ["grid", "voxels", "mesh"])
@pytest.mark.parametrize("seed", range(3))
def test_polytopes_keep_the_radius_and_join_what_the_boxes_join(kind, seed):
    rng = np.random.default_rng(seed)
    blocked = rng.random((12, 12) if kind == "grid" else (5, 5, 3)) < 0.3
    world, boxes, turn = world_and_boxes(kind, blocked)
    sets = polytope_cover(world, pack(boxes), RADIUS, lambda done: None)
    assert len(sets.lower) < len(boxes)
    before, after = parts(pack(boxes)), parts(sets)
    met = {(old, new) for a, old in before for b, new in after if has_depth(1e-6, a, b)}
    assert sorted(old for old, _ in met) == sorted({old for _, old in before})
    cells = np.argwhere(np.pad(blocked, 1, constant_values=kind == "grid")) - 1
    for faces in blocks(sets):
        corners = vertices_of(faces, blocked.ndim)
        ends = corners[rng.integers(len(corners), size=(2, 300))]
        points = np.vstack([corners, ends[0] + rng.random((300, 1)) * (ends[1] - ends[0])])
        local = (points @ turn)[:, None, : blocked.ndim]
        gaps = np.maximum(cells - local, local - cells - 1).clip(0)
        assert np.linalg.norm(gaps, axis=2).min() >= RADIUS - 1e-7


def test_an_askew_corridor_takes_a_few_polytopes_and_the_same_ones_each_time():
    blocked = np.abs(np.subtract(*np.indices((30, 30)))) > 3
    world, boxes, _ = world_and_boxes("grid", blocked)
    first, second = (polytope_cover(world, pack(boxes), RADIUS, float) for _ in range(2))
    assert np.array_equal(first.rows[:, OFFSET], second.rows[:, OFFSET])
    assert len(first.lower) < len(boxes) / 4


def test_the_check_can_stop_the_work():
    def check(done):
        if done > 0.3:
            raise TimeoutError

    world, boxes, _ = world_and_boxes("grid", np.zeros((4, 4), bool))
    with pytest.raises(TimeoutError):
        polytope_cover(world, pack(boxes), RADIUS, check)
