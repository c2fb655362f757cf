"""Maps made in Python: checked when they are made, and fixed from then on."""

from dataclasses import replace
from math import inf, nan

import numpy as np
import pytest

from stl_admm_planner import Box, GridMap, InputError, MeshMap, RegionMap, Scenario, VoxelMap, plan

GRID = GridMap(blocked=[[0, 1], [0, 0]], resolution=1)
MESH = MeshMap(vertices=np.eye(3), faces=[[0, 1, 2]])
VOXELS = VoxelMap(occupied=[[0, 0, 0, 1]], free=[[1, 0, 0, 2]], resolution=1)
SAVED = RegionMap(regions=[Box((0, 0), (1, 1))], radius=0)


@pytest.mark.parametrize(
    ("world", "changes", "message"),
    [
        (GRID, {"blocked": [0, 1]}, "blocked: must be rows"),
        (GRID, {"blocked": [[0, 1], [0]]}, "blocked: must be rows"),
        (GRID, {"blocked": [["#", "."]]}, "blocked: must be rows"),
        (GRID, {"blocked": [[]]}, "blocked: has no cells"),
        (GRID, {"blocked": [[0, nan]]}, "blocked: .* not finite"),
        (GRID, {"origin": (0, 0)}, "origin: needs x, y and yaw"),
        (GRID, {"origin": (0, inf, 0)}, "origin: .* not finite"),
        (GRID, {"resolution": 0}, "resolution: must be positive"),
        (GRID, {"resolution": None}, "resolution: must be positive"),
        (MESH, {"faces": [[0, 1, 3]]}, "faces: names a vertex"),
        (MESH, {"faces": [[0, 1, -1]]}, "faces: names a vertex"),
        (MESH, {"faces": [[0, 1, 1.5]]}, "faces: must hold whole numbers"),
        (MESH, {"faces": [[0, 1, 2, 0]]}, "faces: must be rows of 3"),
        (MESH, {"vertices": np.eye(3) * nan}, "vertices: .* not finite"),
        (MESH, {"resolution": nan}, "resolution: must be positive"),
        (VOXELS, {"occupied": [[0, 0, 0]]}, "occupied: must be rows of 4"),
        (VOXELS, {"occupied": [[0, 0, 0, -1]]}, "occupied: .* side is not positive"),
        (VOXELS, {"free": [[0.5, 0, 0, 1]]}, "free: must hold whole numbers"),
        (SAVED, {"radius": nan}, "radius: must be zero or positive"),
        (SAVED, {"regions": []}, "regions: must be a list of one or more shapes"),
        (SAVED, {"regions": [*SAVED.regions, Box((0, 0, 0), (1, 1, 1))]}, "regions: mixes"),
    ],
)
def test_a_malformed_map_is_refused(world, changes, message):
    with pytest.raises(InputError, match=rf"^map\.{message}"):
        replace(world, **changes)


@pytest.mark.parametrize(
    "array", [GRID.blocked, MESH.vertices, MESH.faces, VOXELS.occupied, VOXELS.free]
)
def test_a_map_cannot_be_changed_under_its_cover(array):
    with pytest.raises(ValueError, match="read-only"):
        array[0, 0] = 1


def test_a_map_does_not_follow_the_array_that_it_was_made_from():
    cells = np.zeros((20, 40), bool)
    mission = Scenario(
        task="true", start=(1, 1), goal=(9, 1), map=GridMap(blocked=cells, resolution=0.25)
    )
    straight = plan(mission).trajectory
    cells[:15, 20] = True
    assert not mission.map.blocked.any()
    around = plan(replace(mission, map=GridMap(blocked=cells, resolution=0.25))).trajectory
    assert straight.control_points[..., 1].max() < 3.75 <= around.control_points[..., 1].max()
