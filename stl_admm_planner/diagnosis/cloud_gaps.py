"""Finds where a path slips through a wall that a cloud samples more coarsely than its cubes.

Such a wall is a sheet of scattered cubes with many holes of about one size. A doorway is much
larger than the holes around it, and a densely sampled wall has no scattered cubes. Lengths here
are in cubes.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.spatial import Delaunay, KDTree, QhullError

from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.geometry.worlds import VoxelMap
from stl_admm_planner.runtime.arrays import Bools, Floats, Ints

_REACH_METRES, _REACH_CUBES = 5.0, 40.0  # how far from the path to look: the greater of the two
_NEAR, _CROWD = 3.1, 15  # that near to a cube, a whole sheet has 29 cubes and its edge 18
_BLOCK, _FULL_BLOCK = 4, 12  # a whole sheet puts 16 cubes in a block
_PATCHES = (64, 256)  # cubes to judge a wall by; it takes more to span a lidar's lines
_FEWEST = 12  # cubes, or holes, that make a wall
_PLANES = 128
_ROUGHNESS = 0.04  # how far a wall may stray from its plane, against the radius of the patch
_WALL_SHARE = 0.3  # of a patch, which may hold a floor and other walls too
_CLEAR_SIDE = 0.2  # the most cubes in the layer on one side of a wall, as a share of the wall's
_DOORWAY = 2.0  # times the median of the wall's other holes
_MOST_SAMPLES = 200_000


class Gap(NamedTuple):
    """In seconds and metres."""

    time: float
    place: Floats
    width: float


def gaps_passed(cloud: VoxelMap, trajectory: Trajectory) -> Iterator[Gap]:
    """In order of time. This is a guess from the cloud's look, and no part of the certificate."""
    edge = cloud.resolution
    times = _sample_times(trajectory, edge)
    path, reach = trajectory(times) / edge - 0.5, max(_REACH_METRES / edge, _REACH_CUBES)
    cubes = _beside(cloud.occupied[:, :3], path, reach)
    is_scattered = _in_thin_blocks(cubes)
    if is_scattered.sum() < _FEWEST:
        return
    every = KDTree(cubes, balanced_tree=False, compact_nodes=False)
    crowd = every.query_ball_point(cubes[is_scattered], _NEAR, return_length=True)
    is_scattered[is_scattered] = crowd < _CROWD
    if is_scattered.sum() < _FEWEST:
        return
    scattered = KDTree(cubes[is_scattered])
    travelled = np.append(0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum())
    at = unjudged = 0
    while at < len(path):
        distances, nearest = scattered.query(path[at], min(_PATCHES[-1], scattered.n))
        sizes = sorted({min(size, int((distances <= reach).sum())) for size in _PATCHES})
        onward = travelled[at] + min(distances[: _PATCHES[0]][-1], reach) / 4
        for size in (each for each in sizes if each >= _FEWEST):
            span = distances[size - 1]
            first, last = np.searchsorted(travelled, travelled[at] + [-span / 2, span / 2])
            first = min(max(first, unjudged), at)
            wall = _crossed_plane(scattered.data[nearest[:size]], path[first : last + 1], span)
            if wall is None:
                continue
            index = first + wall.crossing
            around = np.array(every.query_ball_point(path[at], span), np.int64)
            if radius := _hole(wall, cubes[around] - wall.place, is_scattered[around]):
                yield Gap(float(times[index]), edge * (wall.place + 0.5), 2 * radius * edge)
                unjudged = int(np.searchsorted(travelled, travelled[index] + 2 * radius)) + 1
                break
        at = max(at + 1, unjudged, int(np.searchsorted(travelled, onward)))


class _Wall(NamedTuple):
    crossing: int  # the path's last sample before the wall
    place: Floats
    axes: Floats  # two rows along the wall, and its normal
    depth: float


def _sample_times(trajectory: Trajectory, edge: float) -> Floats:
    """About one for each cube that the path passes."""
    lengths = np.linalg.norm(np.diff(trajectory.control_points, axis=1), axis=2).sum(axis=1)
    steps = np.append(0, (2 + lengths / edge).cumsum())
    samples = np.linspace(0, steps[-1], int(min(steps[-1], _MOST_SAMPLES)) + 1)
    return np.asarray(np.interp(samples, steps, trajectory.knot_times))


