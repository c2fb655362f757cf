"""Refuses bad scenarios and options, naming the field and the cause."""

from collections.abc import Sequence
from dataclasses import fields
from math import isfinite
from numbers import Integral, Real
from typing import Any, get_args

import numpy as np

from stl_admm_planner.arrays import Floats
from stl_admm_planner.certificate.map_clearance import extent_of, point_clearance
from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.sets import TOLERANCE, padded
from stl_admm_planner.geometry.shapes import LARGEST, Box, Shape
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.geometry.walls import SolidMap, depth_in_blocked, to_frame
from stl_admm_planner.geometry.worlds import GridMap, Map, MeshMap, RegionMap
from stl_admm_planner.options import Init, Options
from stl_admm_planner.scenario import Limit, Robustness, Scenario
from stl_admm_planner.stl.parser import parse
from stl_admm_planner.stl.syntax import Formula

_JOIN = 1e-6  # metres by which the pieces of a flown track may miss one another


def validate(scenario: Scenario) -> Formula:
    """Raise InputError for the first bad value in a scenario, or return its parsed task."""
    ends = {"start": _vector("start", scenario.start)}
    if scenario.goal is not None:
        ends["goal"] = _vector("goal", scenario.goal, scenario.dimension)
    if scenario.horizon is not None:
        _positive("horizon", scenario.horizon)
    _positive("radius", scenario.radius, or_zero=True)
    _choice("robustness", scenario.robustness, get_args(Robustness))
    _check_motion(scenario)
    _check_flown(scenario, ends["start"])
    _check_shapes(scenario)
    _check_workspace(scenario, ends)
    _check_free(scenario, ends)
    _check_obstacles(scenario, ends)
    _check_map(scenario, ends)
    if not isinstance(scenario.task, str):
        raise InputError("task", f"must be text, not {scenario.task!r}")
    return parse(scenario.task, scenario.regions, scenario.dimension)


def validate_options(options: Options) -> None:
    """Raise InputError for the first bad option."""
    _whole("degree", options.degree)
    _choice("degree", options.degree, (5, 7))
    _choice("init", options.init, get_args(Init))
    if options.segments is not None:
        _whole("segments", options.segments)
    if options.time_limit != np.inf:
        _positive("time_limit", options.time_limit)
    if options.robustness_weight is not None:
        _positive("robustness_weight", options.robustness_weight)
    for name in (each.name for each in fields(options.weights)):
        weight = getattr(options.weights, name)
        if weight is not None or name == "time":
            _positive(f"weights.{name}", weight, or_zero=name != "time")


def _check_motion(scenario: Scenario) -> None:
    states = {"velocity": scenario.start_velocity, "acceleration": scenario.start_acceleration}
    for name in ("velocity", "acceleration", "jerk"):
        limit = _limit(f"limits.{name}", getattr(scenario.limits, name), scenario.dimension)
        if states.get(name) is None:
            continue
        state = _vector(f"start_{name}", states[name], scenario.dimension)
        if limit is not None:
            share = np.abs(state / limit).max() if limit.ndim else np.linalg.norm(state / limit)
            if share > 1 + TOLERANCE:
                raise InputError(f"start_{name}", f"is {share:.7g} times limits.{name}")


def _check_flown(scenario: Scenario, start: Floats) -> None:
    flown = scenario.flown
    if flown is None:
        return
    check_track("flown", flown, scenario.dimension)
    points = flown.control_points
    gaps = np.abs(np.vstack([points[1:, 0], start]) - points[:, -1]).max(axis=1)
    if gaps[-1] > _JOIN:
        raise InputError("flown", f"ends {gaps[-1]:.4g} m from the start")
    if gaps.max() > _JOIN:
        raise InputError("flown", f"jumps by {gaps.max():.4g} m after segment {gaps.argmax()}")
    if scenario.horizon is not None and flown.duration >= scenario.horizon:
        raise InputError("horizon", f"has passed: {flown.duration:g} s have been flown")


def check_track(field: str, track: Trajectory, dimension: int) -> None:
    if not isinstance(track, Trajectory) or track.dimension != dimension:
        raise InputError(field, f"must be a {dimension}-D trajectory, like the start")
    if not (np.abs(track.control_points) <= LARGEST).all():
        raise InputError(field, "holds a control point that is not finite")
    if not ((track.durations > 0) & (track.durations <= LARGEST)).all():
        raise InputError(field, "each segment's duration must be positive and finite")


