"""Where two maps differ."""

import numpy as np

from stl_admm_planner.geometry.cubes import cube_boxes
from stl_admm_planner.geometry.worlds import GridMap, Map, SolidMap, VoxelMap
from stl_admm_planner.runtime.arrays import Floats, Ints, distinct

_MOST_CHANGES = 50_000


def changes_between(old: SolidMap, new: SolidMap) -> Floats | None:
    """The cells or cubes that differ, as two corners in cells. None if the maps are too unlike."""
    if isinstance(old, GridMap) and isinstance(new, GridMap):
        if len({(grid.blocked.shape, grid.origin, grid.resolution) for grid in (old, new)}) > 1:
            return None
        cells = np.flatnonzero(old.blocked != new.blocked)[: _MOST_CHANGES + 1]
        rows, columns = np.divmod(cells, new.blocked.shape[1])
        lower = np.column_stack([columns, rows, np.zeros_like(rows)])
        boxes = np.stack([lower, lower + np.array([1, 1, 0])], axis=1)
    elif isinstance(old, VoxelMap) and isinstance(new, VoxelMap):
        if old.resolution != new.resolution or (old.free is None) != (new.free is None):
            return None
        cubes = [_in_only_one(old.occupied, new.occupied)]
        if old.free is not None and new.free is not None:
            cubes.append(_in_only_one(old.free, new.free))
        boxes = cube_boxes(np.concatenate(cubes))
    else:
        return None
    return boxes.astype(float) if len(boxes) <= _MOST_CHANGES else None


def only_closes(old: Map | None, new: Map | None) -> bool:
    """Whether it is sure that all which was blocked in one map is still so in the next."""
    if old is new or not (isinstance(old, SolidMap) and isinstance(new, SolidMap)):
        return old is new
    if (changes := changes_between(old, new)) is None:
        return False
    if isinstance(new, GridMap):
        columns, rows, _ = changes[:, 0].astype(np.int64).T
        return bool(new.blocked[rows, columns].all())
    assert isinstance(old, VoxelMap) and isinstance(new, VoxelMap)
    return len(new.occupied) - len(old.occupied) == len(changes)


def _in_only_one(old: Ints, new: Ints) -> Ints:
    """The rows that one table has and the other lacks, in whatever order they are."""
    head = _shared_head(old, new)
    old, new = old[head:], new[head:]
    tail = _shared_head(old[::-1], new[::-1])
    both = np.concatenate([old[: len(old) - tail], new[: len(new) - tail]])
    if not len(both):
        return both
    lowest = np.array([column.min() for column in both.T])
    shape = np.array([column.max() for column in both.T]) - lowest + 1
    if shape.prod(dtype=float) > 2.0**62:
        return both
    keys = np.ravel_multi_index(tuple((both - lowest).T), tuple(shape))
    before, after = map(distinct, np.split(keys, [len(old) - tail]))
    keys = np.setxor1d(before, after, assume_unique=True)
    return np.asarray(np.column_stack(np.unravel_index(keys, tuple(shape))) + lowest)


def _shared_head(old: Ints, new: Ints) -> int:
    count = min(len(old), len(new))
    differs = (old[:count] != new[:count]).ravel()
    return int(differs.argmax()) // old.shape[1] if differs.any() else count
