"""Checks that a scenario fits its map, and that its start and goal are clear of it."""

from math import isfinite

import numpy as np

from stl_admm_planner.certificate.map_clearance import extent_of, point_clearance
from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.sets import TOLERANCE, padded
from stl_admm_planner.geometry.walls import depth_in_blocked
from stl_admm_planner.geometry.worlds import (
    GridMap,
    RegionMap,
    SolidMap,
    VoxelMap,
    dimension_of,
    to_frame,
)
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Scenario, ends_of
from stl_admm_planner.validation.space import keep_radius, measure
from stl_admm_planner.validation.units import check_units


def check_map(scenario: Scenario) -> None:
    world, ends = scenario.map, ends_of(scenario)
    if world is None:
        return
    if (dimension := dimension_of(world)) != scenario.dimension:
        cause = f"{world.name} is {dimension}-D, but start is {scenario.dimension}-D"
        raise InputError("map", cause)
    if isinstance(world, RegionMap):
        _check_saved_cover(world, scenario, ends)
        return
    check_units(scenario)
    extent = extent_of(world) if scenario.workspace is None else None
    for field, point in ends.items():
        if extent is not None and (depth := float(extent.depth(point))) < -TOLERANCE:
            raise InputError(field, f"is {-depth:.4g} m off {world.name}: give a `workspace`")
        clearance = point_clearance(world, point)
        if clearance is None:
            raise InputError(field, _blocked_cause(world, point) + _coarseness(world))
        wall = f"a blocked part of {world.name}"
        keep_radius(field, clearance, scenario, wall, _coarseness(world))


def _coarseness(world: SolidMap) -> str:
    """A cloud's cubes reach past its points, and one stray point far off makes them larger."""
    if not isinstance(world, VoxelMap) or world.free is not None:
        return ""
    return f". Its cubes are {world.resolution:.3g} m wide: if that is too coarse, set `resolution`"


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
    if scenario.radius > world.radius + TOLERANCE:
        cause = f"is {scenario.radius:g} m, but {world.name} was made for {world.radius:g} m"
        raise InputError("radius", cause)
    distances = measure(world.regions, ends.values())[1].min(axis=1)
    for field, distance in zip(ends, distances, strict=True):
        if distance > TOLERANCE:
            raise InputError(field, f"is {distance:.4g} m outside the regions of {world.name}")
