"""Covers a world made of boxes with few, large, overlapping boxes."""

from collections.abc import Sequence

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.box_tree import box_tree
from stl_admm_planner.geometry.sets import TOLERANCE, ConvexSets, corners_of, pack_boxes
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.maps.boxes import bridges, grow, subtract, thin_out, volumes
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Scenario, ends_of

_OUTWARDS = np.array([[-1.0], [1.0]])
_SLIT = TOLERANCE / 10  # faces nearer than this are one face, parted only by rounding


def box_world_cover(scenario: Scenario, corner_steps: int) -> ConvexSets:
    """The cover of a valid scenario whose workspace, free regions and obstacles are boxes.

    The radius rounds each obstacle's corners, and the cover follows them in `corner_steps` steps.
    More steps open tighter diagonal gaps between obstacles, at the price of many more boxes.
    """
    dimension = scenario.dimension
    free = _boxes(scenario.free, dimension)
    if scenario.workspace is None:
        bounds = np.array([[free[:, 0].min(axis=0), free[:, 1].max(axis=0)]])
    else:
        bounds = _boxes([scenario.workspace], dimension, -scenario.radius)
    bounds, free, walls = _snapped(bounds, free, _walls(scenario, corner_steps))
    if scenario.free:
        free = free.clip(bounds[0, 0], bounds[0, 1])
        free = free[volumes(free) > 0]
        seeds = subtract(free, box_tree(walls))
        tree = box_tree(np.concatenate([walls, subtract(bounds, box_tree(free))]))
    else:
        tree = box_tree(walls)
        seeds = subtract(bounds, tree)
    if not len(seeds):
        raise InputError("obstacles" if len(walls) else "free", "no free space is left")
    boxes = thin_out(seeds, grow(seeds, tree, bounds[0], dimension))
    if len(links := bridges(boxes)):
        links = np.unique(grow(links, tree, bounds[0], dimension), axis=0)
        boxes = np.concatenate([boxes, links])
    return pack_boxes(boxes[:, 0, :dimension], boxes[:, 1, :dimension])


def _boxes(shapes: Sequence[Shape], dimension: int, growth: float = 0.0) -> Floats:
    """Boxes with three coordinates; in 2-D each is one unit high."""
    boxes = np.zeros((len(shapes), 2, 3))
    boxes[:, 1] = 1.0
    if shapes:
        boxes[..., :dimension] = corners_of(shapes) + growth * _OUTWARDS
    return boxes


def _walls(scenario: Scenario, corner_steps: int) -> Floats:
    """Boxes that hold every point within the radius of an obstacle, but not the start or goal."""
    dimension, radius = scenario.dimension, scenario.radius
    obstacles = _boxes(scenario.obstacles, dimension)
    if not radius:
        return obstacles
    growth = radius * _staircase(dimension, corner_steps)[:, None] * _OUTWARDS
    walls = (obstacles[:, None] + growth).reshape(-1, 2, 3)
    cores = np.repeat(obstacles[..., :dimension], len(growth), axis=0)
    for point in ends_of(scenario).values():
        inside = (walls[:, 0, :dimension] < point) & (point < walls[:, 1, :dimension])
        caught = inside.all(axis=1, keepdims=True)
        # An end off a corner is clear of the obstacle, and so is the whole orthant beyond it.
        # What is left of the wall is one box for each axis in which the end is past the obstacle.
        past = np.stack([point < cores[:, 0], point > cores[:, 1]], axis=1)
        wall, side, axis = np.nonzero(past & np.expand_dims(caught, 2))
        parts = walls[wall]
        parts[np.arange(len(wall)), side, axis] = point[axis]
        whole = np.ones(len(walls), bool)
        whole[wall] = False
        walls = np.concatenate([walls[whole], parts])
        cores = np.concatenate([cores[whole], cores[wall]])
    return walls


def _staircase(dimension: int, steps: int) -> Floats:
    """The half-widths of centred boxes that between them hold the unit ball."""
    angles = np.linspace(0, np.pi / 2, steps + 1)
    arc = list(zip(np.cos(angles[:-1]), np.sin(angles[1:]), strict=True))
    slices = arc if dimension == 3 else [(1.0, 0.0)]
    return np.array([(x * scale, y * scale, z) for x, y in arc for scale, z in slices])


def _snapped(*groups: Floats) -> list[Floats]:
    """Give all but equal coordinates one value, so that rounding opens no slit."""
    boxes = np.concatenate(groups)
    ordered = np.sort(boxes.reshape(-1, 3), axis=0)
    steps = ordered[1:] - ordered[:-1]
    if not (steps[steps <= _SLIT]).any():
        return list(groups)
    for axis in range(3):
        distinct = ordered[np.append(True, steps[:, axis] > _SLIT), axis]
        boxes[..., axis] = distinct[np.searchsorted(distinct, boxes[..., axis], "right") - 1]
    return np.split(boxes, np.cumsum([len(group) for group in groups[:-1]]))
