"""The mission of the demo `explore`: a maze that the drone does not know."""

from dataclasses import replace

from stl_admm_planner.generators.maze import maze_scenario
from stl_admm_planner.scenario import Limits, Scenario
from stl_admm_planner.sim.sensors import RangeSensor, rasterised

SIZE = 6  # cells a side
_RESOLUTION = 0.05  # metres
_RADIUS = 0.25  # metres: the body, the tracking error, and the localiser's


def unknown_maze(seed: int, size: int = SIZE) -> tuple[Scenario, Scenario, RangeSensor]:
    """The true world, what the drone is told of it, and its sensor."""
    world = replace(
        maze_scenario(size, seed, loops=True),
        radius=_RADIUS,
        limits=Limits(velocity=1.5, acceleration=3.0),
        robustness="spatial",
    )
    return world, replace(world, obstacles=()), sensor_of(world)


def sensor_of(world: Scenario) -> RangeSensor:
    return RangeSensor(rasterised(world, _RESOLUTION))
