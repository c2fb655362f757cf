"""The mishap of the maze demo: a corridor closes ahead of the drone."""

from dataclasses import dataclass, replace

import numpy as np

from stl_admm_planner.errors import PlannerError
from stl_admm_planner.generators.maze import wall_between
from stl_admm_planner.geometry.shapes import Box
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.scenario import Scenario

_LEAD = 2.0  # seconds that the planner gets, while the drone flies on
_BRAKING = 0.75  # seconds after the switch for which the old plan is still clear of the wall
_DELAYS = (0.0, 0.1, 0.2)  # seconds
_STEP = 0.01  # seconds between the samples that find the doors passed


@dataclass(frozen=True)
class Closure:
    """`wall` appears at `seen`, and plans change at `switch`, both on the old plan's clock."""

    wall: Box
    seen: float
    switch: float

    def chances(self) -> list["Closure"]:
        """This switch, and later ones that still leave room to brake, in case it has no plan."""
        return [replace(self, switch=self.switch + delay) for delay in _DELAYS]

    def remainder(self, scenario: Scenario, earlier: Trajectory) -> Scenario:
        """The same task in the changed maze, from the old plan's state at the switch."""
        position, velocity, acceleration = (earlier(self.switch, n).tolist() for n in range(3))
        return replace(
            scenario,
            obstacles=[*scenario.obstacles, self.wall],
            regions={**scenario.regions, "Closed": self.wall},  # so that pictures label it
            flown=earlier.before(self.switch),
            start=position,
            start_velocity=velocity,
            start_acceleration=acceleration,
        )


def choose_closure(maze: Scenario, earlier: Trajectory) -> Closure:
    """Close the next new door on a plan, about a third of the way through it."""
    times = np.arange(0, earlier.duration, _STEP)
    points = earlier(times)
    cells = np.floor(points).astype(int)
    passages = np.flatnonzero(np.abs(np.diff(cells, axis=0)).sum(axis=1) == 1)
    for switch in (earlier.duration / 3, earlier.duration / 6):
        before = points[times <= switch + _BRAKING]
        for k in passages[times[passages] > switch]:
            wall = wall_between(tuple(cells[k]), tuple(cells[k + 1]))
            if wall.depth(before).max() < -maze.radius:
                return Closure(wall, max(switch - _LEAD, 0.0), switch)
    raise PlannerError("the plan is too short to close a corridor ahead of it: try a larger maze")
