"""Moving obstacles as arrays, on the plan's clock and measured from its start."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from stl_admm_planner.geometry.moving import Moving
from stl_admm_planner.geometry.outlines import all_round
from stl_admm_planner.geometry.sets import CLEAR, OFFSET, padded
from stl_admm_planner.geometry.shapes import Ellipsoid
from stl_admm_planner.geometry.vectors import Vector, dot, minus, plus
from stl_admm_planner.runtime.arrays import Floats, Ints, starts_of
from stl_admm_planner.runtime.compiled import inlined, subroutine

FOR_EVER = 1e13  # seconds
_OUTWARDS = np.array([[-1.0], [1.0]])
_outline = lru_cache(256)(all_round)  # a team asks for each many times


class Movers(NamedTuple):
    """The robot is clear of a mover while `normal . (robot - centre) >= offset` for some face."""

    knot_start: Ints
    knots: Floats  # a time and a centre; each mover's first and last are for ever away
    face_start: Ints
    faces: Floats  # a unit normal and an offset
    sizes: Floats  # beyond this distance from its centre the robot is clear of each
    sweeps: Floats  # the box in which each can touch the robot's centre


def pack_movers(
    obstacles: Sequence[Moving], radius: float, origin: Floats, elapsed: float
) -> Movers:
    knots, faces, sizes = [], [], []
    for each in obstacles:
        lower, upper = each.shape.bounds()
        gap = radius * each.is_solid
        centre, rows = padded((lower + upper) / 2), _outline(each.shape, gap + 2 * CLEAR)
        faces.append(-np.column_stack([rows[:, :3], rows[:, OFFSET] - rows[:, :3] @ centre]))
        reach = np.linalg.norm(upper - lower, np.inf if isinstance(each.shape, Ellipsoid) else 2)
        sizes.append(1.15 * (reach / 2 + gap))  # the outline's corners stick out
        points = padded(each.motion[:, 1:]) + centre - origin
        times = [-FOR_EVER, *each.motion[:, 0] - elapsed, FOR_EVER]
        knots.append(np.column_stack([times, [points[0], *points, points[-1]]]))
    sweeps = [(each[:, 1:].min(axis=0), each[:, 1:].max(axis=0)) for each in knots]
    return Movers(
        starts_of(knots), np.concatenate(knots), starts_of(faces), np.concatenate(faces),
        np.array(sizes), sweeps + np.multiply.outer(sizes, _OUTWARDS),
    )  # fmt: skip


def widened(movers: Movers, metres: float) -> Movers:
    faces = movers.faces + np.array([0, 0, 0, metres])
    more = 1.15 * metres
    return movers._replace(
        faces=faces, sizes=movers.sizes + more, sweeps=movers.sweeps + more * _OUTWARDS
    )


@inlined
def piece_at(movers: Movers, mover: int, time: float) -> int:
    """The last of a mover's knots that is not after a time."""
    low, high = movers.knot_start[mover], movers.knot_start[mover + 1] - 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if movers.knots[middle, 0] <= time else (low, middle)
    return int(low)


@inlined
def centre_at(movers: Movers, piece: int, time: float) -> Vector:
    knots = movers.knots
    first = knots[piece, 1], knots[piece, 2], knots[piece, 3]
    step = minus((knots[piece + 1, 1], knots[piece + 1, 2], knots[piece + 1, 3]), first)
    return plus(first, (time - knots[piece, 0]) / (knots[piece + 1, 0] - knots[piece, 0]), step)


@inlined
def normal_of(movers: Movers, face: int) -> Vector:
    return movers.faces[face, 0], movers.faces[face, 1], movers.faces[face, 2]


@subroutine
def nearest_on(begin: Vector, end: Vector) -> float:
    """How near a line comes to zero."""
    step = minus(end, begin)
    foot = plus(begin, min(max(-dot(begin, step) / (dot(step, step) + 1e-300), 0.0), 1.0), step)
    return float(np.sqrt(dot(foot, foot)))


@subroutine
def last_contact(movers: Movers, p: Vector, q: Vector, begin: float, end: float) -> float:
    """The last time at which an even flight from `p` to `q` meets a mover; -1 if it never does."""
    return contacts(movers, p, q, begin, end)[1]


@subroutine
def contacts(movers: Movers, p: Vector, q: Vector, begin: float, end: float) -> tuple[float, float]:
    """Like `last_contact`, with the first time before it. That is infinite if there is none."""
    earliest, latest, step = np.inf, -1.0, minus(q, p)
    for mover in range(len(movers.sizes)):
        is_near = True
        for axis in range(3):
            is_near &= min(p[axis], q[axis]) <= movers.sweeps[mover, 1, axis]
            is_near &= max(p[axis], q[axis]) >= movers.sweeps[mover, 0, axis]
        if not is_near:
            continue
        piece = piece_at(movers, mover, begin)
        while movers.knots[piece, 0] < end:
            a, b = max(begin, movers.knots[piece, 0]), min(end, movers.knots[piece + 1, 0])
            first = minus(plus(p, (a - begin) / (end - begin), step), centre_at(movers, piece, a))
            last = minus(plus(p, (b - begin) / (end - begin), step), centre_at(movers, piece, b))
            piece += 1
            if nearest_on(first, last) > movers.sizes[mover]:
                continue
            enter, leave = 0.0, 1.0  # Cyrus and Beck's clipping
            for face in range(movers.face_start[mover], movers.face_start[mover + 1]):
                before = dot(normal_of(movers, face), first) - movers.faces[face, 3]
                after = dot(normal_of(movers, face), last) - movers.faces[face, 3]
                if before >= 0.0:
                    enter = 2.0 if after >= 0.0 else max(enter, before / (before - after))
                elif after >= 0.0:
                    leave = min(leave, before / (before - after))
                if enter >= leave:
                    break
            if enter < leave:
                earliest = min(earliest, a + enter * (b - a))
                latest = max(latest, a + leave * (b - a))
    return earliest, latest
