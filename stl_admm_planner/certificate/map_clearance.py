"""Checks a curve or a point against the cells, triangles or voxels of a map."""

import numpy as np

from stl_admm_planner.certificate.nudging import CONTACT, nudges, time_stuck
from stl_admm_planner.geometry.sets import TOLERANCE, padded
from stl_admm_planner.geometry.shapes import Box
from stl_admm_planner.geometry.sweep import Sweep
from stl_admm_planner.geometry.wall_distance import corner_room, distance_to
from stl_admm_planner.geometry.walls import is_blocked, walls_of
from stl_admm_planner.geometry.worlds import (
    Map,
    SolidMap,
    VoxelMap,
    dimension_of,
    map_bounds,
    to_frame,
)
from stl_admm_planner.runtime.arrays import Floats


def may_touch(radius: float) -> bool:
    """Whether a robot is so small that its centre may lie on a wall."""
    return radius < TOLERANCE + CONTACT


def time_of_contact(world: SolidMap, curve: Sweep, radius: float) -> float | None:
    """When the curve is first not certainly `radius` from all that is blocked; None for never."""
    if may_touch(radius):
        return time_stuck(curve, nudges(dimension_of(world), 1), world)
    return time_stuck(curve, np.zeros((1, 3)), world, radius - TOLERANCE)


def point_clearance(world: SolidMap, point: Floats) -> float | None:
    """A point's distance from the map's walls, or None if it lies in a blocked place."""
    walls, local = walls_of(world), to_frame(world, padded(point))
    if all(is_blocked(world, local + nudge) for nudge in nudges(dimension_of(world), 1)):
        return None
    return distance_to(walls, local[None], np.inf, corner_room(walls))


def extent_of(world: Map | None) -> Box | None:
    """The box that stands in for a missing workspace, if the map does not bound the free space."""
    if not isinstance(world, VoxelMap) or world.free is not None or not len(world.occupied):
        return None
    return Box(*map_bounds(world))
