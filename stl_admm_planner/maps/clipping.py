"""Clips convex regions to a workspace, or to a union of free regions."""

from collections.abc import Callable

import numpy as np

from stl_admm_planner.geometry.cutting import Knives, cut
from stl_admm_planner.geometry.sets import ConvexSets, narrowed, pack, selected
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.runtime.arrays import Floats


def clipped(sets: ConvexSets, shape: Shape, radius: float, check: Callable[[], None]) -> ConvexSets:
    """What the sets hold of the points that are `radius` inside a shape."""
    fence = pack([shape])
    radii: Floats = np.full(len(fence.rows), radius)
    knives = Knives(fence._replace(rows=narrowed(fence.rows, radii)), np.ones(1, bool), 0)
    cells = cut(sets, knives, 0.0, check)
    within = np.flatnonzero(cells.truth[:, 0])
    return selected(cells.sets, within[np.argsort(cells.region[within], kind="stable")])
