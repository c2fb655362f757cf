"""Measures a mesh or a voxel map on a sparse lattice, flooding it from the start."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.sets import OFFSET
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.geometry.vectors import cross, dot, minus
from stl_admm_planner.geometry.walls import LEAF, walls_of
from stl_admm_planner.geometry.worlds import MeshMap, VoxelMap
from stl_admm_planner.maps.flooding import flood, points_in
from stl_admm_planner.maps.lattice import SIDE, Lattice, Singles
from stl_admm_planner.maps.niche import niche
from stl_admm_planner.maps.stamping import Stamp, mark_blocks, stamp_walls
from stl_admm_planner.maps.survey import EXACT_SLACK, LEAST_SLACK, LatticeFrame, Survey
from stl_admm_planner.maps.voxel_walls import blocked_cubes
from stl_admm_planner.runtime.arrays import Floats, Ints
from stl_admm_planner.runtime.background import Check, share
from stl_admm_planner.runtime.compiled import kernel

_BLOCK = SIDE**3
_MOST_SLACK = 0.4  # measuring further from each wall takes longer
_MOST_BLOCKS = 60_000
_MOST_PLACES = 3e7  # in the table of blocks
_WALL_POINTS = 6e5  # that a mesh's own resolution aims at
_OPEN_POINTS = 5_000_000  # past these a lattice is made coarser
_MOST_OPEN_POINTS = 16_000_000  # the same, when it was asked to be fine


class _Walls(NamedTuple):
    """In metres. Each of the `boxes` holds a `run` of walls."""

    points: Floats
    boxes: Floats
    run: int


class Gauge(NamedTuple):
    """What makes a point open. Lengths are lattice steps."""

    radius: float
    aligned: bool  # whether the walls are cubes with their corners on the lattice
    least: float  # slack


def survey_space(
    world: MeshMap | VoxelMap,
    radius: float,
    workspace: Shape | None,
    start: Floats,
    finer: bool,
    check: Check,
) -> Survey:
    """Only what the start is connected to is open. Too large a lattice is made coarser."""
    if isinstance(world, MeshMap):
        triangles, nodes = walls_of(world)
        walls = _Walls(triangles, nodes[len(nodes) // 2 :], LEAF)
    else:
        cubes = world.resolution * blocked_cubes(world)
        walls = _Walls(cubes, cubes, 1)
    bounds = _bounds(world, walls.boxes, radius, workspace)
    volume = float(np.prod(bounds[1] - bounds[0]))
    if isinstance(world, VoxelMap):
        spacing = world.resolution
    elif world.resolution is None:
        spacing = _spacing_for(walls.points, volume, radius)
    else:
        spacing = world.resolution / 2  # slanting walls cost a lattice more than cubes do
    most = _MOST_OPEN_POINTS if finer or world.resolution else _OPEN_POINTS
    spacing /= 1 + finer
    while True:
        # Where cubes have their corners on the lattice, nothing lies nearer between its points.
        aligned = isinstance(world, VoxelMap) and spacing in (
            world.resolution,
            world.resolution / 2,
        )
        least = EXACT_SLACK if aligned and finer else LEAST_SLACK[3]
        survey = _survey(walls, bounds, radius, start, spacing, aligned, least, most, check)
        if survey is not None:
            return survey
        spacing *= 2 if aligned else 1.5


def _bounds(
    world: MeshMap | VoxelMap, boxes: Floats, radius: float, workspace: Shape | None
) -> Floats:
    lower, upper = boxes[:, 0].T, boxes[:, 1].T  # numpy is slow to reduce all columns together
    bounds = np.array(
        [
            [each.min(initial=np.inf) for each in lower],
            [each.max(initial=-np.inf) for each in upper],
        ]
    )
    if workspace is not None:
        inner = np.array(workspace.bounds()) + np.array([[radius], [-radius]])
        enclosed = isinstance(world, VoxelMap) and world.free is not None
        bounds = inner.clip(bounds[0], bounds[1]) if enclosed else inner
    if not (bounds[1] > bounds[0]).all():
        raise InputError(world.name, "encloses no free space: give a `workspace` that has some")
    return bounds


def _spacing_for(triangles: Floats, volume: float, radius: float) -> float:
    fine_enough = min(np.cbrt(volume / 1e6), max(0.1, radius / 2))
    return float(max(np.sqrt(area_of(triangles) / _WALL_POINTS), fine_enough))


@kernel
def area_of(triangles: Floats) -> float:
    total = 0.0
    for index in range(len(triangles)):
        a = triangles[index, 0, 0], triangles[index, 0, 1], triangles[index, 0, 2]
        b = triangles[index, 1, 0], triangles[index, 1, 1], triangles[index, 1, 2]
        c = triangles[index, 2, 0], triangles[index, 2, 1], triangles[index, 2, 2]
        normal = cross(minus(b, a), minus(c, a))
        total += np.sqrt(dot(normal, normal))
    return total / 2


def _survey(
    walls: _Walls,
    bounds: Floats,
    radius: float,
    start: Floats,
    spacing: float,
    aligned: bool,
    least: float,
    most: int,
    check: Check,
) -> Survey | None:
    """The survey at one spacing, or None if it takes too many points."""
    frame = LatticeFrame((np.floor(bounds[0] / spacing) - 1) * spacing, np.eye(3), spacing)
    bounds, steps = frame.local(bounds), radius / spacing
    places = bounds[1] // SIDE + 2
    if places.prod() > _MOST_PLACES:
        return None
    walls_near = partial(_walls_near, walls, frame)
    seeds = _seeds(frame.local(start), walls_near, steps, bounds)
    gauge = Gauge(steps, aligned, least)
    inside = points_inside(bounds)
    found = flooded(walls.points, frame, places.astype(int), inside, seeds, gauge, most, check)
    return found and Survey(found[0], frame, found[1], least, steps, bounds, walls_near)


def points_inside(bounds: Floats) -> Ints:
    """The first and last lattice point within local bounds."""
    return np.array([np.ceil(bounds[0] + 1e-6), np.floor(bounds[1] - 1e-6)]).astype(np.int64)


def flooded(
    walls: Floats,
    frame: LatticeFrame,
    places: Ints,
    inside: Ints,
    seeds: Ints,
    gauge: Gauge,
    most: int,
    check: Check,
) -> tuple[Lattice, Singles] | None:
    """A lattice of `places` blocks and its slack, open where the seeds lead. None past `most`."""
    (steps, aligned, least), table = gauge, np.zeros(places, np.int32)
    # A point's squared distance is at most this much below the least of its cell's corners'.
    between = 0.0 if aligned else 0.75
    reach = float(np.sqrt((steps + _MOST_SLACK) ** 2 + between))
    x, y, z = map(float, frame.origin)
    stamp = Stamp((x, y, z), float(frame.spacing), reach, inside)
    mark_blocks(walls, stamp, table, share(check, 0.0, 0.1))
    marked = np.flatnonzero(table)
    blocks = len(marked) + 1
    if blocks > _MOST_BLOCKS:
        return None
    lattice = Lattice(table, np.zeros((min(table.size + 1, _MOST_BLOCKS), 3), np.int32), 3)
    table.flat[marked] = np.arange(1, blocks)
    lattice.corners[1:blocks] = SIDE * np.column_stack(np.unravel_index(marked, table.shape))
    # Pages of zeros take no memory until they are written, so store how far short of the reach.
    short = np.zeros((len(lattice.corners), _BLOCK), np.float32)
    stamp_walls(walls, stamp, table, short.ravel(), share(check, 0.1, 1.0))
    allowed = np.float32(reach**2 - between - (steps + least) ** 2)
    words = flood(lattice, short[:blocks] <= allowed, inside, seeds)
    check(1.0)
    if words is None:
        return None
    used = np.asarray(words.any(axis=1))
    used[0] = True
    kept = np.flatnonzero(used)
    reached = points_in(words[kept])
    if np.count_nonzero(reached) >= most:
        return None
    slack = short[kept]  # and the rest in place, since it is large
    np.subtract(np.float32(reach**2 - between), slack, out=slack)
    np.sqrt(np.maximum(slack, 0, out=slack), out=slack)
    slack -= np.float32(steps)
    np.putmask(slack, ~reached, -1.0)
    numbers = (used * (np.cumsum(used) - 1)).astype(np.int32)
    return Lattice(numbers[table], lattice.corners[kept], 3), slack.ravel()


def _walls_near(walls: _Walls, frame: LatticeFrame, point: Floats, reach: float) -> Floats:
    (lower, upper), boxes = frame.world(np.array([point - reach, point + reach])), walls.boxes
    near = np.flatnonzero((boxes[:, 0, 0] <= upper[0]) & (boxes[:, 1, 0] >= lower[0]))
    near = near[((boxes[near, 0] <= upper) & (boxes[near, 1] >= lower)).all(axis=1)]
    near = (walls.run * near[:, None] + np.arange(walls.run)).ravel()
    points = walls.points[near[near < len(walls.points)]]
    close = (points.min(axis=1) <= upper) & (points.max(axis=1) >= lower)
    return np.asarray((points[close.all(axis=1)] - frame.origin) / frame.spacing)


def _seeds(
    start: Floats, walls_near: Callable[[Floats, float], Floats], radius: float, bounds: Floats
) -> Ints:
    """The lattice points that a straight flight from the start reaches."""
    around = niche(start, walls_near, radius, bounds, 3)
    ranges = map(np.arange, np.ceil(around.lower[0]), np.floor(around.upper[0]) + 1)
    points = np.stack(np.meshgrid(*ranges), axis=-1).reshape(-1, 3)
    held = (points @ around.rows[:, :3].T <= around.rows[:, OFFSET]).all(axis=1)
    return np.ascontiguousarray(points[held], np.int64)
