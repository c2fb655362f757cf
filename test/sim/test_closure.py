"""Closing a corridor of the maze, without ROS."""

from dataclasses import replace

import pytest

from stl_admm_planner import Options, certify, plan
from stl_admm_planner.generators.maze import maze_scenario
from stl_admm_planner.sim.closure import choose_closure


@pytest.mark.parametrize("size", [3, 4, 10])
@pytest.mark.parametrize("seed", range(12))
def test_the_old_plan_is_blocked_and_a_way_round_is_found(size, seed):
    maze = replace(maze_scenario(size, seed, loops=True), radius=0.2, robustness="spatial")
    earlier = plan(maze).trajectory
    for chance in choose_closure(maze, earlier).chances():
        rest = chance.remainder(maze, earlier)
        result = plan(rest, Options(warm_start=earlier))
        if result.status != "not_found":
            break
    assert result.status == "success", result.message
    changed = replace(maze, obstacles=rest.obstacles)
    assert certify(changed, earlier).faults
    assert not certify(changed, rest.flown.then(result.trajectory)).faults
