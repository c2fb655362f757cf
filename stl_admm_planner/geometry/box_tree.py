"""A bounding-volume tree of boxes. A box is `[lower, upper]`, with three coordinates in each."""

from typing import NamedTuple, cast

import numpy as np

from stl_admm_planner.arrays import Floats, Ints
from stl_admm_planner.compiled import subroutine

# Indices that numba does not take for literals, for which it would compile each callee twice.
ZERO, ONE = cast(int, np.int64(0)), cast(int, np.int64(1))

# Spreads the bits of a ten-bit number three apart, to interleave them in a Morton code.
_SPREAD = ((np.arange(1024)[:, None] >> np.arange(10) & 1) << 3 * np.arange(10)).sum(axis=1)


class BoxTree(NamedTuple):
    """Node 1 is the root, and node `n` has children `2n` and `2n + 1`. The last half are leaves."""

    nodes: Floats
    order: Ints  # for each leaf, its box's place in the input


def box_tree(boxes: Floats) -> BoxTree:
    """Index boxes, with near ones under the same node."""
    centres = boxes[:, 0] + boxes[:, 1]
    centres -= centres.min(axis=0, initial=np.inf)
    cells = _SPREAD[(centres * (1023 / (centres.max(initial=0.0) or 1.0))).astype(np.int64)]
    order = np.argsort(cells[:, 0] | cells[:, 1] << 1 | cells[:, 2] << 2, kind="stable")
    return BoxTree(enclose(boxes[order]), order)


def enclose(boxes: Floats) -> Floats:
    """The nodes of a tree over boxes in the order given. Spare leaves are empty."""
    width = 1 << (len(boxes) - 1).bit_length()
    nodes = np.full((2 * width, 2, 3), np.inf)
    nodes[width : width + len(boxes)] = boxes * [[1.0], [-1.0]]  # one minimum serves both corners
    while width > 1:
        level = nodes[width : 2 * width]
        np.minimum(level[0::2], level[1::2], out=nodes[width // 2 : width])
        width //= 2
    nodes[:, 1] *= -1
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
    node, count = ONE, 0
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
