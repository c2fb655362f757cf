"""The boundaries of a task's inequalities, cut to the box that is shown."""

from collections.abc import Iterator
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Scenario, region_names, scenario_bounds
from stl_admm_planner.stl.normal_form import leaves
from stl_admm_planner.stl.parser import parse
from stl_admm_planner.stl.syntax import Inequality


class Plane(NamedTuple):
    text: str
    inward: Floats  # of length one, towards where the inequality holds
    corners: Floats  # a line's two ends, or a polygon's corners in turn


def planes_of(scenario: Scenario) -> Iterator[Plane]:
    """Those that cross the scenario's bounds or lie along a side of them."""
    bounds = scenario_bounds(scenario)
    task = parse(scenario.task, region_names(scenario))
    for leaf in dict.fromkeys(leaf for leaf, _ in leaves(task)):
        if isinstance(leaf, Inequality):
            normal = np.array(leaf.normal[: scenario.dimension])
            corners = _section(bounds, normal, leaf.bound)
            if len(corners) >= scenario.dimension:
                yield Plane(leaf.text, -normal, corners)


def _section(bounds: Floats, normal: Floats, offset: float) -> Floats:
    """Where a plane meets the edges of a box."""
    box = np.array(list(product(*bounds.T)))
    heights = box @ normal - offset
    heights[np.abs(heights) < 1e-9 * np.ptp(bounds, axis=0).max()] = 0
    crossings = [
        box[a] + heights[a] / (heights[a] - heights[b]) * (box[b] - box[a])
        for a, b in combinations(range(len(box)), 2)
        if (a ^ b).bit_count() == 1 and heights[a] * heights[b] < 0
    ]
    corners = np.array([*box[heights == 0], *crossings])
    if len(corners) <= 3:
        return corners
    # Seen along the normal's greatest coordinate, the polygon is not edge on.
    u, v = np.delete(corners - corners.mean(axis=0), np.abs(normal).argmax(), axis=1).T
    return corners[np.arctan2(v, u).argsort()]
