"""The real geometry of a map, as an indexed list of boxes or triangles: its walls.

Walls need only fence the free space in, so a point clear of them may yet lie deep in a blocked
place; `is_blocked` tells. They are in the map's own frame, where a grid's cells are upright.
"""

from copy import copy
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from stl_admm_planner.geometry.box_tree import enclose, morton_order, widened
from stl_admm_planner.geometry.cubes import cube_boxes, cubes_meeting
from stl_admm_planner.geometry.differences import changes_between
from stl_admm_planner.geometry.worlds import GridMap, Map, MeshMap, SolidMap, VoxelMap
from stl_admm_planner.runtime.arrays import Bools, Floats, Ints, distinct
from stl_admm_planner.runtime.compiled import kernel
from stl_admm_planner.runtime.pair import Pair

LEAF = 8  # walls under each leaf of the tree
_CHUNK = 1 << 15  # triangles that are copied at a time
_FARTHEST = 64  # cells that are searched for a way out of occupied voxels


class Walls(NamedTuple):
    points: Floats  # for each wall, a box's lower and upper corners or a triangle's three
    nodes: Floats  # a tree of boxes, laid out as in `BoxTree`


class _Index(NamedTuple):
    walls: Walls
    spare: int  # walls that may yet be put out of order, before the tree is made afresh


_indexed: WeakKeyDictionary[SolidMap, _Index] = WeakKeyDictionary()
_earlier: WeakKeyDictionary[SolidMap, tuple[SolidMap, _Index]] = WeakKeyDictionary()


def walls_of(world: SolidMap) -> Walls:
    """The walls of a map, indexed the first time that they are asked for."""
    if world not in _indexed:
        earlier = _earlier.pop(world, None)
        _indexed[world] = (earlier and _mended(*earlier, world)) or _index(_wall_points(world))
    return _indexed[world].walls


def succeed(old: Map | None, new: Map | None) -> None:
    """Note that one map replaces another, so that its walls are indexed only where they differ."""
    if isinstance(old, GridMap | VoxelMap) and isinstance(new, type(old)) and new not in _indexed:
        index = _indexed.get(old)
        # A copy lets the old map, and all that is kept for it, die.
        if earlier := (copy(old), index) if index else _earlier.get(old):
            _earlier[new] = earlier


def is_blocked(world: SolidMap, point: Floats) -> bool:
    """Whether a point, in the map's frame, lies in a cell or voxel that is not free."""
    if isinstance(world, MeshMap):
        return False
    cell = np.floor(point / world.resolution)
    if isinstance(world, GridMap):
        on_grid = (cell[:2] >= 0).all() and (cell[1::-1] < world.blocked.shape).all()
        return not on_grid or bool(world.blocked[int(cell[1]), int(cell[0])])
    return _holds(world.occupied, cell) or not (world.free is None or _holds(world.free, cell))


def depth_in_blocked(world: SolidMap, point: Floats) -> float:
    """How far a blocked point, in the map's frame, is from the nearest free cell or voxel."""
    if isinstance(world, MeshMap):
        return 0.0
    place = point / world.resolution
    if isinstance(world, GridMap):
        gaps = np.abs(np.argwhere(~world.blocked) + 0.5 - place[1::-1]) - 0.5
    else:
        boxes = _beside(world.occupied, place) if world.free is None else cube_boxes(world.free)
        gaps = np.maximum(boxes[:, 0] - place, place - boxes[:, 1])
    return float(np.linalg.norm(gaps.clip(0), axis=1).min(initial=np.inf)) * world.resolution


def _beside(occupied: Ints, place: Floats) -> Ints:
    """The cells that are not occupied, in a window around a place that holds the nearest one."""
    reach = 2
    while True:
        low = np.floor(place).astype(np.int64) - reach
        empty = np.ones((2 * reach + 1,) * 3, bool)
        boxes = (cube_boxes(occupied) - low).clip(0, len(empty))
        for (x, y, z), (u, v, w) in boxes[(boxes[:, 0] < boxes[:, 1]).all(axis=1)].tolist():
            empty[x:u, y:v, z:w] = False
        cells = np.argwhere(empty) + low
        if reach >= _FARTHEST or (np.linalg.norm(cells + 0.5 - place, axis=1) < reach).any():
            return np.stack([cells, cells + 1], axis=1)
        reach *= 2


def _holds(cubes: Ints, cell: Floats) -> bool:
    return len(cubes_meeting(cubes, cell + 1, cell)) > 0


def _wall_points(world: SolidMap) -> Floats:
    """With near walls together."""
    if isinstance(world, MeshMap):
        return _triangles(world.vertices, world.faces)
    if isinstance(world, GridMap):
        boxes = _border_cells(world.blocked).astype(float) * world.resolution
    else:
        boxes = _voxel_walls(world.occupied, world.free).astype(float) * world.resolution
    return boxes.take(morton_order(boxes[:, 0] + boxes[:, 1]), axis=0)


def _triangles(vertices: Floats, faces: Ints) -> Floats:
    """Fresh memory takes longer than the copying, so there is no other copy, and two threads."""
    order, points = morton_order(vertices, faces[:, 0]), np.empty((len(faces), 3, 3))

    def fill(first: int) -> None:
        chunk = slice(first, first + _CHUNK)
        corners = faces.take(order[chunk], axis=0)
        vertices.take(corners, axis=0, out=points[chunk], mode="clip")  # else `out` is buffered

    with Pair() as pair:
        pair.both(fill, range(0, len(faces), _CHUNK))
    return points