def _limit(field: str, limit: Limit, dimension: int) -> Floats | None:
    if limit is None:
        return None
    for each in _vector(field, limit, dimension).tolist() if np.iterable(limit) else [limit]:
        _positive(field, each)
    return np.array(limit, float)


def _check_shapes(scenario: Scenario) -> None:
    if scenario.workspace is None and not scenario.free and scenario.map is None:
        cause = "no free space is described: give `workspace`, `free` or `map`"
        raise InputError("workspace", cause)
    for name in scenario.regions:
        if not isinstance(name, str) or name in ("", "true"):
            raise InputError("regions", f"{name!r} cannot be a region's name")
    dimension = scenario.dimension
    for field, shapes in (
        ("workspace", [] if scenario.workspace is None else [("", scenario.workspace)]),
        ("obstacles[{}]", enumerate(scenario.obstacles)),
        ("free[{}]", enumerate(scenario.free)),
        ("regions.{}", scenario.regions.items()),
    ):
        for key, shape in shapes:
            if not isinstance(shape, Shape):
                raise InputError(field.format(key), "must be a Box, a Polytope or an Ellipsoid")
            if shape.dimension != dimension:
                cause = f"is {shape.dimension}-D, but start is {dimension}-D"
                raise InputError(field.format(key), cause)


def _check_workspace(scenario: Scenario, ends: dict[str, Floats]) -> None:
    if scenario.workspace is None:
        return
    lower, upper = scenario.workspace.bounds()
    if (upper - lower).min() <= 2 * scenario.radius + TOLERANCE:
        cause = f"is no wider than the robot, of radius {scenario.radius:g} m"
        raise InputError("workspace", cause if scenario.radius else "is flat")
    for field, point in ends.items():
        clearance = float(scenario.workspace.depth(point))
        if clearance < -TOLERANCE:
            raise InputError(field, f"is {-clearance:.4g} m outside the workspace")
        _keep_radius(field, clearance, scenario.radius, "the workspace's edge")


def _check_free(scenario: Scenario, ends: dict[str, Floats]) -> None:
    if not scenario.free:
        return
    widths, clearances = _measure(scenario.free, ends)
    if not widths.all():
        raise InputError(f"free[{widths.argmin()}]", "is flat")
    for field, distance in zip(ends, clearances.min(axis=1), strict=True):
        if distance > TOLERANCE:
            raise InputError(field, f"is {distance:.4g} m outside the free regions")


def _check_obstacles(scenario: Scenario, ends: dict[str, Floats]) -> None:
    if not scenario.obstacles:
        return
    widths, clearances = _measure(scenario.obstacles, ends)
    if widths.min() + 2 * scenario.radius <= 4 * TOLERANCE:
        cause = "is flat, and so blocks nothing: give it a thickness, or the robot a radius"
        raise InputError(f"obstacles[{widths.argmin()}]", cause)
    for field, row in zip(ends, clearances, strict=True):
        nearest = f"obstacles[{row.argmin()}]"
        if row.min() < -TOLERANCE:
            raise InputError(field, f"is {-row.min():.4g} m inside {nearest}")
        _keep_radius(field, row.min(), scenario.radius, nearest)


def _check_map(scenario: Scenario, ends: dict[str, Floats]) -> None:
    world = scenario.map
    if world is None:
        return
    if not isinstance(world, Map):
        raise InputError("map", "must be a GridMap, a MeshMap, a VoxelMap or a RegionMap")
    if isinstance(world, RegionMap):
        _check_saved_cover(world, scenario, ends)
        return
    _match_dimension(world, 2 if isinstance(world, GridMap) else 3, scenario)
    _check_geometry(world)
    extent = extent_of(world) if scenario.workspace is None else None
    for field, point in ends.items():
        if extent is not None and (depth := float(extent.depth(point))) < -TOLERANCE:
            raise InputError(field, f"is {-depth:.4g} m off {world.name}: give a `workspace`")
        clearance = point_clearance(world, point)
        if clearance is None:
            raise InputError(field, _blocked_cause(world, point))
        _keep_radius(field, clearance, scenario.radius, f"a blocked part of {world.name}")


