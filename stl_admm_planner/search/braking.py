"""A moving start: routes that first follow the line along which the robot can stop."""

import numpy as np

from stl_admm_planner.graph.cells import Cells
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.search.roadmap import GOAL, NEIGHBOUR, START, WAYPOINT, Roadmap


def braking_line(cells: Cells, stop: Floats) -> Floats:
    """Points from the start to `stop`, among them all where the line crosses a face of a cell."""
    return np.union1d(cells.crossings(np.zeros(3), stop), np.arange(1, 9) / 8)[:, None] * stop


def braking_first(roadmap: Roadmap, count: int) -> int:
    """Close every way from the start but that along the `count` nodes which follow the goal.

    Returns the last of them that free space reaches.
    """
    node = START
    for following in range(GOAL + 1, GOAL + 1 + count):
        edges = roadmap.edges[roadmap.edge_start[node] : roadmap.edge_start[node + 1]]
        onward = edges[:, NEIGHBOUR] == following
        if not onward.any():
            break
        edges[~onward, NEIGHBOUR], roadmap.roles[node] = node, WAYPOINT  # it cannot stop here
        node = following
    return node
