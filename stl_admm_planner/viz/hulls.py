"""Shapes as point sets whose convex hulls can be drawn."""

from itertools import product

import numpy as np

from stl_admm_planner.geometry.shapes import Box, Polytope, Shape
from stl_admm_planner.runtime.arrays import Floats


def hull_points(shape: Shape) -> Floats:
    """A box's or polytope's vertices, or a mesh of points on an ellipsoid."""
    if isinstance(shape, Box):
        return np.array(list(product(*zip(shape.min, shape.max, strict=True))))
    if isinstance(shape, Polytope):
        return shape.vertices
    around = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    latitudes = np.linspace(-np.pi / 2, np.pi / 2, 25) if shape.dimension == 3 else np.zeros(1)
    a, b = (grid.ravel() for grid in np.meshgrid(around, latitudes))
    sphere = np.column_stack([np.cos(a) * np.cos(b), np.sin(a) * np.cos(b), np.sin(b)])
    return shape.center + shape.radii * sphere[:, : shape.dimension]


def outline(points: Floats) -> Floats:
    """The convex hull of 2-D points, anticlockwise. Points on one line give its two ends."""
    from scipy.spatial import ConvexHull, QhullError

    try:
        return points[ConvexHull(points - points[0]).vertices]
    except QhullError:
        return points[np.lexsort(points.T)[[0, -1]]]