def _voxel_walls(occupied: Ints, free: Ints | None) -> Ints:
    boxes = cube_boxes(occupied)
    return (
        boxes if free is None or not len(free) else np.concatenate([boxes, _unknown_columns(free)])
    )


def _walls_from(world: GridMap | VoxelMap, first: Ints, last: Ints) -> Floats:
    """The walls whose lower corner has its x and y from one cell to another."""
    if isinstance(world, GridMap):
        (x, y), (u, v) = (first - 1).clip(0), last + 2
        boxes = _border_cells(world.blocked[y:v, x:u]) + np.array([x, y, 0])
    else:
        near = (first - 1, last + 2)
        free = None if world.free is None else cubes_meeting(world.free, *near)
        boxes = _voxel_walls(cubes_meeting(world.occupied, *near), free)
    corners = boxes[:, 0, :2]
    return boxes[((first <= corners) & (corners <= last)).all(axis=1)] * float(world.resolution)


def _border_cells(blocked: Bools) -> Ints:
    """The cells, on the grid or just off it, that are blocked and touch a free one."""
    free = np.pad(~blocked, 2)
    beside = free[:-2] | free[1:-1] | free[2:]
    beside = beside[:, :-2] | beside[:, 1:-1] | beside[:, 2:]
    row, column = np.divmod(np.flatnonzero(beside & ~free[1:-1, 1:-1]), beside.shape[1])
    lower = np.column_stack([column - 1, row - 1, np.zeros_like(row)])
    return np.stack([lower, lower + np.array([1, 1, 0])], axis=1)


def _unknown_columns(free: Ints) -> Ints:
    """Upright boxes that fill what free cubes leave of their own columns and of those beside."""
    low = free[:, :3].min(axis=0) - 1
    _, depth, height = (free[:, :3] + free[:, 3:]).max(axis=0) + 1 - low
    areas = free[:, 3] ** 2
    x, y, z, side = np.repeat(free - np.append(low, 0), areas, axis=0).T
    across, along = np.divmod(np.arange(len(x)) - np.repeat(areas.cumsum() - areas, areas), side)
    columns = (x + across) * depth + y + along
    fenced = distinct(distinct(columns)[:, None] + [0, 1, -1, depth, -depth])
    # With the columns laid end to end, the gaps between free runs are found in one pass.
    feet = fenced * (height + 1)
    bottoms = columns * (height + 1) + z
    starts = np.concatenate([bottoms, feet, feet + height])
    ends = np.concatenate([bottoms + side, feet, feet + height + 1])
    order = np.argsort(starts)
    first, last = np.maximum.accumulate(ends[order])[:-1], starts[order][1:]
    gap = (first < last) & (last % (height + 1) > 0)
    column, z = np.divmod(first[gap], height + 1)
    lower = np.column_stack([*np.divmod(column, depth), z]) + low
    size = np.column_stack([np.ones((len(z), 2), np.int64), (last - first)[gap]])
    return np.stack([lower, lower + size], axis=1)


def _index(points: Floats) -> _Index:
    if not len(points):
        return _Index(Walls(np.zeros((0, 2, 3)), enclose(np.zeros((0, 2, 3)))), 0)
    leaves = np.empty((-(-len(points) // LEAF), 2, 3))
    _enclose_leaves(points, leaves)
    return _Index(Walls(points, enclose(leaves)), len(points) // 4)


@kernel
def _enclose_leaves(points: Floats, leaves: Floats) -> None:
    for leaf in range(len(leaves)):
        for axis in range(3):
            low, high = np.inf, -np.inf
            for wall in range(leaf * LEAF, min((leaf + 1) * LEAF, len(points))):
                for corner in range(points.shape[1]):
                    at = points[wall, corner, axis]
                    low, high = at if at < low else low, at if at > high else high
            leaves[leaf, 0, axis], leaves[leaf, 1, axis] = low, high


def _mended(old: SolidMap, index: _Index, new: SolidMap) -> _Index | None:
    """The index with the walls around the changes replaced. None if a fresh one is due."""
    changes, (points, nodes) = changes_between(old, new), index.walls
    if changes is None or not isinstance(new, GridMap | VoxelMap):
        return None
    if not len(changes):
        return index
    first, last = changes[:, 0, :2].min(axis=0) - 1, changes[:, 1, :2].max(axis=0)
    (x, y), (u, v) = (first - 0.5) * new.resolution, (last + 0.5) * new.resolution
    stale = np.flatnonzero((x < points[:, 0, 0]) & (points[:, 0, 0] < u))
    stale = stale[(y < points[stale, 0, 1]) & (points[stale, 0, 1] < v)]
    if len(stale) >= index.spare:
        return None
    fresh = _walls_from(new, first.astype(np.int64), last.astype(np.int64))
    fresh = fresh[morton_order(fresh[:, 0] + fresh[:, 1])]
    # A place that is left over repeats a wall: the last fresh one, or else one that stays.
    staying = np.setdiff1d(np.arange(len(stale) + 1), stale)[0]
    filler = fresh[-1:] if len(fresh) else points[staying : staying + 1]
    fresh = np.concatenate([fresh, filler.repeat(max(len(stale) - len(fresh), 0), axis=0)])
    places = np.append(stale, len(points) + np.arange(len(fresh) - len(stale)))
    if len(fresh) > index.spare or places.max(initial=0) >= LEAF * len(nodes) // 2:
        return None
    points = np.concatenate([points, fresh[len(stale) :]])
    points[places] = fresh
    return _Index(Walls(points, widened(nodes, places // LEAF, fresh)), index.spare - len(fresh))
