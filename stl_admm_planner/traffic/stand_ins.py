"""The shapes that stand in for a moving region: still ones to be in, and obstacles to avoid."""

from math import inf

import numpy as np

from stl_admm_planner.geometry.moving import KeepOut, Moving
from stl_admm_planner.geometry.shapes import Box, Ellipsoid, Polytope, Shape
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Scenario, scenario_bounds

_INSET = 0.5  # the share of a region's spare room that is left for the flight between two calls
_MOST_DRIFT = 0.95  # of a region's room
_DASH = 0.01  # seconds in which a keep-out comes into the world, or leaves it


def placed(scenario: Scenario, region: Moving, time: float) -> Shape:
    """Where a region is at a time. A plan for the most robustness keeps to its middle anyway."""
    shape, offset = region.shape, region.offset(time)
    middle = (
        shape.vertices.mean(axis=0) if isinstance(shape, Polytope) else np.mean(shape.bounds(), 0)
    )
    room = max(float(shape.depth(middle)) - scenario.margin.spatial, 0.0)
    drift = min(drift_of(scenario, region), _MOST_DRIFT * room)
    spare = 0.0 if scenario.robustness == "spatial" else _INSET * (room - drift)
    return _shrunk(shape, offset, drift + spare)


def kept_out(scenario: Scenario, region: Moving, first: float, last: float) -> KeepOut:
    """For a window of time. It is grown by the margin, and by the radius where there is room."""
    spare = scenario.margin.temporal + (last - first if scenario.robustness == "temporal" else 0)
    first, last = first - spare - _DASH, last + spare + _DASH
    ends = [(scenario.start, scenario.elapsed), (scenario.goal, scenario.horizon or inf)]
    gaps = [
        -float(region.shape.depth(np.array(place) - region.offset(time)))
        for place, time in ends
        if place is not None and first <= time <= last
    ]
    least = max(scenario.margin.spatial, drift_of(scenario, region))
    growth = least + min(scenario.radius, max(min(gaps, default=inf) - least, 0.0) / 2)
    shape, turns = _shrunk(region.shape, 0 * region.offset(0), -growth), region.motion[:, 0]
    times = [max(first, 0.0), *turns[(turns > max(first, 0.0)) & (turns < last)]]
    rows = [[time, *region.offset(time)] for time in times + [last] * (last < inf)]
    if first > scenario.elapsed:
        rows.insert(0, [first - _DASH, *_way_out(scenario, shape, region.offset(first))])
    if last < inf:
        rows.append([last + _DASH, *_way_out(scenario, shape, region.offset(last))])
    return KeepOut(shape, rows)


def drift_of(scenario: Scenario, region: Moving) -> float:
    """The metres that the temporal margin asks for, as the certificate counts it."""
    return 1.01 * region.top_speed * scenario.margin.temporal


def _way_out(scenario: Scenario, shape: Shape, offset: Floats) -> Floats:
    """The nearest offset at which a shape is well outside the world."""
    (lower, upper), (low, high) = scenario_bounds(scenario), shape.bounds()
    size = float((high - low).max())
    moves = np.concatenate(
        [np.diag(lower - high - offset - size), np.diag(upper - low - offset + size)]
    )
    return np.asarray(offset + moves[np.abs(moves).sum(axis=1).argmin()])


def _shrunk(shape: Shape, offset: Floats, inset: float) -> Shape:
    """Where a shape's predicate is `inset` or more, moved by an offset."""
    if isinstance(shape, Box):
        return Box(shape.min + offset + inset, shape.max + offset - inset)
    if isinstance(shape, Polytope):
        return Polytope(shape.A, shape.b + shape.A @ offset - inset)
    return Ellipsoid(shape.center + offset, shape.radii * (1 - inset / shape.radii.min()))
