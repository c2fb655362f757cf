"""Floods a sparse 3-D lattice from some seeds, 64 points at a time.

A word holds one layer of a block: the point (x, y) is its bit `8 * y + x`.
"""

import numpy as np

from stl_admm_planner.maps.lattice import SIDE, Lattice
from stl_admm_planner.runtime.arrays import Bools, Ints
from stl_admm_planner.runtime.compiled import kernel, subroutine

_WEST = 0x0101010101010101  # the points with x = 0
_EAST = ~0x7F7F7F7F7F7F7F7F
_SOUTH = 0xFF  # those with y = 0
_NORTH = ~0x00FFFFFFFFFFFFFF


def flood(lattice: Lattice, is_clear: Bools, inside: Ints, seeds: Ints) -> Ints | None:
    """The words of each block, for the clear points `inside` a box that connect to the seeds.

    `is_clear` has a row for each block so far. Any other that the flood enters is all clear, and is
    stored. None if the lattice has no room for that.
    """
    clear = np.full((len(lattice.corners), SIDE), -1)
    clear[: len(is_clear)] = np.packbits(is_clear, axis=1, bitorder="little").view("<i8")
    reached, links = np.zeros(clear.shape, np.int64), np.full(len(clear), -1)
    seeds = seeds[((inside[0] <= seeds) & (seeds <= inside[1])).all(axis=1)]
    blocks = _flood(lattice, len(is_clear), inside, seeds, clear, reached, links)
    return None if blocks < 0 else reached[:blocks]


def points_in(words: Ints) -> Bools:
    """A row of points for each block."""
    octets = words.astype("<i8", copy=False).view(np.uint8)
    return np.unpackbits(octets, axis=1, bitorder="little").view(bool)


@kernel
def _flood(
    lattice: Lattice,
    blocks: int,
    inside: Ints,
    seeds: Ints,
    clear: Ints,
    reached: Ints,
    links: Ints,
) -> int:
    """Returns the number of blocks, or -1. `links` strings those that wait, from block 0 round."""
    links[0] = 0
    for seed in range(len(seeds)):
        x, y, z = seeds[seed, 0], seeds[seed, 1], seeds[seed, 2]
        word = 1 << 8 * (y & 7) + (x & 7)
        blocks = _enter(lattice, blocks, x & ~7, y & ~7, z, word, inside, clear, reached, links)
    while links[0] and blocks >= 0:
        block = links[0]
        links[0], links[block] = links[block], -1
        x, y, z = lattice.corners[block, 0], lattice.corners[block, 1], lattice.corners[block, 2]
        for layer in range(SIDE):
            clear[block, layer] &= _within(inside, x, y, z + layer)
        _spread(clear, reached, block)
        for layer in range(SIDE):
            word = reached[block, layer]
            for i, j, k, spilt in (
                (-SIDE, 0, 0, (word & _WEST) << 7),
                (SIDE, 0, 0, word >> 7 & _WEST),
                (0, -SIDE, 0, word << 56),
                (0, SIDE, 0, word >> 56 & _SOUTH),
                (0, 0, -1, word if layer == 0 else 0),
                (0, 0, 1, word if layer == SIDE - 1 else 0),
            ):
                if spilt:
                    u, v, w = x + i, y + j, z + layer + k
                    blocks = _enter(lattice, blocks, u, v, w, spilt, inside, clear, reached, links)
    return blocks


@subroutine
def _spread(clear: Ints, reached: Ints, block: int) -> None:
    """Flood one block, from what is reached of it."""
    grows = True
    while grows:
        grows = False
        for layer in range(SIDE):
            old = reached[block, layer]
            word = old | old << 1 & ~_WEST | old >> 1 & ~_EAST | old << 8 | old >> 8 & ~_NORTH
            word |= reached[block, max(layer - 1, 0)] | reached[block, min(layer + 1, SIDE - 1)]
            reached[block, layer] = word & clear[block, layer]
            grows |= reached[block, layer] != old


@subroutine
def _enter(
    lattice: Lattice,
    blocks: int,
    x: int,
    y: int,
    z: int,
    word: int,
    inside: Ints,
    clear: Ints,
    reached: Ints,
    links: Ints,
) -> int:
    """Reach some points of the layer that begins at (x, y, z). Returns the number of blocks."""
    word &= _within(inside, x, y, z)
    if not word or blocks < 0:
        return blocks
    block = np.int64(lattice.table[x >> 3, y >> 3, z >> 3])
    if not block:
        if blocks == len(clear):
            return -1
        block, blocks = np.int64(blocks), blocks + 1
        lattice.table[x >> 3, y >> 3, z >> 3] = block
        lattice.corners[block, 0], lattice.corners[block, 1] = x, y
        lattice.corners[block, 2] = z & ~7
    word &= clear[block, z & 7] & ~reached[block, z & 7]
    reached[block, z & 7] |= word
    if word and links[block] < 0:
        links[block], links[0] = links[0], block
    return blocks


@subroutine
def _within(inside: Ints, x: int, y: int, z: int) -> int:
    """The points of the layer that begins at (x, y, z) that lie in a box."""
    west, east = max(inside[0, 0] - x, 0), min(inside[1, 0] - x, SIDE - 1)
    south, north = max(inside[0, 1] - y, 0), min(inside[1, 1] - y, SIDE - 1)
    if west > east or south > north or not inside[0, 2] <= z <= inside[1, 2]:
        return 0
    rows = (_WEST >> 8 * (SIDE - 1 - north + south)) << 8 * south
    return int(rows * ((2 << east) - (1 << west)))
