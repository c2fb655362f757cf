"""A sparse lattice of points, stored in blocks so that memory follows the free space.

A point is known by its three whole coordinates, or by its index in an array of values.
Block 0 stands for every block that is not stored. No point on the lattice's rim is ever open,
so an open point's neighbours can be read without a bounds check.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_admm_planner.runtime.arrays import Bools, Ints
from stl_admm_planner.runtime.compiled import inlined, kernel, subroutine

Indices = NDArray[np.int32]
Singles = NDArray[np.float32]

SIDE = 8  # points along a block's edge


class Lattice(NamedTuple):
    table: Indices  # the number of the block at each place
    corners: Indices  # the lowest point of each block
    dimension: int


@inlined
def index_of(lattice: Lattice, x: int, y: int, z: int) -> int:
    block = np.int64(lattice.table[x >> 3, y >> 3, z >> 3])
    return int(block << 3 * lattice.dimension | (z & 7) << 6 | (y & 7) << 3 | x & 7)


@subroutine
def coordinate(lattice: Lattice, point: int, axis: int) -> int:
    if axis >= lattice.dimension:
        return 0
    return int(lattice.corners[point >> 3 * lattice.dimension, axis] + (point >> 3 * axis & 7))


@inlined
def neighbours(lattice: Lattice, point: int) -> tuple[int, int, int, int, int, int]:
    """The next points down and up each axis. In 2-D the last two are in block 0."""
    block, bits = np.uint64(point >> 3 * lattice.dimension), 3 * lattice.dimension
    i, j, k = lattice.corners[block, 0], lattice.corners[block, 1], lattice.corners[block, 2]
    x, y, z = point & 7, point >> 3 & 7, point >> 6 & 7
    i, j, k, table, at = i >> 3, j >> 3, k >> 3, lattice.table, point & (1 << bits) - 1
    west = point - 1 if x else (table[i - 1, j, k] << bits) + at + 7
    east = point + 1 if x < 7 else (table[i + 1, j, k] << bits) + at - 7
    south = point - 8 if y else (table[i, j - 1, k] << bits) + at + 56
    north = point + 8 if y < 7 else (table[i, j + 1, k] << bits) + at - 56
    if lattice.dimension == 2:
        return west, east, south, north, 0, 0
    down = point - 64 if z else (table[i, j, k - 1] << bits) + at + 448
    up = point + 64 if z < 7 else (table[i, j, k + 1] << bits) + at - 448
    return west, east, south, north, down, up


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
    order = np.empty(np.count_nonzero(is_open), np.int32)
    _peel(lattice, is_open, is_open.copy(), depth, order)
    return depth, order


@kernel
def _peel(lattice: Lattice, is_open: Bools, left: Bools, depth: Indices, order: Indices) -> None:
    """Take off one layer after another, and fill the `order` from its end."""
    tail = len(order)
    for point in range(len(is_open)):
        if is_open[point]:
            is_inner = True
            for face, other in enumerate(neighbours(lattice, point)):
                is_inner &= is_open[other] or face >= 2 * lattice.dimension
            if not is_inner:
                tail -= 1
                left[point], order[tail] = False, point
    layer, last = 1, tail
    for head in range(len(order) - 1, -1, -1):
        if head < last:
            layer, last = layer + 1, tail
        depth[order[head]] = layer
        for other in neighbours(lattice, order[head]):
            if left[other]:
                tail -= 1
                left[other], order[tail] = False, other
