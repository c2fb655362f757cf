"""Sorts the points of a cloud into cubes."""

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.worlds import VoxelMap
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.runtime.size_limits import MAX_POINTS, check_size

_FINEST = 0.1  # metres: the default edge, unless that would put more than _ACROSS cubes in a row
_ACROSS = 1000
_FARTHEST = 2**40  # cubes from the origin


def voxels_of(points: Floats, resolution: float | None, name: str) -> VoxelMap:
    """The cubes that hold a point. Sensors mark a missing return with NaN, so those are skipped."""
    check_size(name, len(points), MAX_POINTS, "points")
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points):
        raise InputError(name, "is empty: it has no finite point")
    edge = resolution or max(_FINEST, float(np.ptp(points, axis=0).max()) / _ACROSS)
    if np.abs(points).max() > _FARTHEST * edge:
        raise InputError(name, f"lies too far from the origin for a resolution of {edge:g} m")
    cells = np.floor(points / edge).astype(np.int64)
    cells = cells[np.lexsort(cells.T)]
    cells = cells[np.concatenate([[True], np.diff(cells, axis=0).any(axis=1)])]
    cubes = np.column_stack([cells, np.ones(len(cells), np.int64)])
    return VoxelMap(name=name, resolution=edge, occupied=cubes)
