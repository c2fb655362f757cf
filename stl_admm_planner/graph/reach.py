"""How far the cells lie from a point, by way of those in which a label holds."""

from typing import NamedTuple

import numpy as np

from stl_admm_planner.graph.cells import Cells
from stl_admm_planner.runtime.arrays import Bools, Floats, Ints
from stl_admm_planner.runtime.compiled import kernel
from stl_admm_planner.stl.labels import within

_ZIGZAG = 1.2  # by which a walk from box to box overstates a flight that cuts its corners


class Place(NamedTuple):
    cell: int
    point: Floats  # scaled, so that a unit along each axis takes a second at full speed


class _Boxes(NamedTuple):
    lower: Floats
    upper: Floats
    start: Ints
    neighbours: Ints
    by_axis: bool


class _Walks(NamedTuple):
    """To each cell: the length, the point at which it is entered, and the cell before."""

    lengths: Floats
    points: Floats
    parents: Ints


class Reach:
    """Estimates in seconds at full speed. It knows only the cells' bounding boxes."""

    def __init__(self, cells: Cells, pairs: Ints, speeds: Floats, by_axis: bool) -> None:
        self._cells, self._speeds, self._norm = cells, speeds, np.inf if by_axis else 2
        moves = np.concatenate([pairs, pairs[:, ::-1]])
        moves = moves[np.argsort(moves[:, 0], kind="stable")]
        start = np.searchsorted(moves[:, 0], np.arange(len(cells.holds) + 1))
        lower, upper = cells.sets.lower / speeds, cells.sets.upper / speeds
        self._boxes = _Boxes(lower, upper, start, moves[:, 1].copy(), bool(by_axis))
        self._valid: dict[int, Bools] = {}
        self._walks: dict[tuple[int, int, bytes], _Walks] = {}
        self._islands: dict[int, list[Ints]] = {}
        self._arrivals: dict[tuple[int, int, bytes, int], list[tuple[Place, float]]] = {}

    def valid(self, label: int) -> Bools:
        if label not in self._valid:
            self._valid[label] = within(self._cells.conditions.words([label]), self._cells.holds)
        return self._valid[label]

    def places(self, label: int, cells: Ints, point: Floats) -> list[Place]:
        """A point in metres, in the first of some cells that is true to a label, if any is."""
        return [Place(int(c), point / self._speeds) for c in cells[self.valid(label)[cells]][:1]]

    def seconds(self, label: int, start: Place, end: Place) -> float:
        walks = self._from(label, start)
        walked = walks.lengths[end.cell] + self._between(walks.points[end.cell], end.point)
        return float(max(walked / _ZIGZAG, self._between(start.point, end.point)))

    def arrivals(self, label: int, start: Place, then: int) -> list[tuple[Place, float]]:
        """The nearest place in each connected part of where `then` holds, and the way's seconds."""
        key = label, start.cell, start.point.tobytes(), then
        if key not in self._arrivals:
            walks, ends = self._from(label, start), []
            for island in self._islands_of(then):
                cell = int(island[walks.lengths[island].argmin()])
                cell = start.cell if start.cell in island else cell
                if walks.lengths[cell] < np.inf:
                    ends.append(Place(cell, walks.points[cell]))
            self._arrivals[key] = [(end, self.seconds(label, start, end)) for end in ends]
        return self._arrivals[key]

    def between(self, label: int, start: Place, end: Place, detour: float) -> Bools:
        """The cells on ways from one place to another that are at most `detour` times as long."""
        out, back = self._from(label, start), self._from(label, end)
        through = out.lengths + back.lengths + self._between(out.points, back.points)
        near, cell = through <= detour * through[end.cell], end.cell
        while cell >= 0:
            near[cell], cell = True, out.parents[cell]
        return np.asarray(near)

    def _between(self, one: Floats, other: Floats) -> Floats:
        return np.asarray(np.linalg.norm(one - other, self._norm, axis=-1))

    def _from(self, label: int, start: Place) -> _Walks:
        key = label, start.cell, start.point.tobytes()
        if key not in self._walks:
            self._walks[key] = self._walked(label, start)
        return self._walks[key]

    def _walked(self, label: int, start: Place) -> _Walks:
        count = len(self._cells.holds)
        walks = _Walks(np.full(count, np.inf), np.zeros((count, 3)), np.full(count, -1))
        walks.lengths[start.cell], walks.points[start.cell] = 0.0, start.point
        _walk(self._boxes, self.valid(label), start.cell, walks, np.zeros((2, count), np.int64))
        return walks

    def _islands_of(self, label: int) -> list[Ints]:
        if label not in self._islands:
            left, self._islands[label] = self.valid(label).copy(), []
            while left.any():
                seed = Place(int(left.argmax()), np.zeros(3))
                island = np.flatnonzero(left & (self._walked(label, seed).lengths < np.inf))
                self._islands[label].append(island)
                left[island] = False
        return self._islands[label]


@kernel
def _walk(boxes: _Boxes, valid: Bools, first: int, walks: _Walks, scratch: Ints) -> None:
    """Bellman and Ford's method, with a queue. A walk ends in a cell that is not `valid`."""
    lengths, points, parents = walks
    queue, queued, count, done, size = scratch[0], scratch[1], len(valid), 0, 1
    queue[0] = first
    while done < size:
        cell = queue[done % count]
        done, queued[cell] = done + 1, 0
        for edge in range(boxes.start[cell], boxes.start[cell + 1]):
            other, squares, longest = boxes.neighbours[edge], 0.0, 0.0
            for k in range(3):
                x = points[cell, k]
                step = max(boxes.lower[other, k] - x, x - boxes.upper[other, k], 0.0)
                squares, longest = squares + step * step, max(longest, step)
            length = lengths[cell] + (longest if boxes.by_axis else np.sqrt(squares))
            if length < lengths[other] * (1.0 - 1e-6):
                lengths[other], parents[other] = length, cell
                for k in range(3):
                    x = max(points[cell, k], boxes.lower[other, k])
                    points[other, k] = min(x, boxes.upper[other, k])
                if valid[other] and not queued[other]:
                    queue[size % count], queued[other], size = other, 1, size + 1
