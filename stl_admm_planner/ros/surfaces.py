"""Shapes and maps as triangles or cubes, thinned to a number that DDS and RViz take."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy.spatial import ConvexHull

from stl_admm_planner.geometry.polyhedra import directions
from stl_admm_planner.geometry.shapes import Box, Ellipsoid, Shape
from stl_admm_planner.runtime.arrays import Bools, Floats, Ints
from stl_admm_planner.viz.hulls import hull_points

MAX_TRIANGLES = 40_000  # 2.9 MB
MAX_CUBES = 60_000  # 1.4 MB


def shape_triangles(shape: Shape, thickness: float) -> Floats:
    """Each is anticlockwise from outside. A 2-D shape is a slab of `thickness` about z = 0."""
    lower, upper = shape.bounds()
    if isinstance(shape, Box):
        if shape.dimension == 2:
            lower, upper = np.append(lower, -thickness / 2), np.append(upper, thickness / 2)
        return np.where(_CUBE, upper, lower)
    if isinstance(shape, Ellipsoid) and shape.dimension == 3:
        return np.asarray(shape.center + shape.radii * _BALL)
    points = hull_points(shape)
    if shape.dimension == 2:
        points = np.concatenate([np.insert(points, 2, z * thickness, axis=1) for z in (-0.5, 0.5)])
    return _hull(points)


def shapes_triangles(shapes: Sequence[Shape], thickness: float) -> Floats:
    triangles = np.concatenate([shape_triangles(shape, thickness) for shape in shapes])
    if len(triangles) > MAX_TRIANGLES and shapes[0].dimension == 2:
        triangles = triangles[(triangles[..., 2] > 0).all(axis=1)]  # a slab's top shows it all
    corners = triangles.reshape(-1, 3)
    return mesh_triangles(corners, np.arange(len(corners)).reshape(-1, 3))


def mesh_triangles(vertices: Floats, faces: Ints) -> Floats:
    """A mesh with too many triangles has the vertices in each cell of a lattice merged."""
    corners = np.asarray(vertices, float).take(faces, axis=0)
    if len(faces) <= MAX_TRIANGLES:
        return corners
    sample = corners[:: len(faces) // MAX_TRIANGLES]
    sides = sample[:, 1:] - sample[:, :1]
    area = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1).mean() / 2 * len(faces)
    places = vertices - vertices.min(axis=0)
    cell = max(np.sqrt(area / MAX_TRIANGLES), places.max() / 1e5) or 1.0
    while True:
        cluster = _distinct((places / cell).astype(np.int64))[1]
        merged = cluster[faces]
        merged = merged[(merged != np.roll(merged, 1, axis=1)).all(axis=1)]
        merged = merged[_distinct(np.sort(merged, axis=1))[0]]
        if len(merged) <= MAX_TRIANGLES:
            sums = np.column_stack([np.bincount(cluster, axis) for axis in vertices.T])
            return np.asarray((sums / np.bincount(cluster)[:, None])[merged])
        cell *= np.clip(np.sqrt(len(merged) / MAX_TRIANGLES), 1.1, 2.0)


def grid_triangles(blocked: Bools) -> Floats:
    """Flat, in cells, with two for each run of a row. Thinning never hides a blocked cell."""
    size, step = blocked.shape[::-1], 1
    while True:
        row, column = np.nonzero(np.diff(np.pad(blocked, ((0, 0), (1, 1))), axis=1))
        if len(row) <= MAX_TRIANGLES:
            break
        even = np.pad(blocked, [(0, side % 2) for side in blocked.shape])
        rows = even[::2] | even[1::2]
        blocked, step = rows[:, ::2] | rows[:, 1::2], 2 * step
    x = column.reshape(-1, 2)[:, [0, 1, 1, 0, 1, 0]]
    y = row[::2, None] + np.array([0, 0, 1, 0, 1, 1])
    return np.minimum(step * np.stack([x, y, 0 * x], axis=-1), [*size, 0.0]).reshape(-1, 3, 3)


def thinned_cubes(cubes: Ints) -> Ints:
    """Rows of (i, j, k, side). While there are too many, the smallest give way to larger ones."""
    side = 1
    while len(cubes) > MAX_CUBES:
        side *= 2
        small = cubes[:, 3] <= side
        cells = cubes[small, :3] // side
        corners = side * cells[_distinct(cells)[0]]
        cubes = np.concatenate([cubes[~small], np.insert(corners, 3, side, axis=1)])
    return cubes


def _distinct(rows: Ints) -> tuple[Ints, Ints]:
    """One place of each distinct row, and which of those each row is.

    `np.unique` over an axis does the same, but holds the GIL while it sorts.
    """
    order = np.lexsort(rows.T)
    ordered, fresh = rows[order], np.ones(len(rows), bool)
    fresh[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    which = np.empty(len(rows), np.int64)
    which[order] = fresh.cumsum() - 1
    return order[fresh], which


def _hull(points: Floats) -> Floats:
    hull = ConvexHull(points - points.mean(axis=0), qhull_options="QJ")
    corners = points[hull.simplices]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    inward = (normals * hull.equations[:, :3]).sum(axis=1) < 0
    corners[inward] = corners[inward, ::-1]
    return corners


_CUBE = _hull(np.array(list(product((0.0, 1.0), repeat=3)))) > 0.5
_BALL = _hull(directions(3, 2))
