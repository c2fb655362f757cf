"""The walls of a map as points or as coarser cells, for drawing."""

import numpy as np

from stl_admm_planner.geometry.worlds import MeshMap, VoxelMap
from stl_admm_planner.runtime.arrays import Bools, Floats, Ints


def coarsened(blocked: Bools, factor: int) -> Bools:
    """Blocked wherever any cell is: an average would fade a thin wall away."""
    for axis in (0, 1):
        starts = np.arange(0, blocked.shape[axis], factor)
        blocked = np.logical_or.reduceat(blocked, starts, axis)
    return blocked


def surface_samples(mesh: MeshMap, count: int) -> Floats:
    """Points spread evenly over the triangles. They are the same at every call."""
    corners = mesh.vertices[mesh.faces]
    edges = corners[:, 1:] - corners[:, :1]
    areas = np.linalg.norm(np.cross(edges[:, 0], edges[:, 1]), axis=1).cumsum()
    face = np.searchsorted(areas, (np.arange(count) + 0.5) / count * areas[-1])
    shares = np.random.default_rng(0).random((count, 2))
    shares = np.where(shares.sum(axis=1, keepdims=True) > 1, 1 - shares, shares)
    return np.asarray(corners[face, 0] + np.einsum("ij,ijk->ik", shares, edges[face]))


def cell_centres(world: VoxelMap) -> Floats:
    """Of the cells of each occupied cube; of a very large one, 16 along each edge."""
    cubes = world.occupied
    groups: list[Ints] = [np.empty((0, 3), np.int64)]
    for side in np.unique(cubes[:, 3]).tolist():
        across = min(side, 16)
        offsets = np.indices((across,) * 3).reshape(3, -1).T * (side // across)
        groups.append((cubes[cubes[:, 3] == side, None, :3] + offsets).reshape(-1, 3))
    return world.resolution * (np.concatenate(groups) + 0.5)
