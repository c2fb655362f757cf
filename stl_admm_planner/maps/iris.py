"""Replaces a cover of many boxes by one of fewer polytopes, which follow askew walls.

The boxes say where the free space is and what joins what. Each gets an anchor, a point of it in
some polytope; then the anchors of boxes that meet are joined by way of their overlap.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from stl_admm_planner.geometry.polyhedra import (
    SLACK,
    THIN,
    box_rows,
    excesses,
    has_depth,
    meeting,
    packed,
    vertices_of,
)
from stl_admm_planner.geometry.sets import OFFSET, ConvexSets
from stl_admm_planner.geometry.walls import walls_of
from stl_admm_planner.geometry.worlds import SolidMap, dimension_of, frame_of
from stl_admm_planner.maps.iris_growth import Grower, Grown
from stl_admm_planner.runtime.arrays import Floats, Ints

_PROBES = 16  # points in each box, by which its coverage is judged
_COVERED = 0.4  # share of a box that polytopes must hold
_TRIALS, _STAIRS = 5, 16  # polytopes grown on trial, and the boxes that one must replace
_OVERLAP = 1e-4  # metres; the least depth at which two regions count as joined


def is_askew(world: SolidMap, boxes: ConvexSets, radius: float, check: Callable[[], None]) -> bool:
    """Whether the boxes of a 3-D map are a staircase along straight walls, which slows a flight.

    They are if a polytope that grows in one holds the middles of many others.
    """
    middles = (boxes.lower + boxes.upper) / 2
    if len(middles) < _STAIRS:
        return False
    domain = box_rows(boxes.lower.min(axis=0), boxes.upper.max(axis=0), 3)
    grower, held = Grower(walls_of(world), domain, radius), []
    for middle in np.random.default_rng(0).choice(middles, _TRIALS):
        check()
        grown = grower.grow(middle[None])
        held.append(0 if grown is None else (excesses(grown.faces, middles).max(axis=1) < 0).sum())
        ayes = sum(count >= _STAIRS for count in held)
        if max(ayes, len(held) - ayes) > _TRIALS // 2:  # the rest cannot move the median across
            break
    return bool(ayes > _TRIALS // 2)


def polytope_cover(
    world: SolidMap,
    boxes: ConvexSets,
    radius: float,
    check: Callable[[float], None],
) -> ConvexSets:
    """Polytopes that keep `radius` from all that is blocked, and join whatever the boxes join.

    They may leave out nooks and the strip along a wall. `check` is called often with the fraction
    done, and may raise.
    """
    if not len(boxes.lower):
        return boxes
    dimension = dimension_of(world)
    origin, turn = frame_of(world)
    seeds = []
    for first, last in pairwise(boxes.start.tolist()):
        check(0.0)
        faces = _moved(boxes.rows[first:last], -origin @ turn, turn.T)
        seeds.append(Grown(faces, vertices_of(faces, dimension)))
    bounds = np.array([_bounds(seed) for seed in seeds])
    domain = box_rows(bounds[:, 0].min(axis=0), bounds[:, 1].max(axis=0), dimension)
    cover = _Cover(Grower(walls_of(world), domain, radius), seeds, bounds, dimension)
    cover.fill(lambda done: check(0.1 + 0.5 * done))
    cover.join(lambda done: check(0.6 + 0.4 * done))
    regions = [
        Grown(_moved(each.faces, origin, turn), each.vertices @ turn.T + origin)
        for each in cover.regions
    ]
    return packed([(each.faces, _bounds(each)[0], _bounds(each)[1]) for each in regions])


class _Cover:
    """The polytopes so far, which of them overlap, and which holds each box's anchor."""

    def __init__(self, grower: Grower, boxes: list[Grown], bounds: Floats, dimension: int) -> None:
        self.regions: list[Grown] = []
        self._grower, self._boxes, self._bounds, self._dimension = grower, boxes, bounds, dimension
        self._region_bounds = np.zeros((0, 2, 3))
        self._neighbours: list[set[int]] = []  # each region counts as its own
        self._anchors = np.zeros((len(boxes), 3))
        self._homes = [0] * len(boxes)
        sides = (bounds[:, 1] - bounds[:, 0])[:, :dimension]
        self._order = np.argsort(-sides.prod(axis=1) * sides.min(axis=1), kind="stable")

    def fill(self, check: Callable[[float], None]) -> None:
        """Grow a polytope in each box that is mostly bare, the large and wide ones first."""
        shares = np.random.default_rng(0).uniform(0.05, 0.95, (_PROBES, 3))
        shares = shares[np.abs(shares - 0.5).max(axis=1).argsort()]
        for done, box in enumerate(self._order.tolist()):
            check(done / len(self._boxes))
            faces, vertices = self._boxes[box]
            lower, upper = self._bounds[box]
            probes = np.vstack([vertices.mean(axis=0), lower + shares * (upper - lower)])
            probes = probes[excesses(faces, probes).max(axis=1) <= SLACK]
            holders = self._holders(probes, self._bounds[box])
            if (holders >= 0).mean() >= _COVERED:
                best = int((holders >= 0).argmax())
                self._homes[box] = int(holders[best])
            else:
                best = int((holders < 0).argmax())
                self._homes[box] = self._add(probes[best : best + 1], box)
            self._anchors[box] = probes[best]

    def join(self, check: Callable[[float], None]) -> None:
        """Wherever two boxes meet, see to it that their anchors are joined close by."""
        for first, second in self._pairs(check):
            if self._joined(first, second):
                continue
            both = np.concatenate([self._boxes[first].faces, self._boxes[second].faces])
            if not len(shared := vertices_of(both, self._dimension)):
                continue
            portal = shared.mean(axis=0)
            if np.linalg.matrix_rank(shared - portal, THIN) < self._dimension - 1:
                continue  # an edge or a corner is no passage
            reached = self._reach(first, portal, self._homes[second])
            if reached not in self._neighbours[self._homes[second]]:
                self._reach(second, portal, reached)

    def _pairs(self, check: Callable[[float], None]) -> Iterator[tuple[int, int]]:
        bounds, order = self._bounds[self._order], self._order.tolist()
        for place, box in enumerate(order):
            for other in np.flatnonzero(meeting(bounds[:place], bounds[place])).tolist():
                check(place / len(order))
                yield order[other], box

    def _joined(self, first: int, second: int) -> bool:
        """Whether two boxes' homes overlap, or are linked by regions that reach into the boxes."""
        start, end = self._homes[first], self._homes[second]
        seen, frontier = {start}, [start]
        while frontier:
            around = self._neighbours[frontier.pop(0)]
            if end in around:
                return True
            for region in sorted(around - seen):
                faces = self.regions[region].faces
                if any(has_depth(0.0, faces, self._boxes[box].faces) for box in (first, second)):
                    frontier.append(region)
            seen |= around
        return False

    def _reach(self, box: int, portal: Floats, across: int) -> int:
        """A region that holds a point of a box, and overlaps the box's home."""
        for region in sorted(self._neighbours[self._homes[box]], key=lambda each: each != across):
            if excesses(self.regions[region].faces, portal).max() < -_OVERLAP:
                return region
        return self._add(np.array([self._anchors[box], portal]), box)

    def _add(self, seed: Floats, box: int) -> int:
        """Add a polytope around points of a box; or the box itself, if none has room."""
        region = self._grower.grow(seed) or self._boxes[box]
        index, bounds = len(self.regions), _bounds(region)
        near = np.flatnonzero(meeting(self._region_bounds, bounds)).tolist()
        met = {i for i in near if has_depth(_OVERLAP, region.faces, self.regions[i].faces)}
        for other in met:
            self._neighbours[other].add(index)
        self._neighbours.append(met | {index})
        self.regions.append(region)
        self._region_bounds = np.concatenate([self._region_bounds, bounds[None]])
        return index

    def _holders(self, points: Floats, bounds: Floats) -> Ints:
        """For each point within the bounds, the first region that holds it, or -1."""
        holders = np.full(len(points), -1)
        for region in np.flatnonzero(meeting(self._region_bounds, bounds))[::-1].tolist():
            holders[excesses(self.regions[region].faces, points).max(axis=1) < -_OVERLAP] = region
        return holders


def _moved(faces: Floats, shift: Floats, turn: Floats) -> Floats:
    """Half-spaces after every point `x` has gone to `turn @ x + shift`."""
    faces = faces.copy()
    faces[:, :3] = faces[:, :3] @ turn.T
    faces[:, OFFSET] += faces[:, :3] @ shift
    return faces


def _bounds(region: Grown) -> Floats:
    return np.array([region.vertices.min(axis=0), region.vertices.max(axis=0)])
