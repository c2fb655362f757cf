"""Measures a changed voxel map anew, in windows of a survey that it had before."""

from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.geometry.worlds import VoxelMap
from stl_admm_planner.maps.changes import Window
from stl_admm_planner.maps.lattice import SIDE, coordinates, points_of
from stl_admm_planner.maps.space_survey import Gauge, flooded, points_inside
from stl_admm_planner.maps.survey import LatticeFrame, Survey
from stl_admm_planner.maps.voxel_walls import blocked_cubes_near
from stl_admm_planner.runtime.arrays import Bools, Floats, Ints


def resurvey_voxels(
    survey: Survey, world: VoxelMap, workspace: Shape | None, changes: Floats, windows: list[Window]
) -> Survey | None:
    """Rewrite the windows in place. None if the local `changes` open space beyond them."""
    if _may_move_bounds(survey, world, workspace, changes):
        return None
    walls_near = partial(_cubes_near, copy(world), survey.frame)  # a copy lets the map die
    gauge = Gauge(survey.radius, survey.frame.spacing == world.resolution, survey.least)
    reach = survey.radius + 2
    for window in windows:
        lower, upper, limits = window.lower, window.upper, points_inside(survey.bounds)
        inside = np.array([np.maximum(limits[0], lower), np.minimum(limits[1], upper)])
        points = points_of(survey.lattice, survey.lattice.table[window.slices])
        rim = coordinates(survey.lattice, points[survey.slack[points] >= survey.least])
        rim = rim[_on_rim(rim, window)]
        # What is open on the rim is still so, unless another window's changes come near it.
        beside = ((changes[:, 0] - reach <= upper) & (lower <= changes[:, 1] + reach)).all(axis=1)
        near = changes[beside] + [[-reach], [reach]]
        seeds = rim
        for first, last in near[((near[:, 0] <= lower) | (upper <= near[:, 1])).any(axis=1)]:
            seeds = seeds[((seeds < first) | (last < seeds)).any(axis=1)]
        walls = walls_near((lower + upper) / 2, (upper - lower) / 2 + reach)
        frame = LatticeFrame(lower.astype(float), np.eye(3), 1.0)  # in the survey's steps
        places, most = window.stop - window.first, int(np.prod(upper - lower + 1)) + 1
        found = flooded(
            walls, frame, places, inside - lower, seeds - lower, gauge, most, lambda _: None
        )
        if found is None:
            return None
        lattice, slack = found
        reached = coordinates(lattice, np.flatnonzero(slack >= survey.least)) + lower
        if _on_rim(reached, window).sum() > len(rim):
            return None
        survey = survey.rewritten(window, slack.reshape(-1, SIDE**3)[lattice.table])
    return replace(survey, walls_near=walls_near)


def _on_rim(places: Ints, window: Window) -> Bools:
    return np.asarray(((places == window.lower) | (places == window.upper)) @ np.ones(3, bool))


def _may_move_bounds(
    survey: Survey, world: VoxelMap, workspace: Shape | None, changes: Floats
) -> bool:
    """Whether a change lies at a side of the bounds that the map sets, and not the workspace."""
    at_side = np.array([changes[:, 0].min(axis=0), changes[:, 1].max(axis=0)]) - survey.bounds
    at_side = at_side * [[-1], [1]] > -1e-6
    if workspace is None:
        return bool(at_side.any())
    inner = survey.frame.local(np.array(workspace.bounds()))
    inner += survey.radius * np.array([[1], [-1]])
    return world.free is not None and bool((at_side & ~np.isclose(inner, survey.bounds)).any())


def _cubes_near(
    world: VoxelMap, frame: LatticeFrame, point: Floats, reach: float | Floats
) -> Floats:
    """The blocked cubes within a distance of a local point along each axis, as local boxes."""
    lower, upper = frame.world(np.array([point - reach, point + reach])) / world.resolution
    cubes = blocked_cubes_near(world, lower, upper)
    return (world.resolution * cubes - frame.origin) / frame.spacing
