"""The simulated drone and the report on its flight, without ROS."""

import json

import numpy as np
import pytest
import yaml

from stl_admm_planner import Box, Scenario
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.io.scenario_file import load_scenario
from stl_admm_planner.sim.mission import choose_mission, write_mission
from stl_admm_planner.sim.report import judge_flight

ROOM = Scenario(
    task="F[0,10] A",
    start=(1, 2),
    workspace=Box((0, 0), (10, 4)),
    obstacles=[Box((4, 0), (5, 1.5))],
    regions={"A": Box((8, 1), (10, 3))},
    horizon=20,
)


def line(y, end=9.0):
    return Trajectory([[[1, y], [end, y]]], [8.0])


def hop(start, end, seconds):
    return Trajectory([[start] * 3 + [end] * 3], [seconds])


@pytest.fixture
def drone():
    pytest.importorskip("rotorpy")
    from stl_admm_planner.sim.quadrotor import Quadrotor

    return Quadrotor([0, 0, 1])


def finish(drone):
    while drone.flying:
        drone.step()
    return drone.track()


def test_the_report_measures_a_known_track():
    report = judge_flight(ROOM, line(2.0), line(1.8))
    assert report.success
    assert report.tracking_error == pytest.approx({"max": 0.2, "rms": 0.2})
    assert 0.298 <= report.least_clearance <= 0.30001
    assert report.robustness == pytest.approx({"spatial": 0.8, "temporal": 3.0}, abs=1e-3)


@pytest.mark.parametrize("y", [1.55, 1.2])
def test_a_brush_with_a_wall_between_two_samples_is_a_hit(y):
    report = judge_flight(ROOM, line(2.0), line(y))
    assert (report.task_met, report.collision_free, report.success) == (True, False, False)


def test_stopping_short_misses_the_task():
    report = judge_flight(ROOM, line(2.0), line(2.0, end=7.5))
    assert (report.task_met, report.collision_free, report.success) == (False, True, False)
    assert report.robustness["spatial"] == pytest.approx(-0.5, abs=1e-3)


def test_the_drone_tracks_closely_but_has_dynamics(drone):
    plan = hop([0, 0, 1], [10, 4, 3], 4.5)  # up to 4.6 m/s and 3.1 m/s^2
    drone.follow(plan)
    track = finish(drone)
    errors = np.linalg.norm(track(track.knot_times) - plan(track.knot_times), axis=1)
    assert 0.002 < errors.max() < 0.1
    assert track.duration > plan.duration


@pytest.mark.parametrize("delay", [0.51, -0.51])
def test_a_new_trajectory_takes_over_in_flight(drone, delay):
    first = hop([0, 0, 1], [4, 0, 1], 4.0)
    drone.follow(first)
    for _ in range(100):  # two seconds
        drone.step()
    switch = 2.0 + delay
    here, push = first(switch), first(switch, 1) * 4.0 / 5
    second = Trajectory([[here, here + push, here + 2 * push, *[[4, 2, 1]] * 3]], [4.0])
    drone.follow(second, delay)
    track = finish(drone)
    times = track.knot_times
    wanted = np.where((times < switch)[:, None], first(times), second(times - switch))
    assert np.linalg.norm(track(times) - wanted, axis=1).max() < 0.25
    assert track(times[-1]) == pytest.approx([4, 2, 1], abs=0.02)


def test_a_mission_leaves_no_results_of_the_last(tmp_path):
    (tmp_path / "flight.json").write_text(json.dumps({"success": True}))
    write_mission(choose_mission("maze", 4, 1, "", "temporal"), tmp_path)
    written = load_scenario(tmp_path / "scenario.yaml")
    assert (written.name, written.robustness) == ("maze-4-1", "temporal")
    assert not (tmp_path / "flight.json").exists()


def test_the_planner_is_told_where_the_cave_is(tmp_path):
    cave = choose_mission("cave", 0, 0, "", "spatial")
    nodes = yaml.safe_load(write_mission(cave, tmp_path).read_text())
    file = nodes["/**/stl_admm_planner"]["ros__parameters"]["map_file"]
    assert file in map(str, tmp_path.iterdir())
    assert nodes["/**/drone"]["ros__parameters"]["start"] == list(cave.start)
