"""Tables of cubes on a lattice. A row is a lower corner and a side, in cells."""

import numpy as np

from stl_admm_planner.runtime.arrays import Bools, Floats, Ints
from stl_admm_planner.runtime.compiled import kernel


def cube_boxes(cubes: Ints) -> Ints:
    """The lower and upper corners of cubes."""
    return np.stack([cubes[:, :3], cubes[:, :3] + cubes[:, 3:]], axis=1)


def cubes_meeting(cubes: Ints, lower: Floats | Ints, upper: Floats | Ints) -> Ints:
    """The cubes that touch a box. It is open along the axes that it leaves out."""
    box = np.full((2, 3), np.inf) * [[-1], [1]]
    box[:, : len(lower)] = lower, upper
    table, found = cubes.view(), np.empty(len(cubes), np.int64)
    table.flags.writeable = False  # as a map's own are, so that the kernel has one signature
    return cubes.take(found[: _list_meeting(table, box, found)], axis=0)


def painted(cubes: Ints, first: Ints, stop: Ints) -> Bools:
    """Whether each cell from `first` up to `stop` is in a cube."""
    cells = np.zeros(stop - first, np.bool_)
    _paint(cube_boxes(cubes_meeting(cubes, first, stop)) - first, cells)
    return cells


@kernel
def _paint(boxes: Ints, cells: Bools) -> None:
    for box in boxes:
        for x in range(max(box[0, 0], 0), min(box[1, 0], cells.shape[0])):
            for y in range(max(box[0, 1], 0), min(box[1, 1], cells.shape[1])):
                for z in range(max(box[0, 2], 0), min(box[1, 2], cells.shape[2])):
                    cells[x, y, z] = True


@kernel
def _list_meeting(cubes: Ints, box: Floats, found: Ints) -> int:
    count = 0
    for index in range(len(cubes)):
        meets, side = True, cubes[index, 3]
        for axis in range(3):
            meets &= box[0, axis] - side <= cubes[index, axis] <= box[1, axis]
        if meets:
            found[count] = index
            count += 1
    return count
