"""Nodes and one-way edges that are added to a roadmap, each with conditions of its own."""

from dataclasses import dataclass
from math import inf

import numpy as np

from stl_admm_planner.runtime.arrays import Bools, Floats, Ints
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
        base, nodes = self.base, np.array(self._nodes)
        edges: Ints = np.array(self._edges, np.int64).reshape(-1, 3)
        order = np.argsort(edges[:, 0], kind="stable")
        start = np.append(base.edge_start, np.full(len(nodes), base.edge_start[-1]))
        places = start[edges[order, 0] + 1]
        windows = np.concatenate([base.windows, nodes[:, 2:]])
        windows[windows[:, 1] > 0, 0] = gap
        return Roadmap(
            np.concatenate([base.points, self._points]),
            np.append(base.node_start, base.node_start[-1] + np.arange(1, len(nodes) + 1)),
            np.append(base.node_cells, nodes[:, 0].astype(np.int64)),
            np.concatenate([base.holds, words_of(self._holds, base.holds.shape[1])]),
            start + np.searchsorted(edges[order, 0], np.arange(len(start))),
            np.insert(base.edges, places, edges[order, 1:], axis=0),
            np.insert(base.lengths, places, np.array(self._lengths)[order]),
            base.direct,
            windows,
            np.append(base.roles, nodes[:, 1].astype(np.int64)),
            entry,
            now,
        )
