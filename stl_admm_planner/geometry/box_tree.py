"""A bounding-volume tree of boxes. A box is `[lower, upper]`, with three coordinates in each."""

from typing import NamedTuple

import numpy as np

from stl_admm_planner.runtime.arrays import Floats, Ints, distinct
from stl_admm_planner.runtime.compiled import subroutine

_BITS = 16  # of each coordinate in a Morton code
_CHUNK = 1 << 14  # points whose temporaries stay in the cache
# Spreads the bits of a byte three apart, to interleave them in that code.
_SPREAD = ((np.arange(256)[:, None] >> np.arange(8) & 1) << 3 * np.arange(8)).sum(axis=1)


class BoxTree(NamedTuple):
    """Node 1 is the root, and node `n` has children `2n` and `2n + 1`. The last half are leaves."""

    nodes: Floats
    order: Ints  # for each leaf, its box's place in the input


def box_tree(boxes: Floats) -> BoxTree:
    """Index boxes, with near ones under the same node."""
    order = morton_order(boxes[:, 0] + boxes[:, 1])
    return BoxTree(enclose(boxes[order]), order)


def morton_order(places: Floats, chosen: Ints | None = None) -> Ints:
    """An order of points, or of a list of their indices, that keeps near ones together."""
    lows = [axis.min(initial=np.inf) for axis in places.T]
    size = max(axis.max(initial=-np.inf) - low for axis, low in zip(places.T, lows, strict=True))
    # A sort of codes that end in their indices takes a fraction of the time of an argsort.
    codes = np.arange(len(places if chosen is None else chosen))
    index_bits = len(codes).bit_length()
    scale = (2 ** min(_BITS, (63 - index_bits) // 3) - 1) / (size or 1.0)
    for first in range(0, len(codes), _CHUNK):
        chunk = slice(first, first + _CHUNK)
        some = places[chunk] if chosen is None else places.take(chosen[chunk], axis=0)
        for axis, low in enumerate(lows):
            cells = ((some[:, axis] - low) * scale).astype(np.int64)
            codes[chunk] |= (_SPREAD[cells & 255] | _SPREAD[cells >> 8] << 24) << index_bits + axis
    codes.sort()
    codes &= (1 << index_bits) - 1
    return codes


def enclose(boxes: Floats) -> Floats:
    """The nodes of a tree over boxes in the order given. Spare leaves are empty."""
    width = 1 << (len(boxes) - 1).bit_length()
    nodes = np.full((2 * width, 2, 3), np.inf)
    nodes[width : width + len(boxes)] = boxes
    nodes[width : width + len(boxes), 1] *= -1  # one minimum serves both corners
    while width > 1:
        level = nodes[width : 2 * width]
        np.minimum(level[0::2], level[1::2], out=nodes[width // 2 : width])
        width //= 2
    nodes[:, 1] *= -1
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
