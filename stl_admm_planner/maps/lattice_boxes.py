"""Grows boxes of open lattice points. A box is a row of six: each axis's least and greatest."""

import numpy as np

from stl_admm_planner.maps.lattice import (
    Indices,
    Lattice,
    Singles,
    coordinate,
    index_of,
    neighbours,
)
from stl_admm_planner.runtime.arrays import Bools, Floats, Ints
from stl_admm_planner.runtime.compiled import kernel, subroutine

_FAR = 1 << 30
_CORE = 0.35  # the share of a passage's width by which the boxes along it overlap


@subroutine
def _start_at(lattice: Lattice, point: int, half: int, box: Ints) -> None:
    for axis in range(3):
        middle, reach = coordinate(lattice, point, axis), half * (axis < lattice.dimension)
        box[2 * axis], box[2 * axis + 1] = middle - reach, middle + reach


@subroutine
def _push(lattice: Lattice, is_open: Bools, box: Ints, face: int) -> bool:
    """Move a face out by one step, if only open points lie there."""
    beyond, axis = box[face] + 2 * (face & 1) - 1, face >> 1
    x0, x1 = (beyond, beyond) if axis == 0 else (box[0], box[1])
    y0, y1 = (beyond, beyond) if axis == 1 else (box[2], box[3])
    z0, z1 = (beyond, beyond) if axis == 2 else (box[4], box[5])
    for z in range(z0, z1 + 1):
        for y in range(y0, y1 + 1):
            for x in range(x0, x1 + 1):
                if not is_open[index_of(lattice, x, y, z)]:
                    return False
    box[face] = beyond
    return True


@subroutine
def _grow(lattice: Lattice, is_open: Bools, box: Ints, steps: int) -> int:
    """Push the faces out in turn, each by at most `steps`. Returns the number of points."""
    moving = (1 << 2 * lattice.dimension) - 1
    while moving and steps:
        steps -= 1
        for face in range(6):
            if moving >> face & 1 and not _push(lattice, is_open, box, face):
                moving ^= 1 << face
    return int((box[1] - box[0] + 1) * (box[3] - box[2] + 1) * (box[5] - box[4] + 1))


@subroutine
def _close(lattice: Lattice, is_open: Bools, box: Ints) -> None:
    for z in range(box[4], box[5] + 1):
        for y in range(box[2], box[3] + 1):
            for x in range(box[0], box[1] + 1):
                is_open[index_of(lattice, x, y, z)] = False


@kernel
def close_boxes(lattice: Lattice, is_open: Bools, boxes: Ints) -> None:
    for box in boxes:
        _close(lattice, is_open, box)


@subroutine
def _is_peak(lattice: Lattice, depth: Indices, point: int) -> bool:
    highest = 0
    for other in neighbours(lattice, point):
        highest = max(highest, depth[other])
    return bool(highest <= depth[point])


@kernel
def fill_rooms(
    lattice: Lattice,
    is_open: Bools,
    depth: Indices,
    order: Indices,
    bare: Bools,
    least: Floats,
    boxes: Ints,
    seeds: Ints,
) -> int:
    """Grow boxes from the deepest `bare` points, and keep those that cover enough new ones.

    `least` holds the new points that are enough in the middle of a passage, the share of the box
    that they must be there, and the new points that are enough anywhere.
    """
    count = 0
    for point in order:
        if not bare[point] or count == len(boxes):
            continue
        box = boxes[count]
        _start_at(lattice, point, 0, box)
        gain = _grow(lattice, bare, box, _FAR)
        _close(lattice, bare, box)
        if gain >= least[2] or (gain >= least[0] and _is_peak(lattice, depth, point)):
            size = _grow(lattice, is_open, box, _FAR)
            if gain >= min(least[1] * size, least[2]):
                _close(lattice, bare, box)
                seeds[count] = point
                count += 1
    return count


@kernel
def spread_peaks(
    lattice: Lattice,
    is_open: Bools,
    depth: Indices,
    order: Indices,
    bare: Bools,
    box: Ints,
    chosen: Bools,
) -> None:
    """Choose points in the middle of passages, about a passage's width apart."""
    for point in order:
        if bare[point] and _is_peak(lattice, depth, point):
            _start_at(lattice, point, 0, box)
            _grow(lattice, is_open, box, 2 * depth[point] + 8)
            _close(lattice, bare, box)
            chosen[point] = True


@subroutine
def _stretch(lattice: Lattice, is_open: Bools, box: Ints, point: int, half: int) -> bool:
    """Push faces out until the box holds a cube around a point, or one is stopped."""
    for face in range(2 * lattice.dimension):
        sign = 2 * (face & 1) - 1
        while sign * (box[face] - coordinate(lattice, point, face >> 1)) < half:
            if not _push(lattice, is_open, box, face):
                return False
    return True


