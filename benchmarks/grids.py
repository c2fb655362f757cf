"""Seeded occupancy grids of the kinds that robots meet, with cells of 0.1 m."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from stl_admm_planner import GridMap
from stl_admm_planner.runtime.arrays import Bools

_SIDE = 300


def offices(rng: np.random.Generator) -> Bools:
    """Rooms of 5 m, with doors of 0.7 to 1.4 m in most walls."""
    blocked = np.zeros((_SIDE, _SIDE), bool)
    for walls in (blocked, blocked.T):
        for wall in range(50, _SIDE, 50):
            walls[wall : wall + 2] = True
            for room in range(0, _SIDE, 50):
                door, width = room + rng.integers(4, 34), rng.integers(7, 15)
                walls[wall : wall + 2, door : door + width] = rng.random() < 0.25
    return blocked


def clutter(rng: np.random.Generator) -> Bools:
    """Sixty crates of up to 3 m."""
    blocked = np.zeros((_SIDE, _SIDE), bool)
    for row, column, height, width in rng.integers(3, [_SIDE, _SIDE, 30, 30], (60, 4)):
        blocked[row : row + height, column : column + width] = True
    return blocked


def caverns(rng: np.random.Generator) -> Bools:
    """Smoothed noise, of which 30% is rock."""
    noise = ndimage.gaussian_filter(rng.normal(size=(_SIDE, _SIDE)), 9)
    return noise > np.quantile(noise, 0.7)


def askew_offices(rng: np.random.Generator) -> Bools:
    """The offices, mapped by a robot that started at an angle to them."""
    return ndimage.rotate(offices(rng), rng.uniform(15, 45), order=0, cval=1)


KINDS: dict[str, Callable[[np.random.Generator], Bools]] = {
    kind.__name__: kind for kind in (offices, clutter, caverns, askew_offices)
}


def generated(kind: str, seed: int) -> GridMap:
    blocked = KINDS[kind](np.random.default_rng(seed))
    return GridMap(name=kind, blocked=blocked, resolution=0.1)
