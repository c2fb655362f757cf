"""A small fleet for real: a planner, two executors, their drones and the dispatcher."""

import json
from dataclasses import replace

import pytest

from stl_admm_planner import Box, Limits, Scenario, Team, certify_team, load_team, load_team_plan
from stl_admm_planner.cli import demo
from stl_admm_planner.sim.fleet import write_fleet

ROOM = Scenario(
    task="true",
    start=(1, 1, 1),
    workspace=Box((0, 0, 0), (6, 4, 2)),
    regions={"A": Box((4, 0.5, 0.5), (5, 1.5, 1.5)), "B": Box((4, 2.5, 0.5), (5, 3.5, 1.5))},
    radius=0.3,
    limits=Limits(velocity=2, acceleration=3),
    robustness="spatial",
)


def test_two_drones_share_a_task_on_one_clock(tmp_path):
    robots = {"a": ROOM, "b": replace(ROOM, start=(1, 3, 1))}
    mission = write_fleet(Team(robots=robots, task="any(F G A) & any(F G B)"), tmp_path)
    assert demo.fly(mission, list(robots), 1000.0) == 0
    flight = json.loads((tmp_path / "flight.json").read_text())
    assert flight["success"] and flight["least_separation"] > 0.6
    plans, tracks = (load_team_plan(tmp_path / f).trajectories for f in ("plan.json", "track.json"))
    assert not certify_team(load_team(tmp_path / "scenario.yaml"), plans).faults
    for name in robots:
        assert tracks[name](1.0) == pytest.approx(plans[name](1.0), abs=0.1)


def test_the_fleet_takes_no_scenario(stl_admm, tmp_path):
    done = stl_admm("demo", "fleet", "--scenario", "other.yaml", "--out", tmp_path)
    assert done.returncode == 2 and "only a generated cave" in done.stderr
