"""Fills the rooms of a lattice with large boxes, and lines the passages between them with more."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from stl_admm_planner.maps.changes import Window
from stl_admm_planner.maps.lattice import SIDE, Indices, Lattice, depths, indices_at, points_of
from stl_admm_planner.maps.lattice_boxes import close_boxes, fill_rooms, line_paths, spread_peaks
from stl_admm_planner.maps.skeleton import Skeleton, skeleton_of
from stl_admm_planner.maps.survey import Survey
from stl_admm_planner.runtime.arrays import Bools, Floats, Ints
from stl_admm_planner.runtime.pair import Pair

MARGIN = {2: 20, 3: 4}  # lattice steps that a window leaves for a way round a change


@dataclass(frozen=True)
class Detail:
    """How much a cover leaves out.

    Attributes:
        gain: Scales the new volume that a box must bring if it connects nothing.
        detour: The passage depths that a way must save if there is already another.
    """

    gain: float
    detour: float


def fill_and_join(
    lattice: Lattice,
    is_open: Bools,
    detail: Detail,
    report: Callable[[float], None],
    given: Ints,
) -> tuple[Indices, Skeleton, Ints]:
    """The depths, the skeleton and the boxes. The `given` boxes come first, and are joined too."""
    depth, order = depths(lattice, is_open)
    report(0.2)
    with Pair() as pair:
        filled, is_site = pair.beside(
            partial(_rooms, lattice, is_open, depth, order, detail.gain, given),
            partial(_peaks, lattice, is_open, depth, order),
        )
    del order  # before the skeleton, which needs the most memory
    rooms, seeds = filled
    is_site[seeds] = True
    sites = np.flatnonzero(is_site)
    report(0.5)
    detour = detail.detour * (lattice.dimension - 1)  # depth is less than width, most so in 3-D
    skeleton = skeleton_of(lattice, depth, sites, np.isin(sites, seeds), detour)
    report(0.8)
    boxes = np.concatenate([given, rooms])
    return depth, skeleton, line_paths(lattice, is_open, depth, skeleton.paths, boxes)


def _rooms(
    lattice: Lattice, is_open: Bools, depth: Indices, order: Indices, gain: float, given: Ints
) -> tuple[Ints, Ints]:
    """The new boxes, and a point of each box, the given ones too."""
    least = _least_gains(depth, len(order), lattice.dimension) * gain
    most = int(len(order) / max(min(least[0], least[2]), 1)) + 1
    rooms, seeds, bare = np.empty((most, 6), np.int64), np.empty(most, np.int64), is_open.copy()
    close_boxes(lattice, bare, given)
    count = fill_rooms(lattice, is_open, depth, order, bare, least, rooms, seeds)
    middles = indices_at(lattice, (given[:, 0::2] + given[:, 1::2]) // 2)
    return rooms[:count], np.append(seeds[:count], middles)


def _peaks(lattice: Lattice, is_open: Bools, depth: Indices, order: Indices) -> Bools:
    chosen = np.zeros(len(depth), bool)
    spread_peaks(lattice, is_open, depth, order, is_open.copy(), np.empty(6, np.int64), chosen)
    return chosen


def _least_gains(depth: Indices, points: int, dimension: int) -> Floats:
    """The thresholds of `fill_rooms`, from the width of a typical passage and the map's size."""
    passage = (2 * depth.sum() / max(points, 1)) ** dimension
    small = max(min(passage, points / 1000), 3**dimension)
    return np.array([small, 0.3, max(points / 300, 4 * small)])


def boxes_in(survey: Survey, window: Window, boxes: Ints, detail: Detail) -> Ints:
    """New boxes that fill what the `boxes` leave of a window, and join them within it."""
    blocks = survey.lattice.table[window.slices]
    stored, flat = blocks > 0, np.arange(3) >= survey.lattice.dimension
    if not stored.any():
        return boxes[:0]
    # The window as a lattice of its own, in a rim of closed blocks.
    table = np.zeros(blocks.shape, np.int32)
    table[stored] = np.arange(1, stored.sum() + 1)
    shift = window.lower - SIDE * ~flat
    corners = np.vstack([[0, 0, 0], survey.lattice.corners[blocks[stored]] - shift])
    table = np.pad(table, np.repeat(~flat[:, None], 2, axis=1).astype(int))
    lattice = Lattice(table, corners.astype(np.int32), survey.lattice.dimension)
    is_open = survey.slack[points_of(survey.lattice, blocks)] >= survey.least
    is_open = np.pad(is_open, (len(is_open) // int(stored.sum()), 0))
    given = within(boxes, window)
    given = given[(given[:, 0::2] <= given[:, 1::2]).all(axis=1)] - shift.repeat(2)
    found = fill_and_join(lattice, is_open, detail, lambda _: None, given)[2]
    return np.asarray(found[len(given) :] + shift.repeat(2))


def within(boxes: Ints, window: Window) -> Ints:
    """What a window holds of each box. Where that is nothing, a least exceeds its greatest."""
    parts = boxes.copy()
    parts[:, 0::2] = np.maximum(boxes[:, 0::2], window.lower)
    parts[:, 1::2] = np.minimum(boxes[:, 1::2], window.upper)
    return parts


def padded_boxes(survey: Survey, boxes: Ints, slack: Floats | None = None) -> Floats:
    """The boxes' two corners, moved out by some `slack`, or by all that they have."""
    slack = survey.least_slack(boxes) if slack is None else slack
    pad = 0.99 * slack / np.sqrt(survey.lattice.dimension)  # the rest is for single precision
    corners = boxes.reshape(-1, 3, 2).swapaxes(1, 2) + pad[:, None, None] * [[-1], [1]]
    return np.asarray(corners.clip(*survey.bounds))
