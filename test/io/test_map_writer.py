import dataclasses

import numpy as np
import pytest

from stl_admm_planner import (
    Box,
    GridMap,
    MeshMap,
    RegionMap,
    Scenario,
    load_scenario,
    save_scenario,
)
from stl_admm_planner.io.shapes import to_plain


@pytest.mark.parametrize("name", ["a.yaml", "a.json"])
@pytest.mark.parametrize(
    "world",
    [
        GridMap(blocked=np.tri(4, 7, dtype=bool), resolution=0.3, origin=(0.1, -0.2, 0.4)),
        MeshMap(vertices=np.pi * np.eye(3), faces=np.array([[0, 2, 1]]), resolution=0.25),
        RegionMap(regions=(Box([0, 0], [2, 3]),), radius=0.5),
    ],
)
def test_a_map_without_a_file_is_saved_beside_its_scenario(tmp_path, world, name):
    (tmp_path / "first").mkdir()
    start = (1, 1, 1) if isinstance(world, MeshMap) else (1, 1)
    save_scenario(Scenario(task="true", start=start, map=world), tmp_path / "first" / name)
    moved = (tmp_path / "first").rename(tmp_path / "moved")
    loaded = load_scenario(moved / name).map
    assert to_plain(dataclasses.replace(loaded, name=world.name)) == to_plain(world)
