"""Closing a corridor of the maze, without ROS."""

from dataclasses import replace

import numpy as np
import pytest

from stl_admm_planner import certify, plan
from stl_admm_planner.generators.maze import maze_scenario
from stl_admm_planner.sim.closure import choose_closure


@pytest.mark.parametrize("size", [3, 4, 10])
@pytest.mark.parametrize("seed", range(12))
def test_the_old_plan_is_blocked_and_a_way_round_is_found(size, seed):
    maze = replace(maze_scenario(size, seed, loops=True), radius=0.2, robustness="spatial")
    earlier = plan(maze).trajectory
    closure = choose_closure(maze, earlier)
    changed = closure.applied(maze)
    assert certify(changed, earlier).faults
    coming = earlier.before(closure.time + 1.4)
    assert closure.wall.depth(coming(np.linspace(0, coming.duration, 500))).max() < -maze.radius
    assert plan(changed).status == "success"
