"""Checks that a curve keeps to the free space."""

from collections.abc import Iterator, Sequence
from math import inf

import numpy as np

from stl_admm_planner.certificate.map_clearance import extent_of, time_of_contact
from stl_admm_planner.geometry.sets import TOLERANCE, ConvexSets, pack
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.geometry.sweep import AWAY, INSIDE, Sweep
from stl_admm_planner.geometry.worlds import RegionMap
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.stl.time_sets import Spans, gaps, set_program, time_sets


def clearance_faults(scenario: Scenario, curve: Sweep) -> Iterator[str]:
    """Where the curve leaves the workspace or the free regions, or meets something solid."""
    radius = scenario.radius
    near = f"comes within {radius:g} m of" if radius else "crosses"
    if scenario.workspace is not None:
        time = time_of_leaving([scenario.workspace], curve, radius - TOLERANCE)
        if time is not None:
            yield f"{near} the workspace's edge at {time:.4g} s"
    if scenario.free and (time := time_of_leaving(scenario.free, curve, -TOLERANCE)) is not None:
        yield f"leaves the free regions at {time:.4g} s"
    for index, time in approaches(scenario.obstacles, curve, radius - TOLERANCE):
        yield f"{near} obstacles[{index}] at {time:.4g} s"
    yield from _map_faults(scenario, curve, near)


def _map_faults(scenario: Scenario, curve: Sweep, near: str) -> Iterator[str]:
    world = scenario.map
    if isinstance(world, RegionMap):
        if scenario.radius > world.radius + TOLERANCE:
            yield f"the regions of {world.name} keep a radius of only {world.radius:g} m"
        if (time := time_of_leaving(world.regions, curve, -TOLERANCE)) is not None:
            yield f"leaves the regions of {world.name} at {time:.4g} s"
    elif world is not None:
        if (time := time_of_contact(world, curve, scenario.radius)) is not None:
            yield f"{near} a blocked part of {world.name} at {time:.4g} s"
        extent = extent_of(world) if scenario.workspace is None else None
        if extent and (time := time_of_leaving([extent], curve, -TOLERANCE)) is not None:
            yield f"leaves the bounds of {world.name} at {time:.4g} s"


def time_of_leaving(shapes: Sequence[Shape], curve: Sweep, depth: float) -> float | None:
    """When the curve is first not certainly `depth` inside any of the shapes; None for never."""
    return time_outside(pack(shapes), curve, depth)


def time_outside(sets: ConvexSets, curve: Sweep, depth: float) -> float | None:
    return _first_gap(time_sets(set_program(sets, INSIDE), curve, depth).spans.tolist())


def approaches(
    obstacles: Sequence[Shape], curve: Sweep, clearance: float, side: int = AWAY
) -> Iterator[tuple[int, float]]:
    """The obstacles from which the curve does not certainly keep a true distance, and when."""
    if not obstacles:
        return
    clear = time_sets(set_program(pack(obstacles), side), curve, clearance)
    if len(clear.spans) == len(obstacles) and np.isinf(clear.spans).all():
        return
    for index, spans in enumerate(clear.each()):
        if spans != [(-inf, inf)]:
            yield index, _first_gap(spans) or 0.0


def _first_gap(spans: Spans) -> float | None:
    """The first time of the flight that no span covers, or None if they cover all time."""
    return next((max(start, 0.0) for start, _ in gaps(spans)), None)