def _keys(blocks: Ints) -> Ints:
    """One number for each row. Blocks that are two million apart may share one, to little harm."""
    return np.asarray(blocks @ np.array([1, 2**21, 2**42]))


def _beside(cubes: Ints, path: Floats, reach: float) -> Ints:
    side = int(reach) + 1
    passed = np.unique(_keys((path // side).astype(np.int64)))
    near = passed[:, None] + _keys(np.array(list(product((-1, 0, 1), repeat=3))))
    return cubes[np.isin(_keys(cubes // side), np.unique(near))]


def _in_thin_blocks(cubes: Ints) -> Bools:
    """Counting by blocks clears most of a dense scan, far sooner than counting neighbours."""
    _, block, counts = np.unique(_keys(cubes // _BLOCK), return_inverse=True, return_counts=True)
    return np.asarray(counts[block] < _FULL_BLOCK)


def _crossed_plane(patch: Floats, path: Floats, span: float) -> _Wall | None:
    """Of the planes that the path crosses, the one that holds most of the patch, by RANSAC."""
    depth = max(1.0, _ROUGHNESS * span)
    a, b, c = patch[np.random.default_rng(0).integers(len(patch), size=(3, _PLANES))]
    normals = np.cross(b - a, c - a)
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-9)
    levels = (a * normals).sum(axis=1)
    heights = path @ normals.T - levels
    crossed = (heights.min(axis=0) < 0) & (heights.max(axis=0) > 0)
    held = (np.abs(patch @ normals.T - levels) <= depth) & crossed
    sheet = patch[held[:, held.sum(axis=0).argmax()]]
    if len(sheet) < max(_FEWEST, _WALL_SHARE * len(patch)):
        return None
    centre = sheet.mean(axis=0)
    axes = np.linalg.svd(sheet - centre, full_matrices=False)[2]
    layers = (patch - centre) @ axes[2] / depth
    if min((abs(layers - side) < 1).sum() for side in (-2, 2)) > _CLEAR_SIDE * len(sheet):
        return None  # a slice of dust or leaves
    height = (path - centre) @ axes[2]
    for index in np.flatnonzero((height[:-1] < 0) != (height[1:] < 0)).tolist():
        share = height[index] / (height[index] - height[index + 1])
        return _Wall(index, path[index] + share * (path[index + 1] - path[index]), axes, depth)
    return None


def _hole(wall: _Wall, offsets: Floats, is_scattered: Bools) -> float | None:
    """The radius of the hole that the path takes, if the wall has many like it."""
    local = offsets @ wall.axes.T
    on_wall = np.abs(local[:, 2]) <= wall.depth
    # A dense floor or wall only bounds the holes, and a few of its cubes do for that.
    dense = local[on_wall & ~is_scattered, :2] @ [1, 1j]
    loose = local[on_wall & is_scattered, :2] @ [1, 1j]
    points = np.append(loose, dense[np.unique((dense / 2).round(), return_index=True)[1]])
    try:
        triangles = Delaunay(np.column_stack([points.real, points.imag])).simplices
    except (QhullError, ValueError):  # the cubes lie on one line
        return None
    corners = points[triangles]
    edges = np.roll(corners, -1, axis=1) - corners
    turns = (corners.conj() * edges).imag
    holding = np.flatnonzero((turns > -1e-9).all(axis=1) | (turns < 1e-9).all(axis=1))
    if not len(holding):
        return None
    # The circle through a Delaunay triangle's corners holds no cube.
    with np.errstate(all="ignore"):
        own, u, v = holding[0], edges[:, 0], -edges[:, 2]
        spokes = (abs(u) ** 2 * v - abs(v) ** 2 * u) / (2j * (u.conj() * v).imag)
        centres, radii = corners[:, 0] + spokes, abs(spokes)
        others = (triangles < len(loose)).all(axis=1) & (radii > 1)
        others &= radii < abs(edges).max(axis=1)  # not a sliver along the patch's rim
        others &= abs(centres - centres[own]) > 2 * radii[own]
    if others.sum() < _FEWEST or radii[own] > _DOORWAY * np.median(radii[others]):
        return None
    return float(radii[own])
