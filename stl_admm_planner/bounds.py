"""How far a map, or a scenario's free space, reaches."""

import numpy as np

from stl_admm_planner.arrays import Floats
from stl_admm_planner.geometry.worlds import GridMap, Map, MeshMap, RegionMap, grid_points
from stl_admm_planner.scenario import Scenario


def map_bounds(world: Map) -> Floats:
    """The two corners of the least box around a map."""
    if isinstance(world, GridMap):
        rows, columns = world.blocked.shape
        points = grid_points(world, np.array([[0, 0], [columns, 0], [0, rows], [columns, rows]]))
    elif isinstance(world, MeshMap):
        points = world.vertices
    elif isinstance(world, RegionMap):
        points = np.array([corner for shape in world.regions for corner in shape.bounds()])
    else:
        cubes = np.concatenate([each for each in (world.occupied, world.free) if each is not None])
        points = world.resolution * np.concatenate([cubes[:, :3], cubes[:, :3] + cubes[:, 3:]])
    # numpy reduces one long column at a time much faster than all three together.
    return np.array([(column.min(), column.max()) for column in points.T]).T


def scenario_bounds(scenario: Scenario) -> Floats:
    """The two corners of a box around all free space."""
    space = scenario.free if scenario.workspace is None else [scenario.workspace]
    if not space and scenario.map is not None:
        return map_bounds(scenario.map)
    corners = np.array([corner for shape in space for corner in shape.bounds()])
    return np.array([corners.min(axis=0), corners.max(axis=0)])
