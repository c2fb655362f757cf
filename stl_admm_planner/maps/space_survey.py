"""Measures a mesh or a voxel map on a sparse lattice, flooding it from the start."""

from collections.abc import Callable
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.sets import OFFSET
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.geometry.worlds import MeshMap, VoxelMap
from stl_admm_planner.maps.lattice import SIDE, Indices, Lattice, Singles, coordinate, index_of
from stl_admm_planner.maps.niche import niche, squared_distance
from stl_admm_planner.maps.survey import EXACT_SLACK, LEAST_SLACK, LatticeFrame, Survey
from stl_admm_planner.maps.voxel_walls import blocked_cubes
from stl_admm_planner.runtime.arrays import Bools, Floats, Ints
from stl_admm_planner.runtime.background import Check
from stl_admm_planner.runtime.compiled import kernel, subroutine

_BLOCK = SIDE**3
_BATCHES = 64  # of walls, with a check after each
_MOST_SLACK = 0.4  # measuring further from each wall takes longer
_MOST_BLOCKS = 60_000
_MOST_PLACES = 3e7  # in the table of blocks
_WALL_POINTS = 6e5  # that a mesh's own resolution aims at
_OPEN_POINTS = 5_000_000  # past these a lattice is made coarser
_MOST_OPEN_POINTS = 16_000_000  # the same, when it was asked to be fine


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
        walls = world.vertices[world.faces]
    else:
        walls = world.resolution * blocked_cubes(world)
    bounds = _bounds(world, walls, radius, workspace)
    volume = float(np.prod(bounds[1] - bounds[0]))
    if isinstance(world, VoxelMap):
        spacing = world.resolution
    elif world.resolution is None:
        spacing = _spacing_for(walls, volume, radius)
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
    world: MeshMap | VoxelMap, walls: Floats, radius: float, workspace: Shape | None
) -> Floats:
    corners = walls.reshape(-1, 3)
    bounds = np.array([corners.min(axis=0, initial=np.inf), corners.max(axis=0, initial=-np.inf)])
    if workspace is not None:
        inner = np.array(workspace.bounds()) + np.array([[radius], [-radius]])
        enclosed = isinstance(world, VoxelMap) and world.free is not None
        bounds = inner.clip(bounds[0], bounds[1]) if enclosed else inner
    if not (bounds[1] > bounds[0]).all():
        raise InputError(world.name, "encloses no free space: give a `workspace` that has some")
    return bounds


def _spacing_for(triangles: Floats, volume: float, radius: float) -> float:
    sides = triangles[:, 1:] - triangles[:, :1]
    area = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1).sum() / 2
    fine_enough = min(np.cbrt(volume / 1e6), max(0.1, radius / 2))
    return float(max(np.sqrt(area / _WALL_POINTS), fine_enough))


