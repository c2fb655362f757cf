"""A sparse lattice of points, stored in blocks so that memory follows the free space.

A point is known by its three whole coordinates, or by its index in an array of values.
Block 0 stands for every block that is not stored. No point on the lattice's rim is ever open,
so an open point's neighbours can be read without a bounds check.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_admm_planner.runtime.arrays import Bools, Ints
from stl_admm_planner.runtime.compiled import kernel, subroutine

Indices = NDArray[np.int32]
Singles = NDArray[np.float32]

SIDE = 8  # points along a block's edge


class Lattice(NamedTuple):
    table: Indices  # the number of the block at each place
    corners: Indices  # the lowest point of each block
    dimension: int


@subroutine
def index_of(lattice: Lattice, x: int, y: int, z: int) -> int:
    block = np.int64(lattice.table[x >> 3, y >> 3, z >> 3])
    return int(block << 3 * lattice.dimension | (z & 7) << 6 | (y & 7) << 3 | x & 7)


@subroutine
def coordinate(lattice: Lattice, point: int, axis: int) -> int:
    if axis >= lattice.dimension:
        return 0
    return int(lattice.corners[point >> 3 * lattice.dimension, axis] + (point >> 3 * axis & 7))


@subroutine
def neighbour(lattice: Lattice, point: int, face: int) -> int:
    """The next point along axis `face // 2`: upwards if `face` is odd."""
    axis, step = face >> 1, 2 * (face & 1) - 1
    if 0 <= (point >> 3 * axis & 7) + step < SIDE:
        return point + (step << 3 * axis)
    x = coordinate(lattice, point, 0) + step * (axis == 0)
    y = coordinate(lattice, point, 1) + step * (axis == 1)
    return index_of(lattice, x, y, coordinate(lattice, point, 2) + step * (axis == 2))


def coordinates(lattice: Lattice, points: Ints) -> Ints:
    """The three coordinates of each point."""
    within = points & (SIDE**lattice.dimension - 1)
    offsets = within[:, None] >> np.array([0, 3, 6]) & 7
    return np.asarray(lattice.corners[points >> 3 * lattice.dimension] + offsets)


def indices_at(lattice: Lattice, places: Ints) -> Ints:
    """`index_of`, for callers that are not kernels. A place off the lattice is in block 0."""
    blocks = places // SIDE
    inside = np.asarray(((blocks >= 0) & (blocks < lattice.table.shape)).all(axis=-1))
    block = lattice.table[tuple(np.moveaxis(blocks * inside[..., None], -1, 0))] * inside
    within = places % SIDE @ SIDE ** np.arange(3)
    return np.asarray(block.astype(np.int64) * SIDE**lattice.dimension + within)


def points_of(lattice: Lattice, blocks: Indices) -> Ints:
    """The points of those blocks that are stored."""
    size = SIDE**lattice.dimension
    return np.asarray((blocks[blocks > 0, None].astype(np.int64) * size + np.arange(size)).ravel())


def points_between(lattice: Lattice, lower: Ints, upper: Ints, most: int) -> Ints:
    """The stored points of the blocks that meet a box; about `most` of them, if there are more."""
    first, last = np.maximum(lower, 0) // SIDE, np.maximum(upper // SIDE + 1, 0)
    blocks = lattice.table[tuple(map(slice, first, last))].ravel().astype(np.int64)
    blocks, size = blocks[blocks > 0], SIDE**lattice.dimension
    stride = min(len(blocks) * size // most, size) | 1  # odd, so as not to follow one line
    return np.asarray((blocks[:, None] * size + np.arange(0, size, stride)).ravel())


def depths(lattice: Lattice, is_open: Bools) -> tuple[Indices, Indices]:
    """Each point's steps to a closed one, and the open points with the deepest first."""
    depth = np.zeros(len(is_open), np.int32)
    queue = np.empty(np.count_nonzero(is_open), np.int32)
    _peel(lattice, is_open, depth, queue)
    return depth, queue[::-1].copy()


@kernel
def _peel(lattice: Lattice, is_open: Bools, depth: Indices, queue: Indices) -> None:
    tail = 0
    for point in range(len(is_open)):
        if is_open[point]:
            for face in range(2 * lattice.dimension):
                if not is_open[neighbour(lattice, point, face)]:
                    depth[point], queue[tail] = 1, point
                    tail += 1
                    break
    for head in range(len(queue)):
        point = queue[head]
        for face in range(2 * lattice.dimension):
            other = neighbour(lattice, point, face)
            if is_open[other] and depth[other] == 0:
                depth[other], queue[tail] = depth[point] + 1, other
                tail += 1
