"""The scenario that `decompose` covers, from a scenario file or from a map alone."""

import dataclasses
from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.worlds import GridMap, Map, VoxelMap, grid_points
from stl_admm_planner.io.files import read_document
from stl_admm_planner.io.map_file import load_map
from stl_admm_planner.io.scenario_file import load_scenario
from stl_admm_planner.scenario import Scenario


def scenario_to_cover(request: Namespace) -> Scenario:
    def given(*names: str) -> dict:
        return {name: vars(request)[name] for name in names if vars(request)[name] is not None}

    path, settings = Path(request.source), given("scale", "up", "resolution", "unknown")
    if _is_scenario(path):
        for name in settings:
            raise InputError(f"--{name}", "is for a map file; a scenario sets it under `map`")
        scenario = load_scenario(path)
    else:
        world = load_map(path, **settings)
        start = request.start or _open_point(world)
        scenario = Scenario(name=path.name, task="true", start=start, map=world)
    return dataclasses.replace(scenario, **given("radius", "start"))


def _is_scenario(path: Path) -> bool:
    if path.suffix.lower() not in (".yaml", ".yml", ".json"):
        return False
    document = read_document(path)
    return not (isinstance(document, Mapping) and {"image", "cover"} & document.keys())


def _open_point(world: Map) -> list[float]:
    """A point far from walls. Only a map that records free space can say which side is in."""
    if isinstance(world, GridMap):
        from scipy import ndimage

        rooms, _ = ndimage.label(~world.blocked)
        largest = rooms == 1 + np.bincount(rooms.ravel())[1:].argmax()
        depth = ndimage.distance_transform_cdt(np.pad(largest, 1))[1:-1, 1:-1]
        row, column = np.unravel_index(depth.argmax(), depth.shape)
        return list(grid_points(world, np.array([column, row]) + 0.5))
    if isinstance(world, VoxelMap) and world.free is not None:
        cube = world.free[world.free[:, 3].argmax()]
        return list(world.resolution * (cube[:3] + cube[3] / 2))
    raise InputError(world.name, "does not say which side of its walls is free: give --start")
