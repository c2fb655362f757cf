"""How far the convex hull of some points is from a map's walls."""

import numpy as np

from stl_admm_planner.geometry.box_tree import skip
from stl_admm_planner.geometry.separation import point, separate
from stl_admm_planner.geometry.vectors import Vector, dot, minus, scaled
from stl_admm_planner.geometry.walls import LEAF, Walls
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.runtime.compiled import kernel, subroutine


def corner_room(walls: Walls) -> Floats:
    """Scratch for the corners of one wall."""
    return np.empty((8 if walls.points.shape[1] == 2 else 3, 3))


@kernel
def distance_to(walls: Walls, hull: Floats, reach: float, corners: Floats) -> float:
    """The distance to the nearest wall, never overstated; `reach` if none is nearer."""
    return nearest_wall(walls, hull, reach, 0.0, corners)[0]


@subroutine
def nearest_wall(
    walls: Walls, hull: Floats, reach: float, alarm: float, corners: Floats
) -> tuple[float, int]:
    """The nearest wall within `reach`, or the first found within `alarm`: distance and index.

    With no such wall, they are `reach` and -1.
    """
    x, y, z = _span(hull, 0), _span(hull, 1), _span(hull, 2)
    bulge = 0.0
    for index in range(len(hull)):
        bulge = max(bulge, _from_chord(hull, point(hull, index)))
    node, leaves, nearest = 1, len(walls.nodes) // 2, -1
    while node:
        near = _box_gap(walls.nodes, node, x, y, z) < reach
        if near and _chord_gap(walls.nodes, node, hull) - bulge < reach:
            if node < leaves:
                node *= 2
                continue
            first = (node - leaves) * LEAF
            for wall in range(first, min(first + LEAF, len(walls.points))):
                if len(corners) == 8 and _box_gap(walls.points, wall, x, y, z) >= reach:
                    continue
                load_corners(walls.points, wall, corners)
                gap = max(separate(hull, corners, reach)[0], 0.0)
                if gap < reach:
                    reach, nearest = gap, wall
                    if gap <= alarm:
                        return reach, nearest
        node = skip(node)
    return reach, nearest


@subroutine
def load_corners(points: Floats, wall: int, corners: Floats) -> None:
    for corner in range(len(corners)):
        for axis in range(3):
            source = corner if len(corners) == 3 else corner >> axis & 1
            corners[corner, axis] = points[wall, source, axis]


@subroutine
def _span(points: Floats, axis: int) -> tuple[float, float]:
    low, high = np.inf, -np.inf
    for index in range(len(points)):
        low, high = min(low, points[index, axis]), max(high, points[index, axis])
    return low, high


@subroutine
def _box_gap(
    boxes: Floats, box: int, x: tuple[float, float], y: tuple[float, float], z: tuple[float, float]
) -> float:
    u = max(boxes[box, 0, 0] - x[1], x[0] - boxes[box, 1, 0], 0.0)
    v = max(boxes[box, 0, 1] - y[1], y[0] - boxes[box, 1, 1], 0.0)
    w = max(boxes[box, 0, 2] - z[1], z[0] - boxes[box, 1, 2], 0.0)
    return float(np.sqrt(u * u + v * v + w * w))


@subroutine
def _chord_gap(boxes: Floats, box: int, hull: Floats) -> float:
    """From the ball around a box to the hull's chord. It prunes what a long askew hull misses."""
    lower, upper = point(boxes[box], 0), point(boxes[box], 1)
    half = scaled(minus(upper, lower), 0.5)
    return _from_chord(hull, minus(upper, half)) - float(np.sqrt(dot(half, half)))


@subroutine
def _from_chord(hull: Floats, place: Vector) -> float:
    """The distance from the line between a hull's first point and its last."""
    chord, offset = minus(point(hull, -1), point(hull, 0)), minus(place, point(hull, 0))
    share = min(max(dot(offset, chord) / max(dot(chord, chord), 1e-300), 0.0), 1.0)
    rest = minus(offset, scaled(chord, share))
    return float(np.sqrt(dot(rest, rest)))
