"""The mishap of the maze demo: a corridor closes ahead of the drone."""

from dataclasses import dataclass, replace

import numpy as np

from stl_admm_planner.errors import PlannerError
from stl_admm_planner.generators.maze import wall_between
from stl_admm_planner.geometry.shapes import Box
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.scenario import Scenario

_WARNING = 1.5  # seconds after it appears for which the plan is still clear of the wall
_STEP = 0.01  # seconds between the samples that find the doors passed


@dataclass(frozen=True)
class Closure:
    """`wall` appears at `time`, on the plan's clock."""

    wall: Box
    time: float

    def applied(self, maze: Scenario) -> Scenario:
        return replace(
            maze,
            obstacles=[*maze.obstacles, self.wall],
            regions={**maze.regions, "Closed": self.wall},  # so that pictures label it
        )


def choose_closure(maze: Scenario, plan: Trajectory) -> Closure:
    """Close the next new door on a plan, about a quarter of the way through it."""
    times = np.arange(0, plan.duration, _STEP)
    points = plan(times)
    cells = np.floor(points).astype(int)
    passages = np.flatnonzero(np.abs(np.diff(cells, axis=0)).sum(axis=1) == 1)
    for time in (plan.duration / 4, 0.0):
        before = points[times <= time + _WARNING]
        for k in passages[times[passages] > time]:
            wall = wall_between(tuple(cells[k]), tuple(cells[k + 1]))
            if wall.depth(before).max() < -maze.radius:
                return Closure(wall, time)
    raise PlannerError("the plan is too short to close a corridor ahead of it: try a larger maze")
