"""Set operations on arrays of boxes, each `[lower, upper]` with three coordinates.

Coordinates are only compared and copied, so the results are exact. Contact is not overlap.
"""

from collections.abc import Callable
from itertools import permutations

import numpy as np

from stl_admm_planner.geometry.box_tree import BoxTree, box_tree, overlapping
from stl_admm_planner.runtime.arrays import Bools, Floats, Ints
from stl_admm_planner.runtime.compiled import kernel, subroutine


def volumes(boxes: Floats) -> Floats:
    return np.asarray(np.maximum(boxes[:, 1] - boxes[:, 0], 0).prod(axis=1))


def subtract(boxes: Floats, holes: BoxTree) -> Floats:
    """Pieces that make up what the holes leave of each box."""
    active, found = np.ones(len(holes.nodes), bool), _room(holes)
    return _filled(lambda out: _subtract(boxes, holes.nodes, active, found, out), len(found))


def grow(seeds: Floats, walls: BoxTree, bounds: Floats, dimension: int) -> Floats:
    """Stretch each seed to a maximal box, taking the axes in the order that gives most volume."""
    orders = np.array(list(permutations(range(dimension))))
    grown = np.repeat(seeds, len(orders), axis=0)
    _stretch(grown, orders, walls.nodes, bounds, _room(walls), np.empty((1, 2, 3)))
    best = volumes(grown).reshape(-1, len(orders)).argmax(axis=1)
    return np.asarray(grown[np.arange(len(seeds)) * len(orders) + best])


def thin_out(seeds: Floats, grown: Floats) -> Floats:
    """Few of the grown boxes, large ones first, that between them still cover every seed."""
    tree = box_tree(grown)
    leaves = np.argsort(tree.order) + len(tree.nodes) // 2
    turn = np.argsort(-volumes(grown), kind="stable")
    kept = np.zeros(len(tree.nodes), bool)
    scratch = _room(tree), np.empty((256, 2, 3))
    _choose(seeds[turn], leaves[turn], tree.nodes, kept, *scratch)
    back = turn[kept[leaves[turn]]][::-1]  # later boxes may have made earlier ones needless
    _choose(grown[back], leaves[back], tree.nodes, kept, *scratch)
    return np.asarray(grown[turn[kept[leaves[turn]]]])


def bridges(boxes: Floats) -> Floats:
    """A box across each face that two boxes share, unless a third already crosses it."""
    tree = box_tree(boxes)
    widened = np.nextafter(boxes, [[-np.inf], [np.inf]])
    found, crossing = _room(tree), _room(tree)
    return _filled(lambda out: _bridge(boxes, widened, tree.nodes, found, crossing, out), 0)


def _room(tree: BoxTree) -> Ints:
    return np.empty(len(tree.order), np.int64)


def _filled(fill: Callable[[Floats], int], guess: int) -> Floats:
    """The boxes that a kernel writes. It returns their number, or -1 to ask for more room."""
    out = np.empty((8 * guess + 64, 2, 3))
    while (count := fill(out)) < 0:
        out = np.empty((4 * len(out), 2, 3))
    return out[:count]


@kernel
def _subtract(boxes: Floats, nodes: Floats, active: Bools, found: Ints, out: Floats) -> int:
    done = 0
    for index in range(len(boxes)):
        if done == len(out):
            return -1
        _copy(boxes, index, out, done)
        count = done + 1
        while done < count:
            left = _carve(out, done, count, nodes, active, found)
            if left < 0:
                return -1
            done, count = min(done + 1, left), left
    return done


@kernel
def _choose(
    seeds: Floats, leaves: Ints, nodes: Floats, kept: Bools, found: Ints, pieces: Floats
) -> None:
    for index in range(len(seeds)):
        _copy(seeds, index, pieces, 0)
        kept[leaves[index]] = False
        # With no room to tell, keep the box: that is always safe.
        kept[leaves[index]] = _carve(pieces, 0, 1, nodes, kept, found) != 0


@subroutine
def _carve(pieces: Floats, at: int, count: int, nodes: Floats, active: Bools, found: Ints) -> int:
    """Cut active leaves out of `pieces[at:count]` until `pieces[at]` is clear or none is left.

    Returns the new count, or -1 when out of room.
    """
    while at < count:
        hole, most = 0, -1.0
        for k in range(overlapping(nodes, pieces, at, found)):
            leaf, shared = found[k], 1.0
            for axis in range(3):
                top = min(nodes[leaf, 1, axis], pieces[at, 1, axis])
                shared *= top - max(nodes[leaf, 0, axis], pieces[at, 0, axis])
            if active[leaf] and shared > most:
                hole, most = leaf, shared
        if hole == 0:
            break
        if count + 6 > len(pieces):
            return -1
        count = _cut_around(pieces, at, count, nodes, hole) - 1
        _copy(pieces, count, pieces, at)
    return count


@subroutine
def _cut_around(pieces: Floats, at: int, count: int, nodes: Floats, hole: int) -> int:
    """Move the parts of a piece that lie around a hole to the end, the thickest first."""
    while True:
        thickest, best = 0.0, 0
        for face in range(6):
            side, axis = face & 1, face >> 1
            thickness = (pieces[at, side, axis] - nodes[hole, side, axis]) * (2 * side - 1)
            if thickness > thickest:
                thickest, best = thickness, face
        if thickest == 0.0:
            return count
        side, axis = best & 1, best >> 1
        _copy(pieces, at, pieces, count)
        pieces[count, 1 - side, axis] = pieces[at, side, axis] = nodes[hole, side, axis]
        count += 1


@kernel
def _stretch(
    boxes: Floats, orders: Ints, nodes: Floats, bounds: Floats, found: Ints, beam: Floats
) -> None:
    for index in range(len(boxes)):
        for step in range(orders.shape[1]):
            axis = orders[index % len(orders), step]
            _copy(boxes, index, beam, 0)
            low, high = bounds[0, axis], bounds[1, axis]
            beam[0, 0, axis], beam[0, 1, axis] = low, high
            for k in range(overlapping(nodes, beam, 0, found)):
                if nodes[found[k], 0, axis] >= boxes[index, 1, axis]:
                    high = min(high, nodes[found[k], 0, axis])
                else:
                    low = max(low, nodes[found[k], 1, axis])
            boxes[index, 0, axis], boxes[index, 1, axis] = low, high


@kernel
def _bridge(
    boxes: Floats, widened: Floats, nodes: Floats, found: Ints, crossing: Ints, out: Floats
) -> int:
    count = 0
    for index in range(len(boxes)):
        for k in range(overlapping(nodes, widened, index, found)):
            if count == len(out):
                return -1
            leaf, flat, normal = found[k], 0, 0
            for axis in range(3):
                out[count, 0, axis] = max(boxes[index, 0, axis], nodes[leaf, 0, axis])
                out[count, 1, axis] = min(boxes[index, 1, axis], nodes[leaf, 1, axis])
                if out[count, 0, axis] >= out[count, 1, axis]:
                    flat, normal = flat + 1, axis
            from_below = flat == 1 and boxes[index, 1, normal] == nodes[leaf, 0, normal]
            if from_below and overlapping(nodes, out, count, crossing) == 0:
                out[count, 0, normal] = boxes[index, 0, normal]
                out[count, 1, normal] = nodes[leaf, 1, normal]
                count += 1
    return count


@subroutine
def _copy(source: Floats, index: int, target: Floats, to: int) -> None:
    for axis in range(3):
        target[to, 0, axis], target[to, 1, axis] = source[index, 0, axis], source[index, 1, axis]
