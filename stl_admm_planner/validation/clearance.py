"""How far a point is from every wall of a scenario."""

from stl_admm_planner.certificate.map_clearance import point_clearance
from stl_admm_planner.geometry.worlds import SolidMap
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.validation.space import measure


def clearance_at(scenario: Scenario, point: Floats, reach: float) -> float:
    """Metres, up to `reach`. It is zero or less in a wall."""
    found = [reach]
    if scenario.workspace is not None:
        found.append(float(scenario.workspace.depth(point)))
    if scenario.obstacles:
        found.append(float(measure(scenario.obstacles, [point], reach)[1].min()))
    if isinstance(scenario.map, SolidMap):
        found.append(point_clearance(scenario.map, point) or 0.0)
    return min(found)
