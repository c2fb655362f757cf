"""Set operations on arrays of boxes, each `[lower, upper]` with three coordinates.

Coordinates are only compared and copied, so the results are exact. Contact is not overlap.
"""

import numpy as np

from stl_admm_planner.geometry.box_tree import BoxTree, box_tree, overlapping
from stl_admm_planner.runtime.arrays import Bools, Floats, Ints
from stl_admm_planner.runtime.compiled import kernel, subroutine

_OUTWARDS = np.array([[-np.inf], [np.inf]])
_ORDERS = np.array([(0, 1, 2), (0, 2, 1), (1, 0, 2), (1, 2, 0), (2, 0, 1), (2, 1, 0)])


@kernel
def volumes(boxes: Floats) -> Floats:
    found = np.empty(len(boxes))
    for index in range(len(boxes)):
        found[index] = _volume(boxes, index)
    return found


@kernel
def subtract(boxes: Floats, holes: BoxTree) -> Floats:
    """Pieces that make up what the holes leave of each box."""
    spared, found = np.zeros(len(holes.nodes), np.bool_), np.empty(len(holes.order), np.int64)
    out, count = np.empty((2 * len(found) + 16, 2, 3)), -1
    while count < 0:
        out = np.empty((4 * len(out), 2, 3))
        count = _subtract(boxes, holes.nodes, spared, found, out)
    return out[:count]


@kernel
def grow(seeds: Floats, walls: BoxTree, bounds: Floats, dimension: int) -> Floats:
    """Stretch each seed to a maximal box, taking the axes in the order that gives most volume."""
    grown, trial = np.empty((len(seeds), 2, 3)), np.empty((2, 2, 3))
    found = np.empty(len(walls.order), np.int64)
    for index in range(len(seeds)):
        most = -1.0
        for order in range(len(_ORDERS)):
            if dimension == 2 and _ORDERS[order, 2] != 2:
                continue
            _copy(seeds, index, trial, 0)
            for step in range(dimension):
                _stretch(trial, _ORDERS[order, step], walls.nodes, bounds, found)
            if _volume(trial, 0) > most:
                most = _volume(trial, 0)
                _copy(trial, 0, grown, index)
    return grown


def thin_out(seeds: Floats, grown: Floats) -> Floats:
    """Few of the grown boxes, large ones first, that between them still cover every seed."""
    turn = (-volumes(grown)).argsort(kind="stable")
    return _thinned(seeds, grown, box_tree(grown), turn)


def bridges(boxes: Floats) -> Floats:
    """A box across each face that two boxes share, unless a third already crosses it."""
    tree, widened = box_tree(boxes), np.nextafter(boxes, _OUTWARDS)
    out = np.empty((64, 2, 3))
    while (count := _bridge(boxes, widened, tree.nodes, out)) < 0:
        out = np.empty((4 * len(out), 2, 3))
    return out[:count]


@subroutine
def _volume(boxes: Floats, index: int) -> float:
    volume = 1.0
    for axis in range(3):
        volume *= max(boxes[index, 1, axis] - boxes[index, 0, axis], 0.0)
    return volume


@subroutine
def _subtract(boxes: Floats, nodes: Floats, spared: Bools, found: Ints, out: Floats) -> int:
    """Returns the number of pieces, or -1 when out of room."""
    done = 0
    for index in range(len(boxes)):
        if done == len(out):
            return -1
        _copy(boxes, index, out, done)
        count = done + 1
        while done < count:
            left = _carve(out, done, count, nodes, spared, found)
            if left < 0:
                return -1
            done, count = min(done + 1, left), left
    return done


@kernel
def _thinned(seeds: Floats, grown: Floats, tree: BoxTree, turn: Ints) -> Floats:
    leaves, found = np.empty(len(turn), np.int64), np.empty(len(turn), np.int64)
    dropped, pieces = np.zeros(len(tree.nodes), np.bool_), np.empty((256, 2, 3))
    for place in range(len(turn)):
        leaves[tree.order[place]] = leaf = len(tree.nodes) // 2 + place
        dropped[leaf] = True
    # With no room to tell, a box is kept: that is always safe.
    for index in turn:
        _copy(seeds, index, pieces, 0)
        dropped[leaves[index]] = _carve(pieces, 0, 1, tree.nodes, dropped, found) == 0
    for back in range(len(turn)):  # later boxes may have made earlier ones needless
        leaf = leaves[turn[-1 - back]]
        if not dropped[leaf]:
            _copy(grown, turn[-1 - back], pieces, 0)
            dropped[leaf] = True
            dropped[leaf] = _carve(pieces, 0, 1, tree.nodes, dropped, found) == 0
    kept, count = np.empty((len(turn), 2, 3)), 0
    for index in turn:
        _copy(grown, index, kept, count)
        count += not dropped[leaves[index]]
    return kept[:count]


@subroutine
def _carve(pieces: Floats, at: int, count: int, nodes: Floats, spared: Bools, found: Ints) -> int:
    """Cut unspared leaves out of `pieces[at:count]` until `pieces[at]` is clear or none is left.

    Returns the new count, or -1 when out of room.
    """
    while at < count:
        hole, most = 0, -1.0
        for k in range(overlapping(nodes, pieces, at, found)):
            leaf, shared = found[k], 1.0
            for axis in range(3):
                top = min(nodes[leaf, 1, axis], pieces[at, 1, axis])
                shared *= top - max(nodes[leaf, 0, axis], pieces[at, 0, axis])
            if not spared[leaf] and shared > most:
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


@subroutine
def _stretch(boxes: Floats, axis: int, nodes: Floats, bounds: Floats, found: Ints) -> None:
    """Stretch the first of two boxes along one axis. The second is scratch."""
    _copy(boxes, 0, boxes, 1)
    low, high = bounds[0, axis], bounds[1, axis]
    boxes[1, 0, axis], boxes[1, 1, axis] = low, high
    for k in range(overlapping(nodes, boxes, 1, found)):
        if nodes[found[k], 0, axis] >= boxes[0, 1, axis]:
            high = min(high, nodes[found[k], 0, axis])
        else:
            low = max(low, nodes[found[k], 1, axis])
    boxes[0, 0, axis], boxes[0, 1, axis] = low, high


@kernel
def _bridge(boxes: Floats, widened: Floats, nodes: Floats, out: Floats) -> int:
    """Returns the number of bridges, or -1 when out of room."""
    found, crossing, count = np.empty(len(boxes), np.int64), np.empty(len(boxes), np.int64), 0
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
