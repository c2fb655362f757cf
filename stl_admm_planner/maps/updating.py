"""Brings a box cover up to date with a changed map, in windows around the changes.

Boxes are cut back from the points that have closed. Then each window is covered anew, and joined
to the boxes that reach into it.
"""

import numpy as np

from stl_admm_planner.geometry.differences import changes_between
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.geometry.worlds import GridMap, SolidMap, VoxelMap
from stl_admm_planner.maps.changes import Window, windows_around
from stl_admm_planner.maps.grid_survey import resurvey_grid
from stl_admm_planner.maps.lattice import SIDE, coordinates, points_of
from stl_admm_planner.maps.lattice_cover import LatticeCover
from stl_admm_planner.maps.rooms import MARGIN, boxes_in, padded_boxes, within
from stl_admm_planner.maps.survey import Survey
from stl_admm_planner.maps.voxel_survey import resurvey_voxels
from stl_admm_planner.runtime.arrays import Floats, Ints

_MOST_WINDOWS = 32
_MOST_POINTS = 400_000  # in all windows, since nothing can cancel an update


def updated(
    cover: LatticeCover, old: SolidMap, new: SolidMap, workspace: Shape | None
) -> LatticeCover | None:
    """The cover of `new`, or None if a fresh one is due. Either way `cover` is used up."""
    changes, survey = changes_between(old, new), cover.survey
    if changes is None or not isinstance(new, GridMap | VoxelMap):
        return None
    if not len(changes):
        return cover
    dimension, spacing = survey.lattice.dimension, survey.frame.spacing
    if isinstance(new, GridMap):
        local = changes * (new.resolution / spacing)
    else:
        local = survey.frame.local(changes.reshape(-1, 3) * new.resolution).reshape(-1, 2, 3)
    windows = windows_around(survey.lattice, local, survey.radius + 3 + MARGIN[dimension])
    points = sum(np.prod(each.stop - each.first) for each in windows) * SIDE**dimension
    if cover.spare <= 0 or len(windows) > _MOST_WINDOWS or points > _MOST_POINTS:
        return None
    if isinstance(new, GridMap):
        measured: Survey | None = resurvey_grid(survey, new, windows)
    else:
        measured = resurvey_voxels(survey, new, workspace, local, windows)
    return None if measured is None else _patched(cover, measured, windows, workspace)


def _patched(
    cover: LatticeCover,
    survey: Survey,
    windows: list[Window],
    workspace: Shape | None,
) -> LatticeCover:
    is_open, depth, boxes, extents = cover.is_open, cover.depth, cover.boxes, cover.extents
    if more := len(survey.slack) - len(is_open):
        is_open, depth = np.pad(is_open, (0, more)), np.pad(depth, (0, more))
    closed = []
    for window in windows:
        points = points_of(survey.lattice, survey.lattice.table[window.slices])
        if workspace is not None:
            survey.confine(workspace, points)
        flipped = points[is_open[points] != (survey.slack[points] >= survey.least)]
        depth[flipped] = is_open[flipped] = ~is_open[flipped]
        closed.append(flipped[~is_open[flipped]])
    for points in filter(len, closed):
        boxes, extents = _cut_back(survey, boxes, extents, coordinates(survey.lattice, points))
    for window in windows:
        extents = _repadded(survey, boxes, extents, window)
    for window in windows:
        outside = (within(boxes, window) != boxes).any(axis=1)
        boxes, extents = boxes[outside], extents[outside]
        added = boxes_in(survey, window, boxes, cover.detail)
        boxes = np.concatenate([boxes, added])
        extents = np.concatenate([extents, padded_boxes(survey, added)])
    spare = cover.spare - max(len(boxes) - len(cover.boxes), 1)
    ways = {
        ends: way
        for ends, way in cover.ways.items()
        if not any(way.meets(window.lower, window.upper) for window in windows)
    }
    return LatticeCover(
        survey, cover.detail, is_open, depth, cover.skeleton, boxes, extents, spare, True, ways
    )


def _cut_back(survey: Survey, boxes: Ints, extents: Floats, closed: Ints) -> tuple[Ints, Floats]:
    """Replace each box that holds closed places by what lies beyond them on each side."""
    lower, upper = boxes[:, 0::2], boxes[:, 1::2]
    near = ((lower <= closed.max(axis=0)) & (closed.min(axis=0) <= upper)).all(axis=1)
    whole, pieces, parents = np.ones(len(boxes), bool), [], []
    for box in np.flatnonzero(near).tolist():
        held = closed[((lower[box] <= closed) & (closed <= upper[box])).all(axis=1)]
        whole[box] = not len(held)
        for face in range(2 * survey.lattice.dimension if len(held) else 0):
            piece, along = boxes[box].copy(), held[:, face // 2]
            piece[face] = along.min() - 1 if face % 2 else along.max() + 1
            if piece[face & ~1] <= piece[face | 1]:
                pieces.append(piece)
                parents.append(box)
    count = int(whole.sum())
    boxes = np.vstack([boxes[whole], *pieces])
    extents = np.concatenate([extents[whole], extents[np.array(parents, int)]])
    # Every open point has the least slack, so that much is safe on the side of the cut.
    extents[count:] = _shared(
        extents[count:], padded_boxes(survey, boxes[count:], np.full(len(pieces), survey.least))
    )
    kept = np.ones(len(boxes), bool)
    for piece in range(count, len(boxes)):
        kept[piece] = False
        beyond = (boxes[kept] - boxes[piece]) * [-1, 1, -1, 1, -1, 1]
        kept[piece] = not (beyond >= 0).all(axis=1).any()
    return boxes[kept], extents[kept]


def _repadded(survey: Survey, boxes: Ints, extents: Floats, window: Window) -> Floats:
    """The extents, padded by no more than the slack that the boxes now have in a window."""
    parts = within(boxes, window)
    meets = (parts[:, 0::2] <= parts[:, 1::2]).all(axis=1)
    extents, slack = extents.copy(), survey.least_slack(parts[meets])
    extents[meets] = _shared(extents[meets], padded_boxes(survey, boxes[meets], slack))
    return extents


def _shared(a: Floats, b: Floats) -> Floats:
    return np.stack([np.maximum(a[:, 0], b[:, 0]), np.minimum(a[:, 1], b[:, 1])], axis=1)
