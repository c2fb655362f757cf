"""The cubes of a voxel map that a robot could run into.

`geometry.walls` fences the same space with whole columns, which suit a tree. A lattice stores every
point near a wall, so it needs this thin shell.
"""

from itertools import product

import numpy as np

from stl_admm_planner.geometry.cubes import cube_boxes, cubes_meeting, painted
from stl_admm_planner.geometry.worlds import VoxelMap
from stl_admm_planner.runtime.arrays import Bools, Floats, Ints, distinct


def blocked_cubes(world: VoxelMap) -> Floats:
    """The occupied cubes and the unknown ones beside free space, as two corners in voxels."""
    cubes = world.occupied
    if world.free is not None and len(world.free):
        free = world.free
        lowest = free[:, :3].min(axis=0) - 1
        shape = tuple((free[:, :3] + free[:, 3:]).max(axis=0) - lowest + 1)
        keys = distinct(np.ravel_multi_index(tuple((_beside(free) - lowest).T), shape))
        cells = np.column_stack(np.unravel_index(keys, shape)) + lowest
        unknown = cells[~_within(cells, np.concatenate([free, cubes]))]
        cubes = np.concatenate([cubes, np.column_stack([unknown, np.ones(len(unknown), int)])])
    return cube_boxes(cubes).astype(float)


def blocked_cubes_near(world: VoxelMap, lower: Floats, upper: Floats) -> Floats:
    """Those of `blocked_cubes` that touch a box, which must be small enough to paint."""
    cubes = cubes_meeting(world.occupied, lower, upper)
    if world.free is not None:
        first, stop = np.ceil(lower).astype(np.int64) - 2, np.floor(upper).astype(np.int64) + 2
        free, inner = painted(world.free, first, stop), (slice(1, -1),) * 3
        beside = np.zeros_like(free[inner])
        for axis, side in product(range(3), (slice(-2), slice(2, None))):
            beside |= free[(*inner[:axis], side, *inner[axis + 1 :])]
        unknown = np.argwhere(beside & ~(free | painted(cubes, first, stop))[inner]) + first + 1
        cubes = np.concatenate([cubes, np.insert(unknown, 3, 1, axis=1)])
    return cube_boxes(cubes).astype(float)


def _beside(cubes: Ints) -> Ints:
    """The unit cells that share a face with a cube."""
    cells = []
    for side in distinct(cubes[:, 3]).tolist():
        face = np.stack(np.meshgrid([-1, side], range(side), range(side)), axis=-1).reshape(-1, 3)
        shell = np.concatenate([np.roll(face, turn, axis=1) for turn in range(3)])
        cells.append((cubes[cubes[:, 3] == side, None, :3] + shell).reshape(-1, 3))
    return np.concatenate(cells)


def _within(cells: Ints, cubes: Ints) -> Bools:
    """Whether each cell is in a cube. Cubes of one size and phase tile space, so look them up."""
    found = np.zeros(len(cells), bool)
    for side in distinct(cubes[:, 3])[::-1].tolist():
        corners = cubes[cubes[:, 3] == side, :3]
        phases = corners % side
        for phase in np.unique(phases, axis=0) if phases.any() else phases[:1]:
            tiles = corners[(phases == phase).all(axis=1)] // side
            left = np.flatnonzero(~found)
            # One more tile all round takes the cells that lie beyond, and holds no cube.
            lowest, shape = tiles.min(axis=0) - 1, tuple(np.ptp(tiles, axis=0) + 3)
            wanted = tuple(((cells[left] - phase) // side - lowest).T)
            keys = np.sort(np.ravel_multi_index(tuple((tiles - lowest).T), shape))
            asked = np.ravel_multi_index(wanted, shape, mode="clip")
            found[left] = keys[np.searchsorted(keys[:-1], asked)] == asked
    return found