@subroutine
def _core(lattice: Lattice, depth: Indices, point: int) -> int:
    """Half the side of the cube around a point that counts as a generous overlap."""
    return int(_CORE * (depth[point] - 1) / lattice.dimension + 0.5)


@subroutine
def _room(lattice: Lattice, boxes: Ints, box: int, point: int) -> int:
    """Steps from a point to a box's nearest face; negative outside."""
    room = _FAR
    for axis in range(lattice.dimension):
        at = coordinate(lattice, point, axis)
        room = min(room, at - boxes[box, 2 * axis], boxes[box, 2 * axis + 1] - at)
    return room


@subroutine
def _shared_width(lattice: Lattice, boxes: Ints, a: int, b: int) -> int:
    width = _FAR
    for axis in range(lattice.dimension):
        top = min(boxes[a, 2 * axis + 1], boxes[b, 2 * axis + 1])
        width = min(width, top - max(boxes[a, 2 * axis], boxes[b, 2 * axis]))
        if width < 0:
            break
    return width


@subroutine
def _last_held(lattice: Lattice, boxes: Ints, box: int, path: Ints, at: int) -> int:
    while at + 1 < len(path) and _room(lattice, boxes, box, path[at + 1]) >= 0:
        at += 1
    return at


@subroutine
def _doorway(lattice: Lattice, boxes: Ints, box: int, point: int, half: int, out: Ints) -> None:
    """A cube within a box, or what fits of one, that holds a point of the box."""
    for axis in range(3):
        low, high = boxes[box, 2 * axis], boxes[box, 2 * axis + 1]
        middle = min(max(coordinate(lattice, point, axis), low + half), high - half)
        out[2 * axis], out[2 * axis + 1] = max(middle - half, low), min(middle + half, high)


@subroutine
def _lead_on(
    lattice: Lattice, is_open: Bools, depth: Indices, path: Ints, at: int, box: Ints, trial: Ints
) -> None:
    """Stretch a box along a path as far as it goes, then grow it all round."""
    for ahead in range(at, len(path)):
        for face in range(6):
            trial[face] = box[face]
        if not _stretch(lattice, is_open, trial, path[ahead], _core(lattice, depth, path[ahead])):
            break
        for face in range(6):
            box[face] = trial[face]
    _grow(lattice, is_open, box, _FAR)


@kernel
def line_path(
    lattice: Lattice, is_open: Bools, depth: Indices, path: Ints, boxes: Ints, count: int
) -> int:
    """Add boxes until a chain of them, each well into the last, holds a path.

    Returns the new count. `boxes` needs room for two more than the path has points.
    """
    trial, current, most = boxes[-1], count, -1
    for box in range(count):
        room = _room(lattice, boxes, box, path[0])
        if room > most:
            current, most = box, room
    if current == count:
        _start_at(lattice, path[0], 0, boxes[count])
        _lead_on(lattice, is_open, depth, path, 0, boxes[count], trial)
        count += 1
    at = _last_held(lattice, boxes, current, path, 0)
    while at + 1 < len(path):
        half, following, furthest = _core(lattice, depth, path[at + 1]), count, at
        for box in range(count):
            if _shared_width(lattice, boxes, current, box) >= 2 * half:
                # The path may cut a corner that the two boxes go round.
                for ahead in range(at, min(at + 1 + depth[path[at]], len(path))):
                    reach = _last_held(lattice, boxes, box, path, ahead)
                    if reach > ahead:
                        if reach > furthest:
                            following, furthest = box, reach
                        break
        if following == count:
            _doorway(lattice, boxes, current, path[at], half, boxes[count])
            while not _stretch(lattice, is_open, boxes[count], path[at + 1], 0):
                half >>= 1
                _doorway(lattice, boxes, current, path[at], half, boxes[count])
            _lead_on(lattice, is_open, depth, path, at + 1, boxes[count], trial)
            furthest = _last_held(lattice, boxes, count, path, at)
            count += 1
        current, at = following, furthest
    return count


@kernel
def least_values(lattice: Lattice, values: Singles, boxes: Ints, out: Floats) -> None:
    """Lower each `out` to the least value in its box."""
    for box in range(len(boxes)):
        for z in range(boxes[box, 4], boxes[box, 5] + 1):
            for y in range(boxes[box, 2], boxes[box, 3] + 1):
                for x in range(boxes[box, 0], boxes[box, 1] + 1):
                    out[box] = min(out[box], values[index_of(lattice, x, y, z)])


def line_paths(
    lattice: Lattice, is_open: Bools, depth: Indices, paths: list[Ints], boxes: Ints
) -> Ints:
    """The boxes, followed by those that it takes to hold each path."""
    count = len(boxes)
    room = np.concatenate([boxes, np.empty((sum(map(len, paths)) + len(paths) + 2, 6), np.int64)])
    for path in paths:
        count = line_path(lattice, is_open, depth, path, room, count)
    return room[:count].copy()