def _survey(
    walls: Floats,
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
    walls, bounds, steps = (walls - frame.origin) / spacing, frame.local(bounds), radius / spacing
    places = bounds[1] // SIDE + 2
    if places.prod() > _MOST_PLACES:
        return None
    walls_near = partial(_walls_near, walls, _extents(walls))
    seeds = _seeds(frame.local(start), walls_near, steps, bounds)
    gauge = Gauge(steps, aligned, least)
    found = flooded(walls, places.astype(int), points_inside(bounds), seeds, gauge, most, check)
    return found and Survey(found[0], frame, found[1], least, steps, bounds, walls_near)


def points_inside(bounds: Floats) -> Ints:
    """The first and last lattice point within local bounds."""
    return np.array([np.ceil(bounds[0] + 1e-6), np.floor(bounds[1] - 1e-6)]).astype(np.int64)


def _extents(walls: Floats) -> Floats:
    if walls.shape[1] == 2:
        return walls
    corners = walls.swapaxes(0, 1)  # numpy is slow to reduce along a short axis
    return np.stack([reduce(np.minimum, corners), reduce(np.maximum, corners)], axis=1)


def flooded(
    walls: Floats, places: Ints, inside: Ints, seeds: Ints, gauge: Gauge, most: int, check: Check
) -> tuple[Lattice, Singles] | None:
    """A lattice of `places` blocks and its slack, open where the seeds lead. None past `most`."""
    (steps, aligned, least), table = gauge, np.zeros(places, np.int32)
    lattice = Lattice(table, np.zeros((_MOST_BLOCKS, 3), np.int32), 3)
    # A point's squared distance is at most this much below the least of its cell's corners'.
    between = 0.0 if aligned else 0.75
    reach = np.sqrt((steps + _MOST_SLACK) ** 2 + between)
    extents = _extents(walls)
    # Pages of zeros take no memory until they are written, so store how far short of the reach.
    short = np.zeros(_MOST_BLOCKS * _BLOCK, np.float32)
    blocks, size = 1, len(walls) // _BATCHES + 1
    for first in range(0, len(walls), size):
        check(first / len(walls))
        batch = slice(first, first + size)
        blocks = _stamp(lattice, blocks, walls[batch], extents[batch], inside, reach, short)
        if blocks < 0:
            return None
    check(1.0)
    allowed = reach**2 - between - (steps + least) ** 2
    reached = np.zeros(len(short), bool)
    queue = np.empty(most, np.int32)
    blocks = _flood(lattice, blocks, short, allowed, inside, seeds, reached, queue)
    if blocks < 0:
        return None
    check(1.0)
    used = np.asarray(reached[: blocks * _BLOCK].reshape(blocks, _BLOCK).any(axis=1))
    used[0] = True
    kept = np.flatnonzero(used)
    squares = np.float32(reach**2 - between) - short.reshape(-1, _BLOCK)[kept]
    slack = np.sqrt(np.maximum(squares, 0)) - np.float32(steps)
    slack[~reached.reshape(-1, _BLOCK)[kept]] = -1.0
    numbers = (used * (np.cumsum(used) - 1)).astype(np.int32)
    return Lattice(numbers[table], lattice.corners[kept], 3), slack.ravel()


def _walls_near(walls: Floats, extents: Floats, point: Floats, reach: float) -> Floats:
    near = np.flatnonzero(
        (extents[:, 0, 0] <= point[0] + reach) & (extents[:, 1, 0] >= point[0] - reach)
    )
    close = (extents[near, 0] <= point + reach) & (extents[near, 1] >= point - reach)
    return walls[near[close.all(axis=1)]]


def _seeds(
    start: Floats, walls_near: Callable[[Floats, float], Floats], radius: float, bounds: Floats
) -> Ints:
    """The lattice points that a straight flight from the start reaches."""
    around = niche(start, walls_near, radius, bounds, 3)
    ranges = map(np.arange, np.ceil(around.lower[0]), np.floor(around.upper[0]) + 1)
    points = np.stack(np.meshgrid(*ranges), axis=-1).reshape(-1, 3)
    held = (points @ around.rows[:, :3].T <= around.rows[:, OFFSET]).all(axis=1)
    return np.ascontiguousarray(points[held], np.int64)


@subroutine
def _store(lattice: Lattice, blocks: int, x: int, y: int, z: int) -> int:
    """Make sure that a point's block is stored. Returns the number of blocks, or -1 if full."""
    if lattice.table[x >> 3, y >> 3, z >> 3]:
        return blocks
    if blocks == len(lattice.corners):
        return -1
    lattice.table[x >> 3, y >> 3, z >> 3] = blocks
    lattice.corners[blocks, 0], lattice.corners[blocks, 1] = x & ~7, y & ~7
    lattice.corners[blocks, 2] = z & ~7
    return blocks + 1


@subroutine
def _span(extents: Floats, wall: int, axis: int, inside: Ints, reach: float) -> tuple[int, int]:
    first = max(np.ceil(extents[wall, 0, axis] - reach), inside[0, axis])
    return int(first), int(min(np.floor(extents[wall, 1, axis] + reach), inside[1, axis])) + 1


@kernel
def _stamp(
    lattice: Lattice,
    blocks: int,
    walls: Floats,
    extents: Floats,
    inside: Ints,
    reach: float,
    short: Singles,
) -> int:
    """Note by how much each point's squared distance to the walls falls short of the reach's."""
    for wall in range(len(walls)):
        x0, x1 = _span(extents, wall, 0, inside, reach)
        y0, y1 = _span(extents, wall, 1, inside, reach)
        z0, z1 = _span(extents, wall, 2, inside, reach)
        for z in range(z0, z1):
            for y in range(y0, y1):
                x = x0
                while x < x1:
                    square = squared_distance(walls, wall, (float(x), float(y), float(z)))
                    if square >= reach * reach:
                        x += 1 + int(np.sqrt(square) - reach)  # no nearer point lies between
                        continue
                    blocks = _store(lattice, blocks, x, y, z)
                    if blocks < 0:
                        return -1
                    point = index_of(lattice, x, y, z)
                    short[point] = max(short[point], reach * reach - square)
                    x += 1
    return blocks


@kernel
def _flood(
    lattice: Lattice,
    blocks: int,
    short: Singles,
    allowed: float,
    inside: Ints,
    seeds: Ints,
    reached: Bools,
    queue: Indices,
) -> int:
    """Mark the clear points that connect to the seeds. Returns the blocks, or -1 for too many."""
    tail, turn = 0, -len(seeds)
    while turn < 6 * tail:
        if turn < 0:
            x, y, z = seeds[turn, 0], seeds[turn, 1], seeds[turn, 2]
        else:
            point, axis, step = queue[turn // 6], turn % 6 >> 1, 2 * (turn & 1) - 1
            x = coordinate(lattice, point, 0) + step * (axis == 0)
            y = coordinate(lattice, point, 1) + step * (axis == 1)
            z = coordinate(lattice, point, 2) + step * (axis == 2)
        turn += 1
        if min(x - inside[0, 0], y - inside[0, 1], z - inside[0, 2]) < 0:
            continue
        if min(inside[1, 0] - x, inside[1, 1] - y, inside[1, 2] - z) < 0:
            continue
        blocks = _store(lattice, blocks, x, y, z)
        if blocks < 0 or tail == len(queue):
            return -1
        other = index_of(lattice, x, y, z)
        if not reached[other] and short[other] <= allowed:
            reached[other], queue[tail] = True, other
            tail += 1
    return blocks
