"""The rule for seams: a curve may touch things only if an unbroken copy of it touches nothing.

The copy is nudged by about the tolerance, this way and that as it goes. Distances alone cannot
tell a flight along one wall from a flight between two that touch, or through one with no thickness.
"""

from collections.abc import Sequence
from itertools import product
from math import inf
from typing import NamedTuple

import numpy as np

from stl_admm_planner.geometry.bezier import elevate
from stl_admm_planner.geometry.box_tree import enclose
from stl_admm_planner.geometry.separation import point
from stl_admm_planner.geometry.sets import TOLERANCE, moved, pack, padded
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.geometry.sweep import Probe, Sweep, halve, hull_bounds
from stl_admm_planner.geometry.vectors import Vector, plus
from stl_admm_planner.geometry.wall_distance import corner_room, nearest_wall
from stl_admm_planner.geometry.walls import Walls, is_blocked, walls_of
from stl_admm_planner.geometry.worlds import SolidMap, frame_of
from stl_admm_planner.runtime.arrays import Floats, Ints
from stl_admm_planner.runtime.compiled import kernel, subroutine

CONTACT = TOLERANCE / 100  # a gap that rounding cannot have opened

_MAX_SPLITS = 44
_MAX_PIECES = 200_000  # of one segment; one that needs more is not certified
_FIRST, _LAST, _SIDE, _OPENS = range(4)  # columns of a shape; it _OPENS the shapes of a barrier
_LEVEL, _BEGIN, _END = range(3)


class Barrier(NamedTuple):
    """From `begin` to `end`, the copy must be `level` metres to one side of one of the shapes."""

    shapes: Sequence[Shape]
    side: int
    level: float
    begin: float = -inf
    end: float = inf


class _Walk(NamedTuple):
    walls: Walls
    turn: Floats  # into the walls' frame
    clearance: float
    rows: Floats
    shapes: Ints
    demands: Floats
    nudges: Floats
    pieces: Floats  # scratch: the control points of the pieces still to decide
    ends: Floats  # scratch: when each of them ends
    hulls: Floats  # scratch: a nudged piece, and the same in the walls' frame
    corners: Floats  # scratch: a wall
    active: Floats


def nudges(dimension: int, steps: int) -> Floats:
    """No move, and then moves along each axis and diagonal, of up to `steps` tolerances."""
    grid = np.array(list(product(range(-steps, steps + 1), repeat=dimension)), float)
    lengths = np.linalg.norm(grid, axis=1)
    moves = grid * (np.abs(grid).max(axis=1) / lengths.clip(1.0))[:, None]
    return padded(TOLERANCE * moves[np.argsort(lengths, kind="stable")])


def time_stuck(
    curve: Sweep,
    moves: Floats,
    world: SolidMap | None,
    clearance: float = CONTACT,
    barriers: Sequence[Barrier] = (),
) -> float | None:
    """When no copy can keep `clearance` from the map and obey the barriers; None for never."""
    origin, turn = (curve.points[0, 0], np.eye(3)) if world is None else frame_of(world)
    nothing = np.zeros((0, 2, 3))
    walls = Walls(nothing, enclose(nothing)) if world is None else walls_of(world)
    sets = moved(pack([shape for barrier in barriers for shape in barrier.shapes]), -origin)
    each = [(barrier, not at) for barrier in barriers for at in range(len(barrier.shapes))]
    kinds = np.array([(barrier.side, opens) for barrier, opens in each], np.int64).reshape(-1, 2)
    points, moves = curve.points[1:-1] - origin, moves @ turn.T
    points = elevate(points, 1)  # a step between two nudges needs two points
    walk = _Walk(
        walls, turn, clearance, sets.rows,
        np.column_stack([sets.start[:-1], sets.start[1:], kinds]),
        np.array([barrier[2:] for barrier, _ in each], float).reshape(-1, 3), moves,
        np.empty((_MAX_SPLITS, *points.shape[1:])), np.empty(_MAX_SPLITS),
        np.empty((2, points.shape[1], 3)), corner_room(walls), curve.active,
    )  # fmt: skip
    reached = 0.0
    for first, move in enumerate(moves):
        if world is None or not is_blocked(world, (points[0, 0] + move) @ turn):
            reached = max(reached, _follow(walk, points, curve.knots[1:-1], first))
        if reached > 0 and (reached == inf or not first):  # from a clear start, all copies are one
            break
    return None if reached == inf else reached


@kernel
def _follow(walk: _Walk, points: Floats, knots: Floats, nudge: int) -> float:
    """The time up to which a copy is clear; infinity if it is to the end."""
    pieces, ends = walk.pieces, walk.ends
    reached = plus(point(points[0], 0), 1.0, point(walk.nudges, nudge))
    for segment in range(len(points)):
        for axis in range(3):
            for j in range(points.shape[1]):
                pieces[0, j, axis] = points[segment, j, axis]
        top, now, ends[0], tried = 0, knots[segment], knots[segment + 1], 0
        while top >= 0:
            found = _clear_nudge(walk, top, nudge, reached, now)
            tried += 1
            if found >= 0:
                nudge, now = found, ends[top]
                reached = plus(point(pieces[top], -1), 1.0, point(walk.nudges, nudge))
                top -= 1
            elif top + 1 == len(ends) or tried > _MAX_PIECES:
                return now
            else:
                halve(pieces, top)
                ends[top + 1] = 0.5 * (now + ends[top])
                top += 1
    return np.inf


@subroutine
def _clear_nudge(walk: _Walk, top: int, first: int, reached: Vector, now: float) -> int:
    """A nudge that clears a piece, and the step to it from the point `reached`; -1 if none does."""
    hull = walk.hulls[0]
    for step in range(len(walk.nudges)):
        nudge = (first + step) % len(walk.nudges)
        for j in range(len(hull)):
            for axis in range(3):
                hull[j, axis] = walk.pieces[top, j, axis] + walk.nudges[nudge, axis]
        if not _is_clear(walk, now, walk.ends[top]):
            continue
        for j in range(1, len(hull)):
            hull[j, 0], hull[j, 1], hull[j, 2] = reached
        if point(hull, 0) == reached or _is_clear(walk, now, now):
            return nudge
    return -1


@subroutine
def _is_clear(walk: _Walk, begin: float, end: float) -> bool:
    hull, turned = walk.hulls[0], walk.hulls[1]
    for j in range(len(hull)):
        turned[j, 0] = hull[j, 0] * walk.turn[0, 0] + hull[j, 1] * walk.turn[1, 0]
        turned[j, 1] = hull[j, 0] * walk.turn[0, 1] + hull[j, 1] * walk.turn[1, 1]
        turned[j, 2] = hull[j, 2]
    if not _obeys_barriers(walk, begin, end):
        return False
    return nearest_wall(walk.walls, turned, walk.clearance, np.inf, walk.corners)[1] < 0


@subroutine
def _obeys_barriers(walk: _Walk, begin: float, end: float) -> bool:
    shapes, demands, obeyed = walk.shapes, walk.demands, True
    for at in range(len(shapes)):
        if shapes[at, _OPENS]:
            if not obeyed:
                return False
            obeyed = end < demands[at, _BEGIN] or begin > demands[at, _END]
        if not obeyed:
            level = demands[at, _LEVEL]
            query = Probe(shapes[at, _FIRST], shapes[at, _LAST], shapes[at, _SIDE], level, 0.0)
            obeyed = hull_bounds(walk.hulls, 0, walk.rows, query, walk.active)[0] >= level
    return obeyed
