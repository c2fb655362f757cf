"""Polygons along the shortest ways between a mission's places on a grid.

Upright boxes cut the corners off a slanting way, and leave out doors that save little.
"""

import heapq
from typing import NamedTuple

import numpy as np

from stl_admm_planner.geometry.sets import OFFSET, ROW_WIDTH, ConvexSets, joined, pack
from stl_admm_planner.maps.shortest_way import shortest_way
from stl_admm_planner.maps.survey import Survey
from stl_admm_planner.runtime.arrays import Bools, Floats, Ints
from stl_admm_planner.runtime.compiled import kernel, subroutine

_MOST_LEGS = 60  # of one way
_MOST_FACES = 24
# Lattice steps beyond the radius. A wider lane gives longer paths, and a narrower one less room to
# round its bends.
_HALF_WIDTH = 4
_HAIR = 1e-4  # lattice steps; the gap that even a robot without a radius keeps


class Way(NamedTuple):
    lanes: ConvexSets  # local
    legs: Floats  # a box round each, with its lane

    def meets(self, lower: Ints, upper: Ints) -> bool:
        """With no legs there was no way, and a change anywhere may open one."""
        near = (self.legs[:, 0] <= upper[:2]) & (lower[:2] <= self.legs[:, 1])
        return not len(near) or bool(near.all(axis=1).any())


def way_between(survey: Survey, is_open: Bools, ends: Ints, extents: Floats) -> Way:
    """The way between two ends, with a polygon around each leg that no box holds."""
    assert survey.walled is not None
    corners = shortest_way(survey.lattice, is_open, ends[0], ends[1]).astype(float)
    legs, found = np.stack([corners[:-1], corners[1:]], axis=1), [pack([])]
    boxes = np.sort(legs, axis=1)
    for leg, (lower, upper) in zip(legs, boxes, strict=True) if len(legs) <= _MOST_LEGS else ():
        if not ((extents[:, 0, :2] <= lower) & (upper <= extents[:, 1, :2])).all(axis=1).any():
            found += _lane(survey, survey.walled, leg)
    return Way(joined(found), boxes + 2 * (_HALF_WIDTH + survey.radius) * np.array([[-1], [1]]))


def _lane(survey: Survey, walled: Bools, leg: Floats) -> list[ConvexSets]:
    length = float(np.linalg.norm(leg[1] - leg[0]))
    along, half = (leg[1] - leg[0]) / length, _HALF_WIDTH + survey.radius
    normals = np.array([along, -along, [-along[1], along[0]], [along[1], -along[0]]])
    rows = np.zeros((_MOST_FACES, ROW_WIDTH))
    rows[:4, :2], rows[:4, OFFSET] = normals, (normals @ leg.T).max(axis=1) + half
    corners = np.concatenate([leg[0] + half * (normals[1] + normals[2:]),
                              leg[1] + half * (normals[0] + normals[2:])])  # fmt: skip
    box = np.zeros((2, 3))
    box[:, :2] = corners.min(axis=0), corners.max(axis=0)
    count = _fence(walled, leg, box, max(survey.radius, _HAIR), rows)
    box = box.clip(*survey.bounds)
    return [ConvexSets(np.array([0, count]), rows[:count], box[:1], box[1:])] if count else []


@subroutine
def _support(rows: Floats, row: int, x: int, y: int) -> float:
    """How far along a face's normal a cell begins."""
    a, b = rows[row, 0], rows[row, 1]
    return float(a * x + b * y - max(a, 0.0) - max(b, 0.0))


@subroutine
def _is_shut_out(rows: Floats, count: int, x: int, y: int, radius: float) -> bool:
    for row in range(count):
        if _support(rows, row, x, y) >= rows[row, OFFSET] + radius - 1e-9:
            return True
    return False


@subroutine
def _from_leg(leg: Floats, x: int, y: int) -> tuple[float, float]:
    u, v, a, b = leg[1, 0] - leg[0, 0], leg[1, 1] - leg[0, 1], x - leg[0, 0], y - leg[0, 1]
    share = min(max((a * u + b * v) / (u * u + v * v), 0.0), 1.0)
    return a - share * u, b - share * v


@kernel
def _fence(walled: Bools, leg: Floats, box: Floats, radius: float, rows: Floats) -> int:
    """Add faces to the first four, nearest wall first, until each blocked cell is behind one.

    Returns the number of faces, or 0 if they are too many. Cell [x, y] ends at the point (x, y).
    """
    cells, count, reach = [(0.0, 0, 0, 0, 0)][:0], 4, radius + 2
    for x in range(max(int(box[0, 0] - reach), 0), min(int(box[1, 0] + reach) + 1, len(walled))):
        low, high = max(box[0, 1] - reach, 0.0), min(box[1, 1] + reach, walled.shape[1] - 1.0)
        for row in range(4):
            room = rows[row, OFFSET] + reach - rows[row, 0] * x
            if rows[row, 1] > 1e-9:
                high = min(high, room / rows[row, 1])
            elif rows[row, 1] < -1e-9:
                low = max(low, room / rows[row, 1])
        for y in range(int(low), int(high) + 1):
            if walled[x, y]:
                best = (np.inf, x, y, x, y)
                for corner in range(4):
                    u, v = x - (corner & 1), y - (corner >> 1)
                    a, b = _from_leg(leg, u, v)
                    if a * a + b * b < best[0]:
                        best = (a * a + b * b, x, y, u, v)
                cells.append(best)
    heapq.heapify(cells)
    while cells:
        square, x, y, u, v = heapq.heappop(cells)
        if _is_shut_out(rows, count, x, y, radius):
            continue
        if count == len(rows) or square == 0:
            return 0
        a, b = _from_leg(leg, u, v)
        rows[count, 0], rows[count, 1] = a / np.sqrt(square), b / np.sqrt(square)
        rows[count, OFFSET] = _support(rows, count, x, y) - radius
        count += 1
    return count
