"""Checks a curve against the cells, triangles or voxels of a map, by hulls and subdivision.

A robot with no radius may touch a wall, so its distance cannot tell touching from crossing. Its
curve passes if an unbroken copy, nudged by no more than the tolerance, touches nothing.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from stl_admm_planner.arrays import Floats
from stl_admm_planner.bounds import map_bounds
from stl_admm_planner.compiled import kernel, subroutine
from stl_admm_planner.geometry.sets import TOLERANCE, padded
from stl_admm_planner.geometry.shapes import Box
from stl_admm_planner.geometry.sweep import Curve, halve
from stl_admm_planner.geometry.wall_distance import corner_room, distance_to, nearest_wall
from stl_admm_planner.geometry.walls import Walls, is_blocked, walls_of
from stl_admm_planner.geometry.worlds import GridMap, Map, SolidMap, VoxelMap, to_frame

_CONTACT = TOLERANCE / 100  # a gap that rounding cannot have opened
_MAX_SPLITS = 44
_MAX_PIECES = 200_000  # of one segment; one that needs more is not certified


class _Walk(NamedTuple):
    clearance: float
    nudges: Floats
    pieces: Floats  # scratch: the control points of the pieces still to decide
    widths: Floats  # scratch: the share of the segment that each of them is
    hull: Floats  # scratch: a nudged piece
    corners: Floats  # scratch: a wall


def time_of_contact(world: SolidMap, curve: Curve, radius: float) -> float | None:
    """When the curve is first not certainly `radius` from all that is blocked; None for never."""
    walls, points = walls_of(world), to_frame(world, curve.points[1:-1])
    # Each segment is checked together with the end of the one before, so no jump slips through.
    joints = np.concatenate([points[:1, 0], points[:-1, -1]])
    nudges = _nudges(world) if radius < TOLERANCE + _CONTACT else np.zeros((1, 3))
    walk = _Walk(
        max(radius - TOLERANCE, _CONTACT),
        nudges,
        np.empty((_MAX_SPLITS, *points.shape[1:])),
        np.empty(_MAX_SPLITS),
        np.empty((points.shape[1] + 1, 3)),
        corner_room(walls),
    )
    reached = 0.0
    for first, nudge in enumerate(nudges):
        if not is_blocked(world, points[0, 0] + nudge):
            reached = max(reached, _follow(walls, points, joints, first, walk))
        if reached == np.inf:
            return None
    return float(np.interp(reached, np.arange(len(points) + 1), curve.knots[1:-1]))


def point_clearance(world: SolidMap, point: Floats) -> float | None:
    """A point's distance from the map's walls, or None if it lies in a blocked place."""
    walls, local = walls_of(world), to_frame(world, padded(point))
    if all(is_blocked(world, local + nudge) for nudge in _nudges(world)):
        return None
    return distance_to(walls, local[None], np.inf, corner_room(walls))


def extent_of(world: Map | None) -> Box | None:
    """The box that stands in for a missing workspace, if the map does not bound the free space."""
    if not isinstance(world, VoxelMap) or world.free is not None or not len(world.occupied):
        return None
    return Box(*map_bounds(world))


def _nudges(world: SolidMap) -> Floats:
    """No move, and then moves of the tolerance along each axis and diagonal."""
    axes = product((0.0, 1.0, -1.0), repeat=2 if isinstance(world, GridMap) else 3)
    steps = padded(np.array(list(axes)))
    return np.asarray(TOLERANCE * steps / np.linalg.norm(steps, axis=1).clip(1.0)[:, None])


@kernel
def _follow(walls: Walls, points: Floats, joints: Floats, nudge: int, walk: _Walk) -> float:
    """How many segments, with a fraction, are clear from the start; infinity if all are."""
    pieces, widths, hull = walk.pieces, walk.widths, walk.hull
    for segment in range(len(points)):
        for axis in range(3):
            hull[0, axis] = joints[segment, axis] + walk.nudges[nudge, axis]
            for j in range(points.shape[1]):
                pieces[0, j, axis] = points[segment, j, axis]
        top, done, widths[0], tried = 0, 0.0, 1.0, 0
        while top >= 0:
            found = _clear_nudge(walls, walk, top, nudge)
            tried += 1
            if found >= 0:
                nudge, done = found, done + widths[top]
                for axis in range(3):
                    hull[0, axis] = hull[-1, axis]
                top -= 1
            elif top + 1 == len(widths) or tried > _MAX_PIECES:
                return segment + done
            else:
                halve(pieces, top)
                widths[top] = widths[top + 1] = widths[top] / 2
                top += 1
    return np.inf


@subroutine
def _clear_nudge(walls: Walls, walk: _Walk, top: int, first: int) -> int:
    """A nudge that clears a piece, along with the way to it from `hull[0]`; -1 if none does."""
    for step in range(len(walk.nudges)):
        nudge = (first + step) % len(walk.nudges)
        for j in range(walk.pieces.shape[1]):
            for axis in range(3):
                walk.hull[j + 1, axis] = walk.pieces[top, j, axis] + walk.nudges[nudge, axis]
        if nearest_wall(walls, walk.hull, walk.clearance, np.inf, walk.corners)[1] < 0:
            return nudge
    return -1
