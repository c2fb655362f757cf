"""Convex regions that hold all free space and perhaps more, so that a proof on them is final."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from stl_admm_planner.diagnosis.places import SLACK
from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.outlines import even_normals
from stl_admm_planner.geometry.sets import ConvexSets, pack_boxes
from stl_admm_planner.geometry.shapes import Box, Ellipsoid, Polytope, Shape
from stl_admm_planner.geometry.worlds import GridMap, frame_of
from stl_admm_planner.maps.cover import Cover, cover_of, restricted
from stl_admm_planner.maps.survey import LatticeFrame
from stl_admm_planner.scenario import Scenario

_MOST_CELLS, _MOST_BOXES = 16_000_000, 50_000  # of a grid


def outer_cover(scenario: Scenario, check: Callable[[], None]) -> Cover | None:
    """None where no such regions are cheap to find."""
    world = scenario.map
    if not isinstance(world, GridMap | None):
        return None
    radius = max(scenario.radius - SLACK, 0.0)  # a gap that the robot only just fits stays open
    try:
        walls = [part for obstacle in scenario.obstacles for part in _within(obstacle, radius)]
        workspace = scenario.workspace and _around_the_inside(scenario.workspace, radius)
        point = replace(scenario, radius=0.0, obstacles=walls, workspace=workspace, map=None)
        if world is None:
            return cover_of(point, check=lambda _: check())
        rooms = _of_grid(world, radius)
        return rooms and restricted(rooms, scenario.free, point, 0, lambda _: check())
    except InputError:  # some shape has become too thin, or has too many corners
        return None


def _within(obstacle: Shape, radius: float) -> Iterator[Shape]:
    """Flat-sided shapes that hold no point farther than `radius` from an obstacle."""
    dimension = obstacle.dimension
    normals = even_normals(dimension, 1)
    if isinstance(obstacle, Ellipsoid):
        stretched = normals * obstacle.radii
        rim = obstacle.radii * stretched / np.linalg.norm(stretched, axis=1, keepdims=True)
        yield Polytope.from_vertices(obstacle.center + rim + radius * normals)
    elif not radius:
        yield obstacle
    elif isinstance(obstacle, Box):
        for way in (*np.eye(dimension), np.full(dimension, dimension**-0.5)):
            yield Box(obstacle.min - radius * way, obstacle.max + radius * way)
    else:
        corner, face = np.nonzero(obstacle.b - obstacle.vertices @ obstacle.A.T < SLACK)
        yield Polytope.from_vertices(obstacle.vertices[corner] + radius * obstacle.A[face])


def _around_the_inside(workspace: Shape, radius: float) -> Shape:
    """A shape that holds every point that is `radius` inside the workspace."""
    if isinstance(workspace, Box):
        return Box(workspace.min + radius, workspace.max - radius)
    if isinstance(workspace, Ellipsoid):
        return Ellipsoid(workspace.center, workspace.radii - radius)
    return Polytope(workspace.A, workspace.b - radius) if radius else workspace


def _of_grid(grid: GridMap, radius: float) -> ConvexSets | None:
    """One box for each run of cells in a row that may hold the robot's centre."""
    from scipy.ndimage import distance_transform_edt

    if grid.blocked.size > _MOST_CELLS:
        return None
    # The middle of an upright passage runs along the edges of half cells.
    split = 2 if 4 * grid.blocked.size <= _MOST_CELLS else 1
    free, side = (
        (~grid.blocked).repeat(split, axis=0).repeat(split, axis=1),
        grid.resolution / split,
    )
    # No point of a cell is farther from a blocked cell than their centres are apart.
    room = distance_transform_edt(np.pad(free, 1))[1:-1] * side
    steps = np.diff((room > radius).astype(np.int8), axis=1)
    lower, upper = (np.argwhere(steps == sign)[:, ::-1] for sign in (1, -1))
    if not 0 < len(lower) <= _MOST_BOXES:
        return None
    boxes = pack_boxes(lower.astype(float), upper + np.array([0.0, 1.0]))
    return LatticeFrame(*frame_of(grid), side).placed(boxes)
