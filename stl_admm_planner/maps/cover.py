"""Covers a scenario's free space with few, large, overlapping convex regions."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from stl_admm_planner.arrays import Floats
from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.polyhedra import half_spaces, inscribed, without_redundant
from stl_admm_planner.geometry.sets import INVERSE_RADII, OFFSET, ConvexSets, joined, pack
from stl_admm_planner.geometry.shapes import Box, Ellipsoid, Polytope, Shape
from stl_admm_planner.geometry.worlds import SolidMap
from stl_admm_planner.maps.background import Check, share, watched
from stl_admm_planner.maps.box_world import box_world_cover
from stl_admm_planner.maps.carving import carve
from stl_admm_planner.maps.map_cover import DETAILS, map_cover
from stl_admm_planner.options import CoverMethod
from stl_admm_planner.scenario import Scenario, ends_of
from stl_admm_planner.size_limits import MAX_FACES, check_size

_FEW_BOXES = 200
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
        shapes = (_shape(rows, self.dimension) for rows in blocks)
        return tuple(shape for shape in shapes if shape is not None)


def cover_of(
    scenario: Scenario,
    method: CoverMethod = "auto",
    *,
    refinement: int = 0,
    check: Check | None = None,
) -> Cover:
    """The cover of a valid scenario.

    A higher `refinement` covers more, with more regions. `check` is called often with the
    fraction that is done, and may raise to stop the work.
    """
    check, world = check or _carry_on, scenario.map
    check(0.0)
    if isinstance(world, SolidMap):
        level = min(refinement, len(DETAILS) - 1)
        sets = map_cover(world, scenario, method, level, share(check, 0.0, 0.95))
        sets = _restricted(sets, scenario.free, scenario, share(check, 0.95, 1.0))
        check(1.0)
        return Cover(sets, False, scenario.dimension, has_finer=level < len(DETAILS) - 1)
    if world is not None:
        sets = _restricted(pack(world.regions), scenario.free, scenario, check)
        return Cover(sets, False, scenario.dimension)
    shapes = [*scenario.free, *scenario.obstacles]
    if len(shapes) <= _FEW_BOXES and all(isinstance(shape, Box) for shape in shapes):
        return _shape_cover(scenario, refinement, check)  # over before a thread would pay
    return watched(lambda report: _shape_cover(scenario, refinement, report), check)


def _shape_cover(scenario: Scenario, refinement: int, check: Check) -> Cover:
    """The cover of a world of shapes."""
    workspace, radius, dimension = scenario.workspace, scenario.radius, scenario.dimension
    shapes = [*scenario.free, *scenario.obstacles, *([] if workspace is None else [workspace])]
    exact = not (radius and scenario.obstacles)
    if all(isinstance(shape, Box) for shape in shapes):
        sets = box_world_cover(scenario, _CORNER_STEPS[min(refinement, 1)])
        return Cover(sets, exact, dimension, has_finer=not exact and refinement == 0)
    rooms = scenario.free or [Box(*shape.bounds()) for shape in shapes[-1:]]
    exact = exact and not any(isinstance(shape, Ellipsoid) for shape in shapes)
    return Cover(_restricted(pack(rooms), (), scenario, check), exact, dimension)


def _restricted(
    sets: ConvexSets, free: Sequence[Shape], scenario: Scenario, check: Check
) -> ConvexSets:
    """What the sets hold of the free regions, if any, the workspace and no obstacle."""
    ends = list(ends_of(scenario).values())
    if free and len(sets.lower):
        sets = joined([carve(sets, shape, (), 0.0, ends, lambda _: check(0.0)) for shape in free])
    if len(sets.lower) and (scenario.workspace is not None or scenario.obstacles):
        sets = carve(sets, scenario.workspace, scenario.obstacles, scenario.radius, ends, check)
    if not len(sets.lower):
        raise InputError("obstacles" if scenario.obstacles else "free", "no free space is left")
    return sets


def _carry_on(fraction: float) -> None:
    """The check that never stops the work."""


def _shape(rows: Floats, dimension: int) -> Shape | None:
    """The shape of some rows. A cut ellipsoid is none, and yields to a polytope within it."""
    curved = rows[:, INVERSE_RADII] > 0
    balls = [
        Ellipsoid(row[:dimension], 1 / row[INVERSE_RADII : INVERSE_RADII + dimension])
        for row in rows[curved]
    ]
    if len(rows) == len(balls) == 1:
        return balls[0]
    normals, offsets = rows[~curved, :dimension], rows[~curved, OFFSET]
    for hull in (inscribed(ball, 2) for ball in balls):
        normals, offsets = np.concatenate([normals, hull.A]), np.concatenate([offsets, hull.b])
    if len(normals) > MAX_FACES:
        faces = without_redundant(half_spaces(normals, offsets))
        normals, offsets = faces[:, :dimension], faces[:, OFFSET]
        check_size("cover", len(faces), MAX_FACES, "faces on one region")
    try:
        if (np.count_nonzero(normals, axis=1) > 1).any():
            return Polytope(normals, offsets)
        lower = np.where(normals < 0, -offsets[:, None], -np.inf).max(axis=0)
        return Box(lower, np.where(normals > 0, offsets[:, None], np.inf).min(axis=0))
    except InputError:  # it is too thin to be a shape
        return None
