"""Checks a scenario's map, and that its start and goal are clear of it."""

from math import isfinite

import numpy as np

from stl_admm_planner.arrays import Floats
from stl_admm_planner.certificate.map_clearance import extent_of, point_clearance
from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.sets import TOLERANCE, padded
from stl_admm_planner.geometry.shapes import LARGEST
from stl_admm_planner.geometry.walls import SolidMap, depth_in_blocked, to_frame
from stl_admm_planner.geometry.worlds import GridMap, Map, MeshMap, RegionMap, VoxelMap
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.size_limits import (
    MAX_GRID_CELLS,
    MAX_POINTS,
    MAX_SHAPES,
    MAX_TRIANGLES,
    MAX_VOXELS,
    check_size,
)
from stl_admm_planner.validation.space import keep_radius, measure
from stl_admm_planner.validation.values import positive, vector


def check_map(scenario: Scenario, ends: dict[str, Floats]) -> None:
    world = scenario.map
    if world is None:
        return
    if not isinstance(world, Map):
        raise InputError("map", "must be a GridMap, a MeshMap, a VoxelMap or a RegionMap")
    _check_map_size(world)
    if isinstance(world, RegionMap):
        _check_saved_cover(world, scenario, ends)
        return
    _match_dimension(world, 2 if isinstance(world, GridMap) else 3, scenario)
    _check_geometry(world)
    extent = extent_of(world) if scenario.workspace is None else None
    for field, point in ends.items():
        if extent is not None and (depth := float(extent.depth(point))) < -TOLERANCE:
            raise InputError(field, f"is {-depth:.4g} m off {world.name}: give a `workspace`")
        clearance = point_clearance(world, point)
        if clearance is None:
            raise InputError(field, _blocked_cause(world, point))
        keep_radius(field, clearance, scenario.radius, f"a blocked part of {world.name}")


def _check_map_size(world: Map) -> None:
    if isinstance(world, GridMap):
        check_size("map", np.size(world.blocked), MAX_GRID_CELLS, "cells")
    elif isinstance(world, MeshMap):
        check_size("map", len(world.faces), MAX_TRIANGLES, "triangles")
        check_size("map", len(world.vertices), MAX_POINTS, "vertices")
    elif isinstance(world, VoxelMap):
        cubes = len(world.occupied) + (0 if world.free is None else len(world.free))
        check_size("map", cubes, MAX_VOXELS, "cubes")
    else:
        check_size("map", len(world.regions), MAX_SHAPES, "regions")


def _check_geometry(world: SolidMap) -> None:
    if world.resolution is not None:
        positive("map.resolution", world.resolution)
    if isinstance(world, GridMap):
        vector("map.origin", world.origin)
    elif isinstance(world, MeshMap) and not np.abs(world.vertices).max(initial=0.0) <= LARGEST:
        raise InputError("map", f"{world.name} has a vertex that is not finite, or is too far off")


def _blocked_cause(world: SolidMap, point: Floats) -> str:
    local = to_frame(world, padded(point))
    if isinstance(world, GridMap):
        size = np.array(world.blocked.shape[::-1]) * world.resolution
        if off := np.linalg.norm(local[:2] - local[:2].clip(0, size)):
            return f"is {off:.4g} m off {world.name}"
    depth = depth_in_blocked(world, local)
    way_out = f"{depth:.4g} m from free space" if isfinite(depth) else "far from any free space"
    return f"is in an occupied or unknown part of {world.name}, {way_out}"


def _check_saved_cover(world: RegionMap, scenario: Scenario, ends: dict[str, Floats]) -> None:
    if not world.regions:
        raise InputError("map", f"{world.name} has no regions")
    for region in world.regions:
        _match_dimension(world, region.dimension, scenario)
    if scenario.radius > world.radius + TOLERANCE:
        cause = f"is {scenario.radius:g} m, but {world.name} was made for {world.radius:g} m"
        raise InputError("radius", cause)
    for field, distance in zip(ends, measure(world.regions, ends)[1].min(axis=1), strict=True):
        if distance > TOLERANCE:
            raise InputError(field, f"is {distance:.4g} m outside the regions of {world.name}")


def _match_dimension(world: Map, dimension: int, scenario: Scenario) -> None:
    if dimension != scenario.dimension:
        cause = f"{world.name} is {dimension}-D, but start is {scenario.dimension}-D"
        raise InputError("map", cause)
