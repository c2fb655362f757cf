"""Measures an occupancy grid on the lattice of its cells' corners.

A box of such points is nearest to a blocked square at one of them, so the clearances are exact.
"""

from collections.abc import Sequence
from functools import partial
from math import ceil

import numpy as np

from stl_admm_planner.geometry.worlds import GridMap, frame_of
from stl_admm_planner.maps.changes import Window
from stl_admm_planner.maps.lattice import SIDE, Lattice, Singles
from stl_admm_planner.maps.survey import EXACT_SLACK, LEAST_SLACK, LatticeFrame, Survey
from stl_admm_planner.runtime.arrays import Bools, Floats

_MOST_SPLIT_CELLS = 1 << 22
_FEW_SPLIT_CELLS = 1 << 21
_COARSE = 3  # cells in a radius, under which one cell is much of a door


def survey_grid(grid: GridMap, radius: float, finer: bool) -> Survey:
    """Each cell is split in four if it is coarse or for `finer`, unless the grid is too large."""
    blocked, spacing = grid.blocked.T, grid.resolution
    least = EXACT_SLACK if finer else LEAST_SLACK[2]
    is_coarse = radius < _COARSE * spacing and 4 * blocked.size <= _FEW_SPLIT_CELLS
    if is_coarse or (finer and 4 * blocked.size <= _MOST_SPLIT_CELLS):
        blocked, spacing = blocked.repeat(2, axis=0).repeat(2, axis=1), spacing / 2
    frame = LatticeFrame(*frame_of(grid), spacing)
    rim = [(1, SIDE - size % SIDE) for size in blocked.shape]
    walled = np.pad(np.ascontiguousarray(blocked), rim, constant_values=True)
    steps = radius / spacing
    slack = _slack(walled, steps, _reach(steps, blocked.shape))
    bounds = np.array([[0.0, 0.0, 0.0], [*blocked.shape, 0.0]])
    lattice, stored = _in_blocks(slack, least)
    walls_near = partial(_cells_near, walled)
    return Survey(lattice, frame, stored, least, steps, bounds, walls_near, walled)


def resurvey_grid(survey: Survey, grid: GridMap, windows: list[Window]) -> Survey:
    """Rewrite in place the windows that hold all that has changed since a grid's survey."""
    walled, split = survey.walled, round(grid.resolution / survey.frame.spacing)
    assert walled is not None
    size = split * np.array(grid.blocked.shape[::-1])
    for window in windows:
        (x, y), (u, v) = window.lower[:2], np.minimum(window.upper[:2] + 1, size)
        cells = grid.blocked[y // split : v // split, x // split : u // split].T
        walled[x + 1 : u + 1, y + 1 : v + 1] = cells.repeat(split, axis=0).repeat(split, axis=1)
    reach = _reach(survey.radius, size.tolist())
    for window in windows:
        (x, y), (u, v) = window.lower[:2], window.upper[:2] + 1
        left, below = min(x, reach), min(y, reach)
        around = walled[x - left : u + reach + 1, y - below : v + reach + 1]
        slack = _slack(around, survey.radius, reach)[left : left + u - x, below : below + v - y]
        tiles = _tiles(slack)
        survey = survey.rewritten(window, tiles.reshape(*tiles.shape[:2], 1, -1))
    return survey


def _reach(radius: float, shape: Sequence[int]) -> int:
    return min(ceil(radius) + 1, *shape)


def _slack(walled: Bools, radius: float, reach: int) -> Singles:
    """At the points between cells."""
    touching = walled[1:] | walled[:-1]
    return _distances(touching[:, 1:] | touching[:, :-1], reach) - np.float32(radius)


def _tiles(slack: Singles) -> Singles:
    return slack.reshape(len(slack) // SIDE, SIDE, -1, SIDE).transpose(0, 2, 3, 1)


def _distances(closed: Bools, reach: int) -> Singles:
    """Each point's distance to a closed one, up to `reach`."""
    kind = np.min_scalar_type(2 * reach * reach).type
    squares = ~closed * kind(reach * reach)
    for axis in range(2):
        source, target = squares.copy().swapaxes(0, axis), squares.swapaxes(0, axis)
        for step in range(1, reach):
            raised = source + kind(step * step)
            np.minimum(target[step:], raised[:-step], out=target[step:])
            np.minimum(target[:-step], raised[step:], out=target[:-step])
    return np.asarray(np.sqrt(squares, dtype=np.float32))


def _in_blocks(slack: Singles, least: float) -> tuple[Lattice, Singles]:
    tiles = _tiles(slack)
    used = (slack >= least).reshape(len(tiles), SIDE, -1).any(axis=1)
    used = np.expand_dims(used.reshape(len(tiles), -1, SIDE).any(axis=2), 2)
    table = np.zeros(used.shape, np.int32)
    table[used] = np.arange(1, used.sum() + 1)
    corners = np.ascontiguousarray(np.vstack([[0, 0, 0], SIDE * np.argwhere(used)]), np.int32)
    stored = np.concatenate([np.full(SIDE**2, -1, np.float32), tiles[used[..., 0]].ravel()])
    return Lattice(table, corners, 2), stored


def _cells_near(walled: Bools, point: Floats, reach: float) -> Floats:
    first = np.maximum(np.floor(point[:2] - reach).astype(int), 0)
    last = np.maximum(np.ceil(point[:2] + reach).astype(int) + 2, 0)
    cells = np.argwhere(walled[first[0] : last[0], first[1] : last[1]]) + first
    walls = np.zeros((len(cells), 2, 3))
    walls[:, 0, :2], walls[:, 1, :2] = cells - 1, cells
    return walls
