"""The plan for a conflict: `infeasible` if it holds for the real geometry, or else `not_found`."""

from dataclasses import replace

import numpy as np

from stl_admm_planner.diagnosis.causes import listed
from stl_admm_planner.geometry.worlds import GridMap, MeshMap, RegionMap, map_bounds
from stl_admm_planner.result import Conflict, Plan
from stl_admm_planner.scenario import Scenario


def refusal(conflict: Conflict, scenario: Scenario) -> Plan:
    parts = f"{listed(conflict.parts)}: " if conflict.parts else ""
    if not conflict.cover_only:
        message = f"{parts}{conflict.cause}. {conflict.remedy} This is proved for the map."
        return Plan(status="infeasible", message=message, conflicts=(conflict,))
    conflict = replace(conflict, remedy=_setting_to_change(scenario))
    doubt = "That holds only for the map's convex cover, which leaves out some free space."
    message = f"{parts}{conflict.cause}. {doubt} {conflict.remedy}"
    return Plan(status="not_found", message=message, conflicts=(conflict,))


def _setting_to_change(scenario: Scenario) -> str:
    world, smaller = scenario.map, " or a smaller `radius`" * bool(scenario.radius)
    if isinstance(world, RegionMap):
        return f"Plan on the map itself, or make {world.name} again from this scenario."
    if world is None or isinstance(world, GridMap):
        if scenario.radius:
            return "If there is a way, it is barely wider than the robot: try a smaller `radius`."
        return "If there is a way, it is very narrow: widen it."
    if isinstance(world, MeshMap) and scenario.workspace is None and _reaches_off(scenario, world):
        return (
            f"The cover ends at the bounds of {world.name}: give a `workspace` that goes further."
        )
    tighter = "On a large map, a tighter `workspace` makes the cover finer too."
    now = f" than {world.resolution:.3g} m" if world.resolution else ""
    return f"If there is a way, try a finer `resolution`{now} for the map{smaller}. {tighter}"


def _reaches_off(scenario: Scenario, mesh: MeshMap) -> bool:
    lower, upper = map_bounds(mesh)
    boxes = [shape.bounds() for shape in scenario.regions.values()]
    boxes += [] if scenario.goal is None else [(np.array(scenario.goal),) * 2]
    return any((low > upper).any() or (high < lower).any() for low, high in boxes)
