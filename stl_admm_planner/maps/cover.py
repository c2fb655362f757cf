"""Covers a scenario's free space with few, large, overlapping convex regions."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.cutting import Knives, cut
from stl_admm_planner.geometry.growing import Growth, grow
from stl_admm_planner.geometry.outlines import FINEST, is_rounded
from stl_admm_planner.geometry.polyhedra import (
    SLACK,
    box_rows,
    half_spaces,
    inscribed,
    meeting,
    vertices_of,
    without_redundant,
)
from stl_admm_planner.geometry.sets import (
    INVERSE_RADII,
    OFFSET,
    ConvexSets,
    depths,
    joined,
    pack,
    selected,
)
from stl_admm_planner.geometry.shapes import Box, Ellipsoid, Polytope, Shape
from stl_admm_planner.geometry.worlds import SolidMap
from stl_admm_planner.maps.box_world import box_world_cover
from stl_admm_planner.maps.clipping import clipped
from stl_admm_planner.maps.map_cover import CoverCache, Style
from stl_admm_planner.maps.solids import solids_of
from stl_admm_planner.options import CoverMethod
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.runtime.background import Check, share, watched
from stl_admm_planner.runtime.size_limits import MAX_FACES, check_size
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.stl.syntax import TRUE, Formula

_FEW_BOXES = 1000  # are covered before a thread would pay
_CORNER_STEPS = (1, 4)  # at each refinement but the last, which takes boxes for solids


@dataclass(frozen=True, eq=False)
class Cover:
    """The robot's centre is safe in the convex `sets`, where it is beyond a face of every solid.

    Attributes:
        sets: The regions, with no gain.
        exact: Whether that is all free space of positive width. If not, the lack of a route
            in the cover is no proof.
        dimension: 2 or 3.
        refinement: From 0 to FINEST.
        has_finer: Whether the next refinement would cover more.
        solids: The outlines of the obstacles that the sets do not yet keep clear of.
    """

    sets: ConvexSets
    exact: bool
    dimension: int
    refinement: int = 0
    has_finer: bool = False
    solids: ConvexSets = field(default_factory=lambda: pack([]))

    def regions(self) -> tuple[Shape, ...]:
        """Convex shapes that make up the cover."""
        sets = self._around_solids() if len(self.solids.lower) else self.sets
        shapes = (_shape(sets.rows_at(index), self.dimension) for index in range(len(sets.lower)))
        return tuple(filter(None, shapes))

    def _around_solids(self) -> ConvexSets:
        """Each cell grown as far as it goes, the large first, unless an earlier one holds it."""
        count = len(self.solids.lower)
        knives = Knives(self.solids, np.zeros(count, bool), count)
        cells = cut(self.sets, knives, 0.0, lambda: None)
        everywhere = np.arange(len(cells.region))
        grown = grow(Growth(self.sets, knives, cells, 0.0, 0.0), everywhere, cells.truth)
        boxes, kept = np.stack([grown.lower, grown.upper], axis=1), np.zeros(len(everywhere), bool)
        sizes = (cells.sets.upper - cells.sets.lower)[:, : self.dimension].prod(axis=1)
        for cell in np.argsort(-sizes, kind="stable").tolist():
            rows, box = cells.sets.rows_at(cell), (cells.sets.lower[cell], cells.sets.upper[cell])
            flat = np.concatenate(
                [rows[rows[:, INVERSE_RADII] == 0], box_rows(*box, self.dimension)]
            )
            corners = vertices_of(flat, self.dimension)
            near = np.flatnonzero(kept & meeting(boxes, np.array(box))).tolist()
            holders = (grown.rows_at(other) for other in near)
            kept[cell] = not any(
                all(depths(h, c).min() >= -SLACK for c in corners) for h in holders
            )
        return selected(grown, np.flatnonzero(kept))


def cover_of(
    scenario: Scenario,
    method: CoverMethod = "auto",
    *,
    refinement: int = 0,
    to_the_wall: bool = False,
    task: Formula = TRUE,
    cache: CoverCache | None = None,
    check: Check | None = None,
) -> Cover:
    """The cover of a valid scenario.

    A higher `refinement` covers more, with more regions. On a grid, lanes follow the order of
    the `task`. `check` is called often with the fraction that is done, and may raise to stop.
    """
    check, world, level = check or _carry_on, scenario.map, min(refinement, FINEST)
    check(0.0)
    if isinstance(world, SolidMap):
        style = Style(method, level, to_the_wall, task)
        sets = (cache or CoverCache()).regions(world, scenario, style, share(check, 0.0, 0.95))
        return restricted(sets, scenario.free, scenario, level, share(check, 0.95, 1.0))
    if world is not None:
        return restricted(pack(world.regions), scenario.free, scenario, level, check)
    shapes = [*scenario.free, *scenario.obstacles, *filter(None, [scenario.workspace])]
    rounded = _has_rounded_obstacle(scenario)
    if not all(isinstance(shape, Box) for shape in shapes) or (rounded and level == FINEST):
        rooms = scenario.free or [Box(*shapes[-1].bounds())]
        return restricted(pack(rooms), (), scenario, level, check)
    steps = _CORNER_STEPS[min(level, 1)]
    if len(shapes) * steps ** (scenario.dimension - 1) <= _FEW_BOXES:
        sets = box_world_cover(scenario, steps)
    else:
        sets = watched(lambda _: box_world_cover(scenario, steps), check)
    return Cover(sets, not rounded, scenario.dimension, level, has_finer=rounded)


def restricted(
    sets: ConvexSets, free: Sequence[Shape], scenario: Scenario, level: int, check: Check
) -> Cover:
    """What the sets hold of the free regions, if any, the workspace and no obstacle."""

    def tick() -> None:
        check(0.0)

    if free and len(sets.lower):
        sets = joined([clipped(sets, shape, 0.0, tick) for shape in free])
    if len(sets.lower) and scenario.workspace is not None:
        sets = clipped(sets, scenario.workspace, scenario.radius, tick)
    if not len(sets.lower):
        raise InputError("free" if scenario.free else "workspace", "no free space is left")
    solids, rounded = solids_of(scenario, level, tick), _has_rounded_obstacle(scenario)
    has_finer = level < FINEST and (rounded or isinstance(scenario.map, SolidMap))
    exact = scenario.map is None and not rounded
    check(1.0)
    return Cover(sets, exact, scenario.dimension, level, has_finer, solids)


def _has_rounded_obstacle(scenario: Scenario) -> bool:
    return any(is_rounded(obstacle, scenario.radius) for obstacle in scenario.obstacles)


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
