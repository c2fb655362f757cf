"""Obstacles as outlines, which keep a true radius and leave open what the mission needs."""

from collections.abc import Callable, Iterator

import numpy as np

from stl_admm_planner.geometry.outlines import Surroundings, even_normals, outlines, support
from stl_admm_planner.geometry.polyhedra import distance_from, nearest_in
from stl_admm_planner.geometry.sets import GAIN, ConvexSets, rows_of
from stl_admm_planner.geometry.shapes import Box, Ellipsoid, Shape
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Scenario, ends_of

_DEPTHS = (0.5, 0.8, 0.95, 0.99, 0.999)  # shares of the way from a region's middle to its edge


def solids_of(scenario: Scenario, fineness: int, check: Callable[[], None]) -> ConvexSets:
    places = places_of(scenario, fineness, check)
    around = Surroundings(scenario.obstacles, scenario.workspace, places, 2 * scenario.radius)
    if not scenario.radius:  # then only what the corners of an outline swallow needs a face
        around = around._replace(reach=1e-6)
    solids = outlines(scenario.obstacles, scenario.radius, fineness, around, check)
    solids.rows[:, GAIN] = 0.0
    return solids


def places_of(scenario: Scenario, fineness: int, check: Callable[[], None]) -> Floats:
    """The ends, the middle of each region and, to refine, a free point of each that has one."""
    places = [*ends_of(scenario).values(), *map(middle_of, scenario.regions.values())]
    if fineness and scenario.obstacles:
        boxes = np.array([obstacle.bounds() for obstacle in scenario.obstacles])
        for region in scenario.regions.values():
            check()
            lower, upper = region.bounds()
            gaps = np.maximum(boxes[:, 0] - upper, lower - boxes[:, 1]).max(axis=1)
            near = [scenario.obstacles[i] for i in np.flatnonzero(gaps < scenario.radius).tolist()]
            near = [shape for shape in near if shape is not region]
            places += _free_point(region, near, scenario) if near else []
    return np.array(places)


def _free_point(region: Shape, near: list[Shape], scenario: Scenario) -> list[Floats]:
    """Of some points of a region that are clear, the one that is best both clear and inside."""
    points = np.array(list(_probes(region)))
    rooms = np.array([[distance_from(obstacle, point) for point in points] for obstacle in near])
    room = rooms.min(axis=0) - scenario.radius
    if scenario.workspace is not None:
        room = np.minimum(room, scenario.workspace.depth(points) - scenario.radius)
    best = np.minimum(room, region.depth(points) + 1e-9 * room).argmax()
    return [points[best]] if room[best] > 0 else []


def _probes(region: Shape) -> Iterator[Floats]:
    """Points on the way from a region's middle to its edge, all round."""
    middle, rows = middle_of(region), rows_of(region)
    normals = even_normals(region.dimension, 1)
    reaches = support(region, normals) - normals @ middle
    for normal, reach in zip(normals, reaches, strict=True):
        edge = nearest_in(rows, middle + 3 * reach * normal)
        yield from (middle + depth * (edge - middle) for depth in _DEPTHS)


def middle_of(region: Shape) -> Floats:
    corners = region.bounds() if isinstance(region, Box | Ellipsoid) else region.vertices
    return np.asarray(np.mean(corners, axis=0))
