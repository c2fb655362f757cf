"""Checks a scenario's shapes, and that its start and goal are clear of them."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from stl_admm_planner.certificate.recovery import RECOVERY_RADIUS
from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.moving import Moving
from stl_admm_planner.geometry.polyhedra import distance_from
from stl_admm_planner.geometry.sets import TOLERANCE, corners_of
from stl_admm_planner.geometry.shapes import Box, Shape
from stl_admm_planner.geometry.worlds import Map
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.runtime.size_limits import MAX_MOVING, MAX_REGIONS, MAX_SHAPES, check_size
from stl_admm_planner.scenario import Scenario, region_names
from stl_admm_planner.stl.tokens import canonical


def check_shapes(scenario: Scenario) -> None:
    for field, group in (("obstacles", scenario.obstacles), ("free", scenario.free)):
        if not isinstance(group, Sequence):
            raise InputError(field, "must be a list of shapes")
        check_size(field, len(group), MAX_SHAPES, "shapes")
    if not isinstance(scenario.map, Map | None):
        raise InputError("map", "must be a GridMap, a MeshMap, a VoxelMap or a RegionMap")
    if scenario.workspace is None and not scenario.free and scenario.map is None:
        cause = "no free space is described: give `workspace`, `free` or `map`"
        raise InputError("workspace", cause)
    if not isinstance(scenario.regions, Mapping):
        raise InputError("regions", "must be a mapping from names to shapes")
    check_size("regions", len(scenario.regions), MAX_REGIONS, "regions")
    _check_names(scenario.regions)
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


def check_moving(scenario: Scenario) -> None:
    obstacles, regions = scenario.moving_obstacles, scenario.moving_regions
    if not (isinstance(obstacles, Sequence) and isinstance(regions, Mapping)):
        raise InputError("moving_obstacles", "must be a list, and moving_regions a mapping")
    if not (obstacles or regions):
        return
    check_size("obstacles", len(obstacles) + len(regions), MAX_MOVING, "shapes that move")
    if regions:
        _check_names(region_names(scenario))
    if twice := sorted(regions.keys() & scenario.regions.keys()):
        raise InputError(f"regions.{twice[0]}", "is both moving and still")
    named = {f"moving obstacle {index}": each for index, each in enumerate(obstacles)}
    for field, each in (*named.items(), *((f"regions.{n}", each) for n, each in regions.items())):
        if not isinstance(each, Moving) or each.shape.dimension != scenario.dimension:
            raise InputError(field, f"must be a Moving that is {scenario.dimension}-D, like start")
    for field, each in named.items():
        start = np.array(scenario.start, float) - each.offset(scenario.elapsed)
        widths, clearances = measure([each.shape], [start], scenario.radius)
        if widths.min() + 2 * scenario.radius <= 4 * TOLERANCE:
            raise InputError(field, "is flat: give it a thickness, or the robot a radius")
        if clearances.min() < scenario.radius - TOLERANCE:
            raise InputError("start", f"is within the radius of {field}")


def _check_names(names: Iterable[str]) -> None:
    seen: dict[str, str] = {}
    for name in names:
        if not isinstance(name, str) or name in ("", "true"):
            raise InputError("regions", f"{name!r} cannot be a region's name")
        if (twin := seen.setdefault(canonical(name), name)) != name:
            raise InputError("regions", f"{twin!a} and {name!a} are the same name; keep one")


def check_workspace(scenario: Scenario, ends: dict[str, Floats]) -> None:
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
        keep_radius(field, clearance, scenario, "the workspace's edge")


def check_free(scenario: Scenario, ends: dict[str, Floats]) -> None:
    if not scenario.free:
        return
    widths, clearances = measure(scenario.free, ends.values())
    if not widths.all():
        raise InputError(f"free[{widths.argmin()}]", "is flat")
    for field, distance in zip(ends, clearances.min(axis=1), strict=True):
        if distance > TOLERANCE:
            raise InputError(field, f"is {distance:.4g} m outside the free regions")


def check_obstacles(scenario: Scenario, ends: dict[str, Floats]) -> None:
    if not scenario.obstacles:
        return
    widths, clearances = measure(scenario.obstacles, ends.values(), scenario.radius)
    if widths.min() + 2 * scenario.radius <= 4 * TOLERANCE:
        cause = "is flat, and so blocks nothing: give it a thickness, or the robot a radius"
        raise InputError(f"obstacles[{widths.argmin()}]", cause)
    for field, row in zip(ends, clearances, strict=True):
        nearest = f"obstacles[{row.argmin()}]"
        if row.min() < -TOLERANCE:
            raise InputError(field, f"is {-row.min():.4g} m inside {nearest}")
        keep_radius(field, row.min(), scenario, nearest)


def keep_radius(
    field: str, clearance: float, scenario: Scenario, wall: str, advice: str = ""
) -> None:
    radius, is_spared = scenario.radius, scenario.recover and field == "start"
    if clearance < (min(radius, RECOVERY_RADIUS) if is_spared else radius) - TOLERANCE:
        short = f"{radius - clearance:.4g} m short of the radius, {radius:g} m"
        raise InputError(field, f"is {clearance:.4g} m from {wall}: {short}{advice}")


def measure(
    shapes: Sequence[Shape], places: Iterable[Floats], reach: float = 0.0
) -> tuple[Floats, Floats]:
    """Each shape's least width, and each place's clearance from it: exact up to `reach`."""
    points = np.array(list(places))
    lower, upper = corners_of(shapes).transpose(1, 0, 2)
    gaps = np.maximum(lower - points[:, None], points[:, None] - upper)
    clearances = np.linalg.norm(np.maximum(gaps, 0), axis=2) + np.minimum(gaps.max(axis=2), 0)
    for index, shape in enumerate(shapes):
        if not isinstance(shape, Box):
            clearances[:, index] = -shape.depth(points)
    for end, index in np.argwhere((clearances > 0) & (clearances < reach)).tolist():
        if not isinstance(shapes[index], Box):
            clearances[end, index] = distance_from(shapes[index], points[end])
    return (upper - lower).min(axis=1), clearances
