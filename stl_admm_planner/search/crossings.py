"""Edges that cross a region's boundary, for tasks whose conditions change at that very moment.

`A U !A` needs A up to the boundary and !A from there on, so no margin holds on the way. Such an
edge has a node on the boundary, at which the automata take any number of events at once. Its
segment runs from clear on one side to clear on the other, and is held to the guards at both ends.
"""

from collections.abc import Callable, Mapping
from math import isnan

import numpy as np

from stl_admm_planner.geometry.growing import grow
from stl_admm_planner.geometry.sets import CLEAR, GAIN, TOLERANCE, depths, moved, pack
from stl_admm_planner.geometry.shapes import LARGEST, Shape
from stl_admm_planner.graph.cells import Cells
from stl_admm_planner.runtime.arrays import Bools, Floats
from stl_admm_planner.search.annex import Annex, Crossing
from stl_admm_planner.search.roadmap import CELL, CROSSING, NEIGHBOUR
from stl_admm_planner.search.thresholds import Measure
from stl_admm_planner.stl.predicates import has_interior

_BISECTIONS = 48
_MOST_CROSSINGS = 3000  # the shortest are kept


class Boundaries:
    """The regions of a task that can be crossed, in a frame whose origin is `origin`."""

    def __init__(self, cells: Cells, shapes: Mapping[str, Shape], origin: Floats) -> None:
        self._cells, self._origin, self._literals = cells, origin, cells.conditions.literals
        names = dict.fromkeys(name for name, _ in self._literals)
        self._shapes = {name: shapes[name] for name in names if has_interior(shapes[name])}

        self._rows = {name: moved(pack([s]), -origin).rows for name, s in self._shapes.items()}

    def add_crossings(self, annex: Annex, measure: Measure, check: Callable[[], None]) -> None:
        roadmap, cells = annex.base, self._cells
        sources = np.repeat(np.arange(len(roadmap.points)), np.diff(roadmap.edge_start))
        targets = roadmap.edges[:, NEIGHBOUR]
        found: dict[int, dict[str, float]] = {}
        for name in self._shapes:
            check()
            depth = self._depth(name, roadmap.points)
            side = np.sign(depth) * (np.abs(depth) > 0.9 * cells.margin)
            edges = np.flatnonzero(side[sources] * side[targets] < 0)
            # One edge for each cell and each node beyond is enough: the shortest.
            edges = edges[np.argsort(roadmap.lengths[edges], kind="stable")]
            clear = np.where(side[sources[edges]] < 0, sources[edges], targets[edges])
            keys = (roadmap.edges[edges, CELL] * len(side) + clear) * 2 + (side[sources[edges]] > 0)
            edges = edges[np.unique(keys, return_index=True)[1]]
            for edge in edges.tolist():
                found[edge] = {}
        edges = np.array(sorted(found, key=roadmap.lengths.__getitem__)[:_MOST_CROSSINGS], np.int64)
        begin, end = roadmap.points[sources[edges]], roadmap.points[targets[edges]]
        for name in self._shapes:
            check()
            for edge, share in zip(
                edges.tolist(), self._shares(name, begin, end).tolist(), strict=True
            ):
                if not isnan(share):
                    found[edge][name] = share
        for edge in edges.tolist():
            check()
            self._add_edge(annex, int(sources[edge]), edge, found[edge], measure)

    def rows_across(self, line: Crossing, label: int) -> Floats:
        """The set of a crossing, in which all of a label holds that does not change there."""
        cells, known = self._cells, self._cells.truth[line.cell]
        changing = self._columns(line.regions)
        sides = cells.truth[[line.before, line.after]] & (known | changing)
        needed = cells.conditions.reasons(
            sides, cells.conditions.words([label]) & cells.conditions.labels(sides)
        )
        needed = needed[:1] | needed[1:]
        blocks = [grow(cells.growth, np.array([line.cell]), needed & known & ~changing).rows]
        for name in line.regions if len(line.regions) > 1 else ():
            # To cross the boundaries at one moment, it must pass through the face they share.
            rows = self._rows[name].copy()
            room = depths(rows, line.point)
            rows[:, GAIN] = np.minimum(0.5 * room / cells.growth.reach, 1.0)
            blocks.append(rows[(room > CLEAR) & (room < LARGEST / 10)])
        return np.concatenate(blocks)

    def _add_edge(
        self, annex: Annex, source: int, edge: int, shares: dict[str, float], measure: Measure
    ) -> None:
        roadmap, cells = annex.base, self._cells
        target, cell = roadmap.edges[edge, [NEIGHBOUR, CELL]].tolist()
        begin, step = roadmap.points[source], roadmap.points[target] - roadmap.points[source]
        near = TOLERANCE / float(np.linalg.norm(step))
        groups = {tuple(n for n in shares if abs(shares[n] - s) < near): s for s in shares.values()}
        for regions, share in groups.items():
            if len(regions) > 1 and self._at_an_edge(regions, begin + share * step):
                continue
            changing, sides = self._columns(regions), []
            for node in (source, target):
                around = roadmap.cells_at(node)
                truth = cells.truth[around] & (changing | cells.truth[cell])
                best = int(
                    (truth.sum(axis=1) + len(changing) * truth[:, changing].sum(axis=1)).argmax()
                )
                sides.append((int(around[best]), cells.conditions.label(truth[best])))
            (before, first), (after, last) = sides
            line = Crossing(cell, before, after, regions, begin + share * step)
            beyond, length = annex.cell(last, line), float(measure(step))
            node = annex.node(beyond, CROSSING, beside=target, point=line.point)
            annex.edge(source, node, annex.cell(first, line), share * length)
            annex.edge(node, target, beyond, (1 - share) * length)

    def _at_an_edge(self, regions: tuple[str, ...], point: Floats) -> bool:
        """Whether a point is on two faces of one region, so that no curve could be held to it."""
        return any((depths(self._rows[name], point) <= CLEAR).sum() > 1 for name in regions)

    def _columns(self, regions: tuple[str, ...]) -> Bools:
        return np.array([name in regions for name, _ in self._literals])

    def _depth(self, name: str, points: Floats) -> Floats:
        shape = self._shapes[name]
        return shape.depth((points + self._origin)[:, : shape.dimension])

    def _shares(self, name: str, begin: Floats, end: Floats) -> Floats:
        """How far along each line it crosses a region's boundary; NaN unless just one end is in."""
        inside = self._depth(name, begin) > 0
        crosses = inside != (self._depth(name, end) > 0)
        begin, step, inside = begin[crosses], (end - begin)[crosses], inside[crosses]
        share = np.full(len(begin), 0.5)
        for halving in range(2, _BISECTIONS if len(begin) else 0):
            short = (self._depth(name, begin + share[:, None] * step) > 0) == inside
            share += np.where(short, 0.5**halving, -(0.5**halving))
        shares = np.full(len(crosses), np.nan)
        shares[crosses] = share
        return shares
