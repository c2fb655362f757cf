"""A convex set that a kernel builds row by row, with a box around it."""

from typing import NamedTuple

import numpy as np

from stl_admm_planner.geometry.projection import SCRATCH, has_volume, project
from stl_admm_planner.geometry.sets import GAIN, INVERSE_RADII, OFFSET, ROW_WIDTH
from stl_admm_planner.geometry.vectors import Vector
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.runtime.compiled import allocating, subroutine

_FAR = 1000.0  # diagonals; a point that far off projects to nearly the set's extreme


class Draft(NamedTuple):
    """The caller counts the rows in use. Each has a gain of one, so a margin is a depth."""

    rows: Floats
    box: Floats  # the lower and the upper corner
    active: Floats


@allocating
def draft_for(rows: int) -> Draft:
    return Draft(np.empty((rows, ROW_WIDTH)), np.empty((2, 3)), np.empty(SCRATCH))


@subroutine
def put(draft: Draft, at: int, rows: Floats, row: int, margin: float, side: float) -> None:
    """Write a row, moved in by a margin. A `side` of -1 gives the rest of space instead."""
    offset = rows[row, OFFSET] - rows[row, GAIN] * margin
    scale = rows[row, OFFSET] / offset if rows[row, INVERSE_RADII] else 0.0
    for axis in range(3):
        draft.rows[at, axis] = side * rows[row, axis]
        draft.rows[at, INVERSE_RADII + axis] = scale * rows[row, INVERSE_RADII + axis]
    draft.rows[at, OFFSET], draft.rows[at, GAIN] = side * offset, 1.0


@subroutine
def copy_row(source: Floats, row: int, target: Floats, to: int) -> None:
    for column in range(ROW_WIDTH):
        target[to, column] = source[row, column]


@subroutine
def set_box(box: Floats, lower: Floats, upper: Floats) -> None:
    for axis in range(3):
        box[0, axis], box[1, axis] = lower[axis], upper[axis]


@subroutine
def middle(box: Floats) -> Vector:
    return (box[0, 0] + box[1, 0]) / 2, (box[0, 1] + box[1, 1]) / 2, (box[0, 2] + box[1, 2]) / 2


@subroutine
def is_upright(rows: Floats, row: int) -> bool:
    """Whether a row is a half-space across one axis."""
    axes = (rows[row, 0] != 0.0) + (rows[row, 1] != 0.0) + (rows[row, 2] != 0.0)
    return axes == 1 and rows[row, INVERSE_RADII] == 0.0


@subroutine
def box_room(rows: Floats, row: int, margin: float, box: Floats) -> float:
    """How far all of a box lies within a row that is moved in by a margin."""
    reach = 0.0
    for axis in range(3):
        if rows[row, INVERSE_RADII] == 0.0:
            reach += max(rows[row, axis] * box[0, axis], rows[row, axis] * box[1, axis])
        else:
            far = max(box[1, axis] - rows[row, axis], rows[row, axis] - box[0, axis])
            reach += (far * rows[row, INVERSE_RADII + axis] * rows[row, OFFSET]) ** 2
    reach = reach if rows[row, INVERSE_RADII] == 0.0 else np.sqrt(reach)
    return rows[row, OFFSET] - rows[row, GAIN] * margin - reach


@subroutine
def is_solid(draft: Draft, count: int) -> bool:
    """Whether the first rows leave a volume."""
    return has_volume(draft.rows, count, middle(draft.box), draft.active)


@subroutine
def lies_within(draft: Draft, count: int, rows: Floats, row: int, margin: float) -> bool:
    """Whether the set lies within one more row. For an ellipsoid, whether its box does."""
    if box_room(rows, row, margin, draft.box) >= 0.0:
        return True
    put(draft, count, rows, row, margin, -1.0)
    return rows[row, INVERSE_RADII] == 0.0 and not is_solid(draft, count + 1)


@subroutine
def fit_box(draft: Draft, count: int, box: Floats) -> None:
    """Shrink a box that holds the set. It is then exact at upright faces, and close elsewhere."""
    rows, slanted = draft.rows, False
    for row in range(count):
        slanted |= not is_upright(rows, row)
        for axis in range(3 if is_upright(rows, row) else 0):
            if rows[row, axis] > 0.0:
                box[1, axis] = min(box[1, axis], rows[row, OFFSET])
            elif rows[row, axis] < 0.0:
                box[0, axis] = max(box[0, axis], -rows[row, OFFSET])
    for face in range(6 if slanted else 0):
        axis, sign = face >> 1, 2.0 * (face & 1) - 1.0
        size = np.sqrt(
            (box[1, 0] - box[0, 0]) ** 2
            + (box[1, 1] - box[0, 1]) ** 2
            + (box[1, 2] - box[0, 2]) ** 2
        )
        if box[1, axis] > box[0, axis]:
            (x, y, z), far = middle(box), sign * _FAR * size
            point = x + far * (axis == 0), y + far * (axis == 1), z + far * (axis == 2)
            foot, force = project(rows, 0, count, 0.0, point, draft.active)
            bound = foot[axis] + sign * size / _FAR
            if force < np.inf and sign * bound < sign * box[face & 1, axis]:
                box[face & 1, axis] = bound
