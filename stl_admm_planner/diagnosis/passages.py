"""What a cover says about places: which of them connect, and how long the way round is."""

from collections.abc import Callable, Mapping
from math import inf

import numpy as np

from stl_admm_planner.diagnosis import causes
from stl_admm_planner.diagnosis.places import SLACK, Place, has_point
from stl_admm_planner.geometry.outlines import Surroundings
from stl_admm_planner.geometry.polyhedra import inscribed
from stl_admm_planner.geometry.sets import INVERSE_RADII, rows_of
from stl_admm_planner.geometry.shapes import Box, Ellipsoid, Shape
from stl_admm_planner.graph.cells import cut_cells
from stl_admm_planner.graph.knives import knives_for
from stl_admm_planner.graph.transitions import meeting_pairs
from stl_admm_planner.maps.cover import Cover
from stl_admm_planner.runtime.arrays import Bools, Floats, Ints
from stl_admm_planner.stl.conditions import Conditions
from stl_admm_planner.stl.syntax import Not, Region

_MOST_DOORS = 60  # a cell has one bit for each
_MOST_LINKS = 1_000_000  # between portals; past this, detours are not measured


class Passages:
    """The cover, cut along the regions that may be closed. Cells that merely touch connect."""

    def __init__(
        self, cover: Cover, doors: Mapping[str, Shape], radius: float, check: Callable[[], None]
    ) -> None:
        self._exact, self._radius, self._check = cover.exact, radius, check
        names = list(doors)[:_MOST_DOORS]
        self._bits = {name: 1 << bit for bit, name in enumerate(names)}
        shapes = {name: _flat_sided(doors[name]) for name in names}
        outside = [(name, False) for name in names]
        alone = Surroundings((), None, np.zeros((0, 3)), 0.0)
        knives = knives_for(cover.solids, outside, shapes, 0, alone, check)
        outsides = Conditions([Not(Region(name)) for name in names], outside)
        cells = cut_cells(cover.sets, knives, outsides, 0.0, 0.0, check)
        self._sets, self._clear_of = cells.sets, cells.holds[:, 0]
        self._lower = cells.sets.lower[:, : cover.dimension] - SLACK
        self._upper = cells.sets.upper[:, : cover.dimension] + SLACK
        rows = cells.sets.rows
        slanted = (rows[:, INVERSE_RADII] > 0) | (np.count_nonzero(rows[:, :3], axis=1) > 1)
        self._only_boxes = not slanted.any()
        self._pairs = meeting_pairs(cells, cover.dimension, SLACK)
        check()
        self._cells: dict[Place, Ints] = {}
        self._joined: dict[tuple[Place, Place, frozenset[str]], bool] = {}
        self._labels: dict[frozenset[str], Ints] = {}
        self._links: dict[frozenset[str], tuple[Ints, Ints, Floats]] = {}
        self._spread: dict[tuple[Place, frozenset[str]], Floats] = {}
        self._portals = self._lower[self._pairs].max(axis=1), self._upper[self._pairs].min(axis=1)
        order = np.argsort(self._pairs.ravel(), kind="stable")
        counts = np.bincount(self._pairs.ravel(), minlength=len(self._lower))
        self._portals_of = np.split(order // 2, counts.cumsum()[:-1])
        self._measurable = int(counts @ counts) <= _MOST_LINKS

    def cells_of(self, place: Place) -> Ints:
        """The cells that may hold a point of a place."""
        if place not in self._cells:
            found = np.zeros(len(self._lower), bool)
            for piece in place.pieces:
                overlaps = (self._lower <= piece.upper) & (piece.lower <= self._upper)
                near = np.flatnonzero(overlaps.all(axis=1)).tolist()
                if not (self._only_boxes and all(isinstance(shape, Box) for shape in piece.inside)):
                    box = Box(piece.lower.clip(-1e12, 1e12), piece.upper.clip(-1e12, 1e12))
                    rows = np.concatenate([rows_of(shape) for shape in (box, *piece.inside)])
                    near = [cell for cell in near if self._touches(cell, rows)]
                found[near] = True
            self._cells[place] = np.flatnonzero(found)
        return self._cells[place]

    def why_no_cell(self, place: str) -> causes.Cause:
        if not self._exact:
            return causes.uncovered(place)
        return causes.too_tight(place, self._radius) if self._radius else causes.outside(place)

    def connects(self, origin: Place, target: Place, closed: frozenset[str]) -> bool:
        """Whether a way that keeps out of the closed regions may join two places."""
        if (origin, target, closed) not in self._joined:
            self._joined[origin, target, closed] = self._connects(origin, target, closed)
        return self._joined[origin, target, closed]

    def _connects(self, origin: Place, target: Place, closed: frozenset[str]) -> bool:
        if closed not in self._labels:
            self._labels[closed] = self._components(self._open(closed))
        reached, wanted = (self._labels[closed][self.cells_of(p)] for p in (origin, target))
        reached = reached[reached >= 0]
        return not len(reached) or bool(np.isin(wanted, reached).any())

    def distance(
        self, origin: Place, target: Place, closed: frozenset[str], norm: Callable[[Floats], Floats]
    ) -> float:
        """A lower bound on the way between two places: the gaps between portals, summed."""
        shared = np.intersect1d(self.cells_of(origin), self.cells_of(target))
        if len(shared) or not self._measurable:
            return 0.0
        if (origin, closed) not in self._spread:
            self._spread[origin, closed] = self._from(origin, closed, norm)
        total = self._spread[origin, closed] + self._gaps_to(target, norm)
        least = float(total.min(initial=inf))
        return least if least < inf else 0.0

    def _from(
        self, origin: Place, closed: frozenset[str], norm: Callable[[Floats], Floats]
    ) -> Floats:
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import dijkstra

        self._check()
        if closed not in self._links:
            self._links[closed] = self._links_within(self._open(closed), norm)
        tails, heads, lengths = self._links[closed]
        gaps, source = self._gaps_to(origin, norm), len(self._pairs)
        first = np.flatnonzero(gaps < inf)
        ends = np.append(tails, np.full(len(first), source)), np.append(heads, first)
        weights = np.append(lengths, gaps[first]) + 1e-300  # a sparse matrix drops zeros
        graph = csr_matrix((weights, ends), shape=(source + 1, source + 1))
        return np.asarray(dijkstra(graph, indices=source)[:source])

    def _links_within(
        self, is_open: Bools, norm: Callable[[Floats], Floats]
    ) -> tuple[Ints, Ints, Floats]:
        groups = [self._portals_of[cell] for cell in np.flatnonzero(is_open)]
        groups = groups or [np.zeros(0, np.int64)]
        tails = np.concatenate([np.repeat(group, len(group)) for group in groups])
        heads = np.concatenate([np.tile(group, len(group)) for group in groups])
        lower, upper = self._portals
        return tails, heads, norm(_gaps(lower[tails], upper[tails], lower[heads], upper[heads]))

    def _gaps_to(self, place: Place, norm: Callable[[Floats], Floats]) -> Floats:
        """From each portal of a place's cells to the place; infinite from the others."""
        gaps = np.min([norm(_gaps(*self._portals, p.lower, p.upper)) for p in place.pieces], axis=0)
        return np.where(np.isin(self._pairs, self.cells_of(place)).any(axis=1), gaps, inf)

    def _open(self, closed: frozenset[str]) -> Bools:
        mask = sum(self._bits.get(name, 0) for name in closed)
        return np.asarray(self._clear_of & mask == mask)

    def _components(self, is_open: Bools) -> Ints:
        """A number that open cells share if they connect, and -1 for the others."""
        from scipy.sparse import coo_matrix
        from scipy.sparse.csgraph import connected_components

        a, b = self._pairs[is_open[self._pairs].all(axis=1)].T
        links = coo_matrix((np.ones(len(a)), (a, b)), (len(is_open), len(is_open)))
        return np.where(is_open, connected_components(links, directed=False)[1], -1)

    def _touches(self, cell: int, rows: Floats) -> bool:
        self._check()
        return has_point(np.concatenate([self._sets.rows_at(cell), rows]), self._lower[cell])


def _gaps(lower: Floats, upper: Floats, other_lower: Floats, other_upper: Floats) -> Floats:
    return np.maximum(np.maximum(lower - other_upper, other_lower - upper), 0.0)


def _flat_sided(shape: Shape) -> Shape:
    """A shape that lies within the given one, and whose outside the cells hold in full."""
    return inscribed(shape, 1) if isinstance(shape, Ellipsoid) else shape
