"""A map measured on a lattice: where the robot's centre may be, and the walls nearby."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from stl_admm_planner.geometry.sets import OFFSET, ConvexSets, padded
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.maps.changes import Window
from stl_admm_planner.maps.lattice import SIDE, Lattice, Singles, coordinates
from stl_admm_planner.maps.lattice_boxes import least_values
from stl_admm_planner.runtime.arrays import Bools, Floats, Ints

# The least slack of an open point. The middle of a passage two steps wider than the robot is
# within sqrt(dimension) / 2 of a chain of neighbouring points, which so have this much.
LEAST_SLACK = {2: 0.29, 3: 0.13}

# Where the walls' corners lie on every other point, the middle of an upright passage is a row of
# points. It is open if the robot fits, by more than single precision can blur.
EXACT_SLACK = 1e-3
_CHUNK = 1 << 18


@dataclass(frozen=True, eq=False)
class LatticeFrame:
    """Places a lattice in the world. Local coordinates count lattice steps."""

    origin: Floats
    turn: Floats
    spacing: float

    def local(self, points: Floats) -> Floats:
        return (padded(points) - self.origin) @ self.turn / self.spacing

    def world(self, points: Floats) -> Floats:
        return self.origin + self.spacing * points @ self.turn.T

    def placed(self, sets: ConvexSets) -> ConvexSets:
        """Local polytopes, in the world."""
        rows = sets.rows.copy()
        rows[:, :3] = rows[:, :3] @ self.turn.T
        rows[:, OFFSET] = self.spacing * rows[:, OFFSET] + rows[:, :3] @ self.origin
        middle = self.world((sets.lower + sets.upper) / 2)
        half = self.spacing * (sets.upper - sets.lower) / 2 @ np.abs(self.turn.T)
        return ConvexSets(sets.start, rows, middle - half, middle + half)


@dataclass(frozen=True, eq=False)
class Survey:
    """Lengths are in lattice steps.

    Attributes:
        slack: For each point. All of a box of points is clear of the map by the radius plus the
            least slack among them.
        least: The slack that an open point has.
        bounds: The two corners of a box that the robot's centre stays in.
        walls_near: The walls within a distance of a point along each axis, and maybe more.
        walled: For a grid, its blocked cells with a rim. Cell [x, y] ends at the point (x, y).
    """

    lattice: Lattice
    frame: LatticeFrame
    slack: Singles
    least: float
    radius: float
    bounds: Floats
    walls_near: Callable[[Floats, float], Floats]
    walled: Bools | None = None

    def least_slack(self, boxes: Ints) -> Floats:
        """For each box of points."""
        slack = np.full(len(boxes), np.inf)
        least_values(self.lattice, self.slack, boxes, slack)
        return slack

    def rewritten(self, window: Window, tiles: Singles) -> "Survey":
        """With new slack for each block of a window. This survey is used up."""
        lattice, slack, blocks = self.lattice, self.slack, self.lattice.table[window.slices]
        lacking = (blocks == 0) & (tiles >= self.least).any(axis=-1)
        if lacking.any():
            blocks[lacking] = len(lattice.corners) + np.arange(lacking.sum())
            corners = (SIDE * np.argwhere(lacking) + window.lower).astype(np.int32)
            lattice = lattice._replace(corners=np.concatenate([lattice.corners, corners]))
            slack = np.concatenate([slack, tiles[lacking].ravel()])
        slack.reshape(len(lattice.corners), -1)[blocks[blocks > 0]] = tiles[blocks > 0]
        return replace(self, lattice=lattice, slack=slack)

    def confine(self, workspace: Shape, among: Ints | None = None) -> None:
        """Close the points that lie too near the workspace's edge, or beyond it."""
        dimension = self.lattice.dimension
        if among is None:
            points = np.flatnonzero(self.slack >= self.least)
        else:
            points = among[self.slack[among] >= self.least]
        for chunk in np.array_split(points, len(points) // _CHUNK + 1):
            places = self.frame.world(coordinates(self.lattice, chunk).astype(float))
            room = workspace.depth(places[:, :dimension]) / self.frame.spacing - self.radius
            self.slack[chunk[room < self.least]] = -1.0
