"""The rough wall around a union of balls, as a closed triangle mesh."""

import numpy as np
from scipy.ndimage import gaussian_filter

from stl_admm_planner.runtime.arrays import Floats, Ints

_CELL = 1.25  # metres
_ROUGHNESS = 1.2  # the most that the wall recedes from the balls
_FAR = _ROUGHNESS + 2 * _CELL


def hollow(balls: Floats, rng: np.random.Generator) -> tuple[Floats, Ints]:
    """Vertices and faces. `balls` has rows of x, y, z and radius."""
    reach = balls[:, 3:] + _FAR
    origin = (balls[:, :3] - reach).min(axis=0) - _CELL
    lows = ((balls[:, :3] - reach - origin) / _CELL).astype(int)
    highs = ((balls[:, :3] + reach - origin) / _CELL).astype(int) + 2
    depth = np.full(highs.max(axis=0), _FAR, np.float32)  # into the rock
    for ball, low, high in zip(balls, lows, highs, strict=True):
        block = tuple(map(slice, low, high))
        centre = (ball[:3] - origin) / _CELL
        squares = sum((axis - at) ** 2 for axis, at in zip(np.ogrid[block], centre, strict=True))
        depth[block] = np.minimum(depth[block], _CELL * np.sqrt(squares) - ball[3])
    # A small tile of noise is enough: the repeats never line up with a passage.
    noise = gaussian_filter(rng.normal(size=(48, 48, 48)), 1.3, mode="wrap")
    tile = (_ROUGHNESS * (1 + np.tanh(noise / noise.std())) / 2).astype(np.float32)
    depth -= tile[np.ix_(*(np.arange(size) % 48 for size in depth.shape))]
    vertices, faces = _surface(depth)
    return np.round(origin + _CELL * vertices, 3), faces


def _surface(depth: Floats) -> tuple[Floats, Ints]:
    """Surface nets: a vertex in each cell that the wall cuts, and a quad across each cut edge."""
    quads, cuts, unit = [], [], np.eye(3, dtype=int)
    for axis in range(3):
        step, u, v = np.roll(unit, -axis, axis=0)
        edges = np.argwhere(np.diff(depth < 0, axis=axis))
        here, there = depth[tuple(edges.T)], depth[tuple((edges + step).T)]
        cuts.append(edges + np.outer(here / (here - there), step))
        around = [np.ravel_multi_index((edges - by).T, depth.shape) for by in (0, u, u + v, v)]
        quad = np.column_stack(around)
        quads.append(np.where(here[:, None] < 0, quad[:, ::-1], quad))  # facing the air
    _, corners = np.unique(np.concatenate(quads).ravel(), return_inverse=True)
    sums = [np.bincount(corners, np.repeat(axis, 4)) for axis in np.concatenate(cuts).T]
    vertices = np.column_stack(sums) / np.bincount(corners)[:, None]
    return vertices, corners.reshape(-1, 4)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