def _check_geometry(world: SolidMap) -> None:
    if world.resolution is not None:
        _positive("map.resolution", world.resolution)
    if isinstance(world, GridMap):
        _vector("map.origin", world.origin)
    elif isinstance(world, MeshMap) and not np.abs(world.vertices).max(initial=0.0) <= LARGEST:
        raise InputError("map", f"{world.name} has a vertex that is not finite, or is too far off")


def _blocked_cause(world: SolidMap, point: Floats) -> str:
    local = to_frame(world, padded(point))
    if isinstance(world, GridMap):
        size = np.array(world.blocked.shape[::-1]) * world.resolution
        if off := np.linalg.norm(local[:2] - local[:2].clip(0, size)):
            return f"is {off:.4g} m off {world.name}"
    depth = depth_in_blocked(world, local)
    way_out = f"{depth:.4g} m from free space" if isfinite(depth) else "far from any free space"
    return f"is in an occupied or unknown part of {world.name}, {way_out}"


def _check_saved_cover(world: RegionMap, scenario: Scenario, ends: dict[str, Floats]) -> None:
    if not world.regions:
        raise InputError("map", f"{world.name} has no regions")
    for region in world.regions:
        _match_dimension(world, region.dimension, scenario)
    if scenario.radius > world.radius + TOLERANCE:
        cause = f"is {scenario.radius:g} m, but {world.name} was made for {world.radius:g} m"
        raise InputError("radius", cause)
    for field, distance in zip(ends, _measure(world.regions, ends)[1].min(axis=1), strict=True):
        if distance > TOLERANCE:
            raise InputError(field, f"is {distance:.4g} m outside the regions of {world.name}")


def _match_dimension(world: Map, dimension: int, scenario: Scenario) -> None:
    if dimension != scenario.dimension:
        cause = f"{world.name} is {dimension}-D, but start is {scenario.dimension}-D"
        raise InputError("map", cause)


def _keep_radius(field: str, clearance: float, radius: float, wall: str) -> None:
    if clearance < radius - TOLERANCE:
        short = f"{radius - clearance:.4g} m short of the radius, {radius:g} m"
        raise InputError(field, f"is {clearance:.4g} m from {wall}: {short}")


def _measure(shapes: Sequence[Shape], ends: dict[str, Floats]) -> tuple[Floats, Floats]:
    """Each shape's least width, and each point's clearance from it, negative inside."""
    points = np.array(list(ends.values()))
    corners = np.concatenate([corner for shape in shapes for corner in shape.bounds()])
    lower, upper = corners.reshape(len(shapes), 2, -1).transpose(1, 0, 2)
    gaps = np.maximum(lower - points[:, None], points[:, None] - upper)
    clearances = np.linalg.norm(np.maximum(gaps, 0), axis=2) + np.minimum(gaps.max(axis=2), 0)
    for index, shape in enumerate(shapes):
        if not isinstance(shape, Box):
            clearances[:, index] = -shape.depth(points)
    return (upper - lower).min(axis=1), clearances


def _vector(field: str, value: Any, dimension: int | None = None) -> Floats:
    if not np.iterable(value) or not all(map(_is_number, value)):
        raise InputError(field, f"must be a list of numbers, not {value!r}")
    vector = np.array(list(value), float)
    if dimension is None and len(vector) not in (2, 3):
        raise InputError(field, f"needs two or three coordinates, not {len(vector)}")
    if dimension not in (None, len(vector)):
        raise InputError(field, f"has {len(vector)} values, but start has {dimension}")
    if not (np.abs(vector) <= LARGEST).all():
        raise InputError(field, f"holds a number that is not finite, or is past {LARGEST:g}")
    return vector


def _positive(field: str, value: Any, or_zero: bool = False) -> None:
    if not _is_number(value) or not isfinite(value):
        raise InputError(field, f"must be a finite number, not {value!r}")
    if value < 0 or (value == 0 and not or_zero):
        raise InputError(field, f"must be {'zero or ' * or_zero}positive, not {value:g}")


def _whole(field: str, value: Any) -> None:
    if not (_is_number(value) and isinstance(value, Integral) and int(value) > 0):
        raise InputError(field, f"must be a positive whole number, not {value!r}")


def _choice(field: str, value: Any, valid: tuple[Any, ...]) -> None:
    if value not in valid:
        raise InputError(field, f"must be one of {', '.join(map(str, valid))}; not {value!r}")


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
