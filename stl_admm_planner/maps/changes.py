"""The windows of a lattice that a map's changes concern."""

from typing import NamedTuple

import numpy as np

from stl_admm_planner.maps.lattice import SIDE, Lattice
from stl_admm_planner.runtime.arrays import Floats, Ints

_TILE = 32  # lattice steps; changes in neighbouring tiles share a window


class Window(NamedTuple):
    """The blocks of a lattice from `first` up to, but not with, `stop`."""

    first: Ints
    stop: Ints

    @property
    def slices(self) -> tuple[slice, ...]:
        return tuple(map(slice, self.first, self.stop))

    @property
    def lower(self) -> Ints:
        return SIDE * self.first

    @property
    def upper(self) -> Ints:
        return SIDE * self.stop - 1


def window_around(lattice: Lattice, lower: Floats | Ints, upper: Floats | Ints) -> Window:
    """The blocks that meet a box."""
    first, stop = np.clip([lower // SIDE, upper // SIDE + 1], 0, lattice.table.shape)
    return Window(first.astype(np.int64), stop.astype(np.int64))


def windows_around(lattice: Lattice, boxes: Floats, margin: float) -> list[Window]:
    """A window for each cluster of local boxes, which holds all within `margin` of them."""
    from scipy import ndimage

    places = boxes[:, 0].clip(0, SIDE * np.array(lattice.table.shape)) // _TILE
    tiles = tuple((places - places.min(axis=0)).astype(np.int64).T)
    marked = np.zeros([axis.max() + 1 for axis in tiles], bool)
    marked[tiles] = True
    labels = ndimage.label(marked, np.ones((3, 3, 3)))[0][tiles]
    clusters = (boxes[labels == label] for label in np.unique(labels))
    windows = (
        window_around(lattice, each[:, 0].min(axis=0) - margin, each[:, 1].max(axis=0) + margin)
        for each in clusters
    )
    return [window for window in windows if (window.first < window.stop).all()]
