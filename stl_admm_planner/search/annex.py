"""Nodes and one-way edges that are added to a roadmap, each with conditions of its own."""

from dataclasses import dataclass
from math import inf

import numpy as np

from stl_admm_planner.runtime.arrays import Bools, Floats, Ints
from stl_admm_planner.runtime.compiled import kernel
from stl_admm_planner.runtime.runs import grouped
from stl_admm_planner.search.roadmap import START, WAYPOINT, Roadmap
from stl_admm_planner.stl.labels import words_of


@dataclass(frozen=True, eq=False)
class Threshold:
    """A line in a cell, from a start or goal that is nearer to a boundary than the margin.

    `truth` has the literals that hold along it, which are more than hold throughout the cell.
    """

    cell: int
    end: Floats
    inner: Floats
    truth: Bools


@dataclass(frozen=True, eq=False)
class Crossing:
    """A line in a cell, on which the robot crosses one boundary of some `regions`.

    It runs from `before`, a cell clear on one side, to `after`. `point` is on the boundary.
    """

    cell: int
    before: int
    after: int
    regions: tuple[str, ...]
    point: Floats


class Annex:
    """A cell of the annex is a label, and perhaps a line that gives its set."""

    def __init__(self, roadmap: Roadmap) -> None:
        self.base = roadmap
        self.lines: dict[int, Threshold | Crossing] = {}
        self.beside: list[int] = []  # for each new node, an old one that is about as far from all
        self._holds: list[int] = []
        self._nodes: list[tuple[int, int, float, float]] = []
        self._points: list[Floats] = []
        self._edges: list[tuple[int, int, int]] = []
        self._lengths: list[float] = []

    def cell(self, holds: int, line: Threshold | Crossing | None = None) -> int:
        self._holds.append(holds)
        cell = len(self.base.holds) + len(self._holds) - 1
        if line is not None:
            self.lines[cell] = line
        return cell

    def node(
        self,
        cell: int,
        role: int = WAYPOINT,
        window: tuple[float, float] = (0.0, inf),
        beside: int = START,
        point: Floats | None = None,
    ) -> int:
        self._nodes.append((cell, role, *window))
        self._points.append(self.base.points[beside] if point is None else point)
        self.beside.append(beside)
        return len(self.base.points) + len(self._nodes) - 1

    def edge(self, source: int, target: int, cell: int, length: float = 0.0) -> None:
        self._edges.append((source, target, cell))
        self._lengths.append(length)

    def roadmap(self, entry: int, now: int, gap: float) -> Roadmap:
        """Events of the future come `gap` or more after time zero."""
        base, (cells, roles, *window) = self.base, zip(*self._nodes, strict=True)
        windows = np.concatenate([base.windows, np.array(window, float).T])
        windows[windows[:, 1] > 0, 0] = gap
        memberships, added = len(base.node_cells), np.array(self._edges, np.int64).reshape(-1, 3)
        return Roadmap(
            np.concatenate([base.points, self._points]),
            np.concatenate([base.node_start, memberships + np.arange(1, len(cells) + 1)]),
            np.concatenate([base.node_cells, cells]),
            np.concatenate([base.holds, words_of(self._holds, base.holds.shape[1])]),
            *_with_edges(base, len(windows), added, np.array(self._lengths, float)),
            base.direct,
            windows,
            np.concatenate([base.roles, roles]),
            entry,
            now,
        )


@kernel
def _with_edges(
    base: Roadmap, nodes: int, added: Ints, added_lengths: Floats
) -> tuple[Ints, Ints, Floats]:
    """A roadmap's `edge_start`, `edges` and `lengths`. `added` has source, target and cell."""
    sources, count = np.empty(len(added), np.int64), len(base.edges) + len(added)
    for edge in range(len(added)):
        sources[edge] = added[edge, 0]
    (own_start, own), start = grouped(sources, nodes), np.zeros(nodes + 1, np.int64)
    edges, lengths, at = np.empty((count, 2), np.int64), np.empty(count), 0
    for node in range(nodes):
        if node < len(base.points):
            for edge in range(base.edge_start[node], base.edge_start[node + 1]):
                edges[at, 0], edges[at, 1] = base.edges[edge, 0], base.edges[edge, 1]
                lengths[at], at = base.lengths[edge], at + 1
        for edge in own[own_start[node] : own_start[node + 1]]:
            edges[at, 0], edges[at, 1] = added[edge, 1], added[edge, 2]
            lengths[at], at = added_lengths[edge], at + 1
        start[node + 1] = at
    return start, edges, lengths
