"""The gaps in a grid that the robot fits, but that are too narrow for a lattice to lead through.

Between two blocked cells a gap is narrowest from a corner of one to a corner of the other.
"""

from typing import NamedTuple

import numpy as np

from stl_admm_planner.geometry.worlds import GridMap, grid_points
from stl_admm_planner.runtime.arrays import Floats

_TIGHT = 1.0  # cells to spare on each side, from which a lattice does find the way
_BATCH = 20_000  # corners


class Narrows(NamedTuple):
    middles: Floats
    ways: Floats  # unit vectors through them


def narrows_of(grid: GridMap, radius: float) -> Narrows:
    from scipy.spatial import cKDTree

    free, steps = np.pad(~grid.blocked.T, 1), radius / grid.resolution
    around = free[1:, 1:].astype(np.int8) + free[1:, :-1] + free[:-1, 1:] + free[:-1, :-1]
    corners = np.argwhere((around > 0) & (around < 4)).astype(float)
    walls = cKDTree(corners)
    # One side of a gap is a corner that juts out, unless the gap is an upright corridor's length.
    jutting = np.argwhere(around == 3).astype(float)
    found = [np.zeros((0, 4))]
    for some in np.array_split(jutting, len(jutting) // _BATCH + 1):
        pairs = cKDTree(some).sparse_distance_matrix(
            walls, 2 * (steps + _TIGHT), output_type="ndarray"
        )
        pairs = pairs[pairs["v"] > 2 * steps + 1e-9]
        one, other = some[pairs["i"]], corners[pairs["j"]]
        middles = (one + other) / 2
        # Along a wall, the point between two corners has a blocked cell on one side.
        cells = [np.floor(middles + nudge).astype(int) + 1 for nudge in (-0.25, 0.25)]
        clear = free[tuple(cells[0].T)] & free[tuple(cells[1].T)]
        clear[clear] = walls.query(middles[clear])[0] > pairs["v"][clear] / 2 - 1e-9
        ways = (other - one)[:, ::-1] * [1, -1] / pairs["v"][:, None]
        found.append(np.hstack([middles, ways])[clear])
    table = np.concatenate(found)
    table = table[np.unique(table[:, :2], axis=0, return_index=True)[1]]
    middles = grid_points(grid, table[:, :2])
    ways = (grid_points(grid, table[:, :2] + table[:, 2:]) - middles) / grid.resolution
    return Narrows(middles, ways)
