"""A bounding-volume tree of boxes. A box is `[lower, upper]`, with three coordinates in each."""

from typing import NamedTuple

import numpy as np

from stl_admm_planner.runtime.arrays import Floats, Ints, distinct
from stl_admm_planner.runtime.compiled import kernel, subroutine

_BITS = 16  # of each coordinate in a Morton code
# Spreads the bits of a byte three apart, to interleave them in that code.
_SPREAD = ((np.arange(256)[:, None] >> np.arange(8) & 1) << 3 * np.arange(8)).sum(axis=1)


class BoxTree(NamedTuple):
    """Node 1 is the root, and node `n` has children `2n` and `2n + 1`. The last half are leaves."""

    nodes: Floats
    order: Ints  # for each leaf, its box's place in the input


def box_tree(boxes: Floats) -> BoxTree:
    """Index boxes, with near ones under the same node."""
    order = morton_order(boxes[:, 0] + boxes[:, 1])
    return BoxTree(enclose(boxes.take(order, axis=0)), order)


def morton_order(places: Floats, chosen: Ints | None = None) -> Ints:
    """An order of points, or of a list of their indices, that keeps near ones together."""
    codes = np.arange(len(places)) if chosen is None else chosen.astype(np.int64)
    index_bits = len(codes).bit_length()
    places = places.view()
    places.flags.writeable = False  # as a map's own are, so that the kernel has one signature
    _encode(places, codes, index_bits)
    codes.sort()  # of codes that end in their indices, it takes a fraction of an argsort's time
    codes &= (1 << index_bits) - 1
    return codes


@kernel
def _encode(places: Floats, codes: Ints, index_bits: int) -> None:
    """Overwrite each index of a place with its code."""
    lows, size = np.zeros(3), 0.0
    for axis in range(3):
        low, high = np.inf, -np.inf
        for place in range(len(places)):
            low, high = min(low, places[place, axis]), max(high, places[place, axis])
        lows[axis], size = low, max(size, high - low)
    scale = ((1 << min(_BITS, (63 - index_bits) // 3)) - 1) / (size if size else 1.0)
    for index in range(len(codes)):
        code = index
        for axis in range(3):
            cell = int((places[codes[index], axis] - lows[axis]) * scale)
            code |= (_SPREAD[cell & 255] | _SPREAD[cell >> 8 & 255] << 24) << index_bits + axis
        codes[index] = code


@kernel
def enclose(boxes: Floats) -> Floats:
    """The nodes of a tree over boxes in the order given. Spare leaves are empty."""
    width = 1 if len(boxes) else 2
    while width < len(boxes):
        width *= 2
    nodes = np.empty((2 * width, 2, 3))
    for node in range(2 * width - 1, -1, -1):
        for axis in range(3):
            low, high = np.inf, -np.inf
            if 0 < node < width:
                low = min(nodes[2 * node, 0, axis], nodes[2 * node + 1, 0, axis])
                high = max(nodes[2 * node, 1, axis], nodes[2 * node + 1, 1, axis])
            elif 0 <= node - width < len(boxes):
                low, high = boxes[node - width, 0, axis], boxes[node - width, 1, axis]
            nodes[node, 0, axis], nodes[node, 1, axis] = low, high
    return nodes


def widened(nodes: Floats, leaves: Ints, boxes: Floats) -> Floats:
    """A copy of a tree in which each of some leaves, counted from the first, holds one more box."""
    nodes, above = nodes.copy(), leaves + len(nodes) // 2
    while len(above) and above[0]:
        np.minimum.at(nodes[:, 0], above, boxes[:, 0])
        np.maximum.at(nodes[:, 1], above, boxes[:, 1])
        above = distinct(above)
        above, boxes = above // 2, nodes[above]
    return nodes


@subroutine
def skip(node: int) -> int:
    """The next node of a depth-first walk that is not under this one; 0 at the end."""
    while node & 1:
        node >>= 1
    return node + 1 if node else 0


@subroutine
def overlapping(nodes: Floats, boxes: Floats, index: int, found: Ints) -> int:
    """List the leaves whose interior meets `boxes[index]`, and return how many there are."""
    node, count = 1, 0
    while node:
        hit = True
        for axis in range(3):
            hit &= nodes[node, 0, axis] < boxes[index, 1, axis]
            hit &= nodes[node, 1, axis] > boxes[index, 0, axis]
        if hit and 2 * node < len(nodes):
            node *= 2
            continue
        if hit:
            found[count] = node
            count += 1
        node = skip(node)
    return count
