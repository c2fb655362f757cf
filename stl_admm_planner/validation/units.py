"""Whether a mission shows its map to be in the wrong units."""

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.worlds import GridMap, MeshMap, RegionMap, VoxelMap, map_bounds
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Scenario

_LONGEST = 20_000.0  # metres
_MISMATCH = 30.0  # between sizes: well short of the 100 of centimetres, and past most real ratios


def check_units(scenario: Scenario) -> None:
    """Raise InputError if the map is far too large or too small for the mission.

    In the wrong units its walls are not where the robot flies, and any plan would be certified.
    """
    world, workspace = scenario.map, scenario.workspace
    if world is None or isinstance(world, GridMap | RegionMap):
        return
    shapes = [*scenario.regions.values(), *filter(None, [workspace])]
    ends = [end for end in (scenario.start, scenario.goal) if end is not None]
    if any(len(end) != 3 for end in ends) or any(shape.dimension != 3 for shape in shapes):
        return  # another check has a better message
    lower, upper = map_bounds(world)
    size = float((upper - lower).max())
    points = np.array([*ends, *(corner for shape in shapes for corner in shape.bounds())])
    near, far = points.min(axis=0), points.max(axis=0)
    reach = float((far - near).max())
    beyond = float(np.maximum(lower - points[0], points[0] - upper).max())
    if size > _LONGEST:
        cause = "too large to plan in"
    elif world.resolution is not None and size <= 2 * world.resolution and workspace is None:
        cause = f"too small for a resolution of {world.resolution:g} m"
    elif workspace is None and size <= 2 * scenario.radius:
        cause = f"too small for a robot of radius {scenario.radius:g} m"
    elif workspace is None and beyond > size:
        cause = f"and the start is {beyond:.4g} m outside it"
    elif size * _MISMATCH < reach and size < 1:
        cause = f"while the mission spans {reach:.4g} m"
    elif shapes and size > _MISMATCH * reach and not _has_walls(world, near - reach, far + reach):
        cause = f"while the mission spans {reach:.4g} m and comes near none of it"
    else:
        return
    advice = "If it is not in metres, set `scale`, such as 0.01 for centimetres"
    raise InputError(world.name, f"is {size:.4g} m across, {cause}. {advice}")


def _has_walls(world: MeshMap | VoxelMap, lower: Floats, upper: Floats) -> bool:
    if isinstance(world, MeshMap):
        triangles = world.vertices[world.faces]
        low, high = triangles.min(axis=1), triangles.max(axis=1)
    elif world.free is not None:
        return True  # what it has not seen is a wall
    else:
        low = world.resolution * world.occupied[:, :3]
        high = low + world.resolution * world.occupied[:, 3:]
    return bool(((low <= upper) & (lower <= high)).all(axis=1).any())
