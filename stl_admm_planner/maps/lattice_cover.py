"""The box cover of a surveyed map: rooms and passages once, then the places of each mission."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from stl_admm_planner.geometry.sets import OFFSET, ConvexSets, pack_boxes
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.maps.changes import window_around
from stl_admm_planner.maps.lanes import Way, way_between
from stl_admm_planner.maps.lattice import Indices, coordinates, indices_at, points_between
from stl_admm_planner.maps.lattice_boxes import line_paths
from stl_admm_planner.maps.narrows import Narrows
from stl_admm_planner.maps.niche import niche
from stl_admm_planner.maps.rooms import MARGIN, Detail, boxes_in, fill_and_join, padded_boxes
from stl_admm_planner.maps.skeleton import Skeleton
from stl_admm_planner.maps.solids import middle_of
from stl_admm_planner.maps.successions import GOAL, START, Place, successions
from stl_admm_planner.maps.survey import Survey
from stl_admm_planner.runtime.arrays import Bools, Floats, Ints
from stl_admm_planner.stl.syntax import Formula

_SAMPLES = 100_000  # lattice points looked at in one named region
_MOST_NARROWS = 400
_MOST_WAYS = 2000
_SPARE = 60  # boxes, besides half of those that a fresh cover has
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class LatticeCover:
    """What does not depend on the mission. `boxes` are of lattice points, `extents` padded.

    An updated cover keeps its `skeleton` and `depth`, which are out of date around the changes.
    It may gain `spare` more boxes before it is made afresh, and each update counts as one at least.
    `ways` keeps the lanes between pairs of points, until the map changes near them.
    """

    survey: Survey
    detail: Detail
    is_open: Bools
    depth: Indices
    skeleton: Skeleton
    boxes: Ints
    extents: Floats
    spare: int
    is_updated: bool = False
    ways: dict[tuple[int, int], Way] = field(default_factory=dict)

    def sets(self) -> ConvexSets:
        return _placed(self.survey, self.extents)

    def serves(self, point: Floats) -> bool:
        """Whether a point of the world connects to the open part of the lattice."""
        return Outreach(self).entrance(self.survey.frame.local(point)) is not None


def cover_lattice(survey: Survey, detail: Detail, report: Callable[[float], None]) -> LatticeCover:
    """Fill the rooms with large boxes, and line the passages between them with more."""
    is_open, given = survey.slack >= survey.least, np.zeros((0, 6), np.int64)
    depth, skeleton, boxes = fill_and_join(survey.lattice, is_open, detail, report, given)
    extents, spare = padded_boxes(survey, boxes), len(boxes) // 2 + _SPARE
    return LatticeCover(survey, detail, is_open, depth, skeleton, boxes, extents, spare)


def _placed(survey: Survey, extents: Floats) -> ConvexSets:
    corners = extents[..., : survey.lattice.dimension]
    return survey.frame.placed(pack_boxes(corners[:, 0], corners[:, 1]))


class Outreach:
    """The regions that one mission adds to a cover, to reach the places that it names."""

    def __init__(self, cover: LatticeCover) -> None:
        self._cover, self._survey = cover, cover.survey
        self._boxes, self._extents = cover.boxes, cover.extents
        self._polytopes: list[ConvexSets] = []  # niches and lanes
        self._targets: list[Floats] = []
        self._entrances: dict[Place, int] = {}  # an open point at each target that has one
        self._part: int | None = None  # of the free space: the start's

    def added(self) -> list[ConvexSets]:
        boxes = _placed(self._survey, self._extents[len(self._cover.boxes) :])
        return [boxes, *map(self._survey.frame.placed, self._polytopes)]

    def footholds(self, regions: ConvexSets) -> ConvexSets:
        """The cover's own boxes that are still needed when `regions` stand in for them."""
        known = self._cover.extents
        needed = np.zeros(len(known), bool)
        bounds = [np.concatenate([each.lower, each.upper]) for each in self._polytopes]
        for lower, upper in [*self._extents[len(known) :], *bounds]:
            needed |= ((known[:, 0] <= upper) & (lower <= known[:, 1])).all(axis=1)
        for target in self._targets if len(known) else ():
            excess = (
                regions.rows[:, :3] @ self._survey.frame.world(target) - regions.rows[:, OFFSET]
            )
            if np.maximum.reduceat(excess, regions.start[:-1]).min() > 0:
                room = np.minimum(target - known[:, 0], known[:, 1] - target)
                needed[room[:, : self._survey.lattice.dimension].min(axis=1).argmax()] = True
        return _placed(self._survey, known[needed])

    def hold_ends(self, ends: Iterable[Floats]) -> None:
        """Hold the start, which comes first, and the goal."""
        for place, end in zip((START, GOAL), ends, strict=False):
            point = self._survey.frame.local(end)
            entrance = self.entrance(point)
            if self._part is None and entrance is not None:
                self._part = int(self._parts(np.array([entrance]))[0])
            self._targets.append(point)
            if entrance is not None:
                self._entrances[place] = entrance
            self._hold(point, entrance)

    def reach_into(self, name: str, region: Shape, to_the_wall: bool) -> None:
        """Hold the deepest point of a region that the robot can get to, or one near it."""
        frame = self._survey.frame
        middle = frame.local(middle_of(region))
        # The deepest points are at least as far in as any near the middle.
        known = self._within(region, middle, middle)[2].max(initial=0.0) * frame.spacing
        bounds = np.array(region.bounds()) + np.array([[known], [-known]])
        around = frame.local(np.array(list(product(*bounds.T))))
        points, places, inside = self._within(region, around.min(axis=0), around.max(axis=0))
        if not len(points):
            return
        deepest = np.flatnonzero(inside.round(6) == inside.max().round(6))[::-1]
        best = deepest[self._cover.depth[points[deepest]].argmax()]
        self._targets.append(places[best])
        self._entrances[name] = int(points[best])
        self._lead_to(int(points[best]), places[best])
        falls_short = inside[best] < 1 or (to_the_wall and not self._held(middle[None])[0])
        if falls_short and inside[best] > -2:
            self._polytopes.append(self._niche(places[best]))

    def add_lanes(self, task: Formula, check: Callable[[], None]) -> None:
        """Follow the shortest ways that the task is likely to need between the places reached."""
        points = coordinates(self._survey.lattice, np.array([*self._entrances.values()], np.int64))
        places = dict(zip(self._entrances, points, strict=True))
        pairs = successions(task, {place: 1.0 * point for place, point in places.items()})
        cover = self._cover
        if len(cover.ways) > _MOST_WAYS:
            cover.ways.clear()
        for a, b in pairs:
            check()
            key, ends = (self._entrances[a], self._entrances[b]), np.array([places[a], places[b]])
            way = cover.ways.get(key) or way_between(
                self._survey, cover.is_open, ends, cover.extents
            )
            cover.ways[key] = way
            self._polytopes += [way.lanes] * bool(len(way.lanes.lower))

    def thread(self, narrows: Narrows, places: Floats, check: Callable[[], None]) -> None:
        """Lead through the narrows that the lattice has no way round, those near `places` first."""
        frame = self._survey.frame
        middles = frame.local(narrows.middles)
        ways = frame.local(narrows.middles + frame.spacing * narrows.ways) - middles
        steps = np.arange(1, 4 + self._survey.radius)[:, None, None, None] * [[[-1]], [[1]]]
        along = middles + steps * ways
        points = indices_at(self._survey.lattice, along.round().astype(np.int64))
        first = self._cover.is_open[points].argmax(axis=0)[None]
        points = np.take_along_axis(points, first, 0)[0]
        along = np.take_along_axis(along, first[..., None], 0)[0]
        parts = np.full(points.shape, -1)
        parts[self._cover.is_open[points]] = self._parts(points[self._cover.is_open[points]])
        wanted = np.flatnonzero((parts[0] != parts[1]) | (parts[0] < 0))
        distances = np.linalg.norm(narrows.middles[wanted, None] - places, axis=2).min(axis=1)
        order = np.lexsort((distances, (parts[:, wanted] < 0).sum(axis=0)))
        for gap in wanted[order[:_MOST_NARROWS]].tolist():
            check()
            self._polytopes.append(self._niche(middles[gap]))
            for side in np.flatnonzero(parts[:, gap] >= 0).tolist():
                self._lead_to(int(points[side, gap]), along[side, gap].round())
                self._polytopes.append(self._niche(along[side, gap]))

    def entrance(self, point: Floats) -> int | None:
        """An open lattice point that a straight flight from a local point reaches."""
        lattice = self._survey.lattice
        holding = ((self._extents[:, 0] <= point) & (point <= self._extents[:, 1])).all(axis=1)
        for box in self._boxes[holding][:1]:
            return int(
                indices_at(lattice, point.round().clip(box[0::2], box[1::2]).astype(np.int64))
            )
        around = self._niche(point)
        points, places = self._open_between(around.lower[0], around.upper[0])
        room = (around.rows[:, OFFSET] - places @ around.rows[:, :3].T).min(axis=1)
        return int(points[room.argmax()]) if room.max(initial=-1.0) > 0 else None

    def _within(self, region: Shape, lower: Floats, upper: Floats) -> tuple[Ints, Floats, Floats]:
        """The points near a local box that the robot can get to, and their depths in a region."""
        points, places = self._open_between(lower - 2, upper + 2)
        if self._part is not None:
            joined = self._parts(points) == self._part
            points, places = points[joined], places[joined]
        frame = self._survey.frame
        return (
            points,
            places,
            region.depth(frame.world(places)[:, : region.dimension]) / frame.spacing,
        )

    def _hold(self, point: Floats, entrance: int | None) -> None:
        if entrance is not None and not self._held(point[None])[0]:
            self._lead_to(
                entrance, coordinates(self._survey.lattice, np.array([entrance]))[0] * 1.0
            )
        if not self._held(point[None])[0]:
            self._polytopes.append(self._niche(point))

    def _lead_to(self, point: int, place: Floats) -> None:
        """Add a chain of boxes from the cover to an open point."""
        if self._held(place[None])[0]:
            return
        cover, lattice, known = self._cover, self._survey.lattice, len(self._boxes)
        path = cover.skeleton.way_in(point)
        held = np.flatnonzero(self._held(coordinates(lattice, path).astype(float)))
        path = path[: held[0] + 1] if len(held) else path
        if not cover.is_updated or (len(held) and cover.is_open[path].all()):
            paths = [path[::-1].copy()]
            self._boxes = line_paths(lattice, cover.is_open, cover.depth, paths, self._boxes)
        else:
            reach = 2 * MARGIN[lattice.dimension]
            window = window_around(lattice, place - reach, place + reach)
            boxes = np.vstack([self._boxes, place.round().astype(np.int64).repeat(2)])
            added = boxes_in(self._survey, window, boxes, cover.detail)
            self._boxes = np.concatenate([boxes, added])
        self._extents = np.concatenate(
            [self._extents, padded_boxes(self._survey, self._boxes[known:])]
        )

    def _held(self, places: Floats) -> Bools:
        lower, upper = self._extents[:, 0] - _ROUNDING, self._extents[:, 1] + _ROUNDING
        near = ((lower <= places.max(axis=0)) & (places.min(axis=0) <= upper)).all(axis=1)
        inside = (lower[near] <= places[:, None]) & (places[:, None] <= upper[near])
        return np.asarray(inside.all(axis=2).any(axis=1))

    def _niche(self, point: Floats) -> ConvexSets:
        survey = self._survey
        dimension = survey.lattice.dimension
        return niche(point, survey.walls_near, survey.radius, survey.bounds, dimension)

    def _open_between(self, lower: Floats, upper: Floats) -> tuple[Ints, Floats]:
        """The open points in a local box and near it, and where they are."""
        lattice = self._survey.lattice
        first, last = np.clip([lower, upper], *self._survey.bounds).astype(np.int64)
        points = points_between(lattice, first, last, _SAMPLES)
        points = points[self._cover.is_open[points]]
        return points, coordinates(lattice, points).astype(float)

    def _parts(self, points: Ints) -> Ints:
        if self._cover.is_updated:  # a door may have opened between any two
            return np.zeros_like(points)
        return self._cover.skeleton.parts_at(points)
