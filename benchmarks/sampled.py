"""The check of the peers' plans. They are not smooth in time, so they cannot be certified."""

from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Scenario


def collides(scenario: Scenario, points: Floats, tolerance: float) -> bool:
    """Whether any point is inside an obstacle or outside the workspace."""
    if scenario.workspace is not None and scenario.workspace.depth(points).min() < -tolerance:
        return True
    return any(wall.depth(points).max() > tolerance for wall in scenario.obstacles)
