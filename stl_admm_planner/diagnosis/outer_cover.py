"""Convex regions that hold all free space and perhaps more, so that a proof on them is final."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from stl_admm_planner.diagnosis.places import SLACK
from stl_admm_planner.geometry.sets import pack_boxes
from stl_admm_planner.geometry.worlds import GridMap
from stl_admm_planner.maps.cover import Cover, cover_of
from stl_admm_planner.scenario import Scenario

_MOST_CELLS, _MOST_BOXES = 4_000_000, 20_000  # of a grid; more would keep a cancel waiting


def outer_cover(scenario: Scenario, check: Callable[[], None]) -> Cover | None:
    """None where no such regions are cheap to find."""
    if isinstance(scenario.map, GridMap):
        return _of_grid(scenario.map, scenario.radius)
    if scenario.map is not None or not scenario.radius:
        return None
    # What a point cannot do, a larger robot cannot.
    cover = cover_of(replace(scenario, radius=0.0), check=lambda _: check())
    return cover if cover.exact else None


def _of_grid(grid: GridMap, radius: float) -> Cover | None:
    """One box for each run of cells in a row that may hold the robot's centre."""
    from scipy.ndimage import distance_transform_edt

    if grid.origin[2] or grid.blocked.size > _MOST_CELLS:
        return None
    # No point of a cell is farther from a blocked cell than their centres are apart.
    room = distance_transform_edt(np.pad(~grid.blocked, 1))[1:-1] * grid.resolution
    steps = np.diff((room > max(radius - SLACK, 0.0)).astype(np.int8), axis=1)
    lower, upper = (np.argwhere(steps == side)[:, ::-1] for side in (1, -1))
    if not 0 < len(lower) <= _MOST_BOXES:
        return None
    corners = (
        grid.origin[:2] + cells * grid.resolution for cells in (lower, upper + np.array([0, 1]))
    )
    return Cover(pack_boxes(*corners), exact=True, dimension=2)
