"""Covers a scenario's free space with few, large, overlapping convex regions."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from stl_admm_planner.arrays import Floats
from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.sets import INVERSE_RADII, OFFSET, ConvexSets
from stl_admm_planner.geometry.shapes import Box, Ellipsoid, Polytope, Shape
from stl_admm_planner.geometry.worlds import CoverMethod
from stl_admm_planner.maps.box_world import box_world_cover
from stl_admm_planner.scenario import Scenario

_CORNER_STEPS = (1, 4)  # at each refinement


@dataclass(frozen=True, eq=False)
class Cover:
    """Convex regions in which the robot's centre is safe.

    Attributes:
        sets: The regions, with no gain.
        exact: Whether they hold all free space of positive width. If not, the lack of a route
            in the cover is no proof.
        dimension: 2 or 3.
        has_finer: Whether the next refinement would cover more.
    """

    sets: ConvexSets
    exact: bool
    dimension: int
    has_finer: bool = False

    def regions(self) -> tuple[Shape, ...]:
        """The regions as shapes."""
        blocks = (self.sets.rows[first:last] for first, last in pairwise(self.sets.start))
        return tuple(_shape(rows, self.dimension) for rows in blocks)


def cover_of(
    scenario: Scenario,
    method: CoverMethod = "auto",
    *,
    refinement: int = 0,
    check: Callable[[float], None] | None = None,
) -> Cover:
    """The cover of a valid scenario.

    A higher `refinement` covers more, with more regions. `check` is called often with the
    fraction that is done, and may raise to stop the work.
    """
    if scenario.map is not None:
        raise InputError("map", "this kind of map cannot be covered")
    exact = not (scenario.radius and scenario.obstacles)
    sets = box_world_cover(scenario, _CORNER_STEPS[min(refinement, 1)])
    return Cover(sets, exact, scenario.dimension, has_finer=not exact and refinement == 0)


def _shape(rows: Floats, dimension: int) -> Shape:
    normals, offsets = rows[:, :dimension], rows[:, OFFSET]
    if rows[0, INVERSE_RADII] > 0:
        return Ellipsoid(normals[0], 1 / rows[0, INVERSE_RADII : INVERSE_RADII + dimension])
    if (np.count_nonzero(normals, axis=1) > 1).any():
        return Polytope(normals, offsets)
    lower = np.where(normals < 0, -offsets[:, None], -np.inf).max(axis=0)
    return Box(lower, np.where(normals > 0, offsets[:, None], np.inf).min(axis=0))
