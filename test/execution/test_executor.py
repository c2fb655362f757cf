"""Whole flights of a point mass, with drifting odometry and wind, in simulated time."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.faults import FAULTS, trial
from stl_admm_planner import Box, InputError, Limits, Options, Scenario, SplitLimit
from stl_admm_planner.execution.braking import stops_ahead, stops_along
from stl_admm_planner.execution.course import Course
from stl_admm_planner.execution.settings import Settings
from stl_admm_planner.geometry.frames import Frame
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.sim.explore import unknown_maze
from stl_admm_planner.sim.flight import STEP, Flight, PointMass
from stl_admm_planner.sim.report import judge_flight
from stl_admm_planner.sim.sensors import RangeSensor, rasterised

HALL = Scenario(
    task="F[0,20] Dock",
    start=(1, 1),
    workspace=Box((0, 0), (10, 2)),
    regions={"Dock": Box((8, 0.5), (9, 1.5)), "Zone": Box((4, -1), (5, 3))},
    radius=0.3,
    limits=Limits(velocity=2, acceleration=3),
)
WALLED = replace(HALL, obstacles=[Box((6, 0), (6.2, 2))])


def begun(mission=HALL, seconds=1.5, sensor=None, **settings):
    drone = PointMass(np.array([*mission.start, 1.0])[:3])
    flight = Flight(mission, drone, 0, sensor, Settings(**{"patience": 2.0, **settings}))
    flight.run(seconds)
    return flight


def assert_smooth(flight, most=3.0):
    points = np.array([each.position for each in flight.setpoints])
    assert np.linalg.norm(np.diff(points, 2, axis=0), axis=1).max() <= 1.001 * most * STEP**2
    assert not flight.setpoints[-1].velocity.any()


def test_a_mission_is_flown_to_its_end_and_judged_by_its_track():
    flight = begun(replace(HALL, task="F[0,20] G[0,2] Dock & G x <= 9.5"))
    assert flight.executor.activity == "flying"
    assert [part.state for part in flight.executor.parts] == ["pending"] * 2
    assert 18 < flight.executor.parts[0].time_left < 20
    outcome = flight.run(30)
    assert (outcome.ending, outcome.verdict.met) == ("met", True)
    assert outcome.track.duration > 6  # it stays for the dwell, though the plan ends on arrival
    times = np.linspace(0, outcome.track.duration - 0.1, 50)
    assert np.abs(outcome.track(times) - flight.track()(times)).max() < 0.06
    assert_smooth(flight)


def test_the_stream_comes_to_rest_by_itself_if_the_executor_hangs():
    executor = begun().executor
    assert np.linalg.norm(executor.setpoint(1.5).velocity) > 1.5
    assert not executor.setpoint(3.0).velocity.any()


@pytest.mark.parametrize("seed", range(2 * len(FAULTS)))
def test_a_fault_ends_at_rest_with_a_reason(seed):
    found = trial(seed)
    assert not (found.has_hit and found.was_avoidable)
    assert found.ends_at_rest
    assert found.most_acceleration <= 3.01
    assert found.is_met if found.outcome.ending == "met" else found.outcome.reason


@pytest.mark.parametrize(
    ("change", "ending"),
    [
        (lambda f: f.executor.cancel(), "cancelled"),
        (lambda f: setattr(f, "odometry_state", "lost"), "no_odometry"),
        (lambda f: setattr(f, "odometry_state", "frozen"), "no_odometry"),
        (lambda f: setattr(f.executor, "has_planner", False), "no_answer"),
        (
            lambda f: (setattr(f, "latency", np.inf), f.executor.see(rasterised(WALLED, 0.1))),
            "no_answer",
        ),
        (lambda f: f.executor.see(rasterised(WALLED, 0.1)), "no_plan"),
    ],
)
def test_it_stops_and_says_why(change, ending):
    flight = begun()
    change(flight)
    outcome = flight.run(30)
    assert (outcome.ending, outcome.verdict.met) == (ending, False)
    assert outcome.reason
    assert flight.drone.position[0] < 5.7
    assert_smooth(flight)


@pytest.mark.parametrize(("seconds", "ending"), [(5, "met"), (22, "violated")])
def test_a_pause_is_resumed_unless_the_task_is_lost(seconds, ending):
    flight = begun()
    flight.executor.is_paused = True
    flight.run(2)
    assert flight.executor.activity == "paused"
    flight.run(seconds - 2)
    flight.executor.is_paused = False
    assert flight.run(30).ending == ending
    assert_smooth(flight)


def test_a_jump_of_the_localiser_is_replanned_without_a_jump():
    flight = begun()
    flight.slip = Frame(shift=np.array([-0.8, 0.0, 0.0]))
    assert flight.run(30).ending == "met"
    assert "relocated" in flight.executor.plans[1][0].reason
    assert flight.drone.position[0] > 8.8
    assert_smooth(flight)


def test_a_planner_that_never_gives_the_first_plan_is_given_up():
    flight = Flight(
        HALL, PointMass(np.ones(3)), 0, None, Settings(patience=1), Options(time_limit=2)
    )
    flight.latency = np.inf
    assert (flight.run(5).ending, flight.executor.outcome.track) == ("no_answer", None)


def test_a_slow_planner_gets_more_time():
    flight = begun(patience=10.0)
    flight.latency, flight.slip = 0.5, Frame(shift=np.array([0.0, 0.3, 0.0]))
    assert flight.run(30).ending == "met"
    assert_smooth(flight)


def test_it_never_outflies_its_sensor():
    sensor = RangeSensor(rasterised(WALLED, 0.05), reach=0.9)
    flight = begun(replace(HALL, task="F Dock"), 40, sensor)
    assert flight.executor.outcome.ending == "no_plan"
    assert 4.5 < flight.track()(np.linspace(0, 40, 2000))[:, 0].max() < 5.9
    assert_smooth(flight)


def test_a_blind_robot_does_not_set_off():
    flight = begun(HALL, 30, RangeSensor(rasterised(HALL, 0.05), reach=0.2))
    assert flight.executor.outcome.ending == "no_safe_way"


def test_an_unknown_maze_is_explored():
    world, mission, sensor = unknown_maze(1, size=4)
    flight = begun(mission, 100, sensor)
    assert flight.executor.outcome.ending == "met"
    assert len(flight.executor.plans) > 2
    assert judge_flight(world, flight.track(), flight.track()).success


def test_three_dimensions_with_a_jerk_limit_and_a_slow_zone():
    mission = Scenario(
        task="F Dock & G (x >= 4 -> speed <= 1)",
        start=(1, 1, 1),
        workspace=Box((0, 0, 0), (8, 4, 4)),
        regions={"Dock": Box((6, 2, 2), (7, 3, 3))},
        radius=0.3,
        limits=Limits(velocity=SplitLimit(horizontal=2, up=1, down=1), acceleration=3, jerk=6),
    )
    flight = begun(mission, 30)
    assert flight.executor.outcome.ending == "met", flight.executor.reason
    assert_smooth(flight)


@pytest.mark.parametrize("yaw", ["along", 1.0])
def test_the_yaw_turns_within_its_rate(yaw):
    flight = begun(seconds=4.0, yaw=yaw, yaw_rate=1.2)
    yaws = np.unwrap([each.yaw for each in flight.setpoints])
    assert np.abs(np.diff(yaws)).max() <= 1.2 * STEP + 1e-9
    in_map = yaws[-1] + flight.odometry.to_map(4.0).yaw
    assert np.cos(in_map - (0.0 if yaw == "along" else yaw)) > 0.99


def test_a_mission_with_no_way_to_brake_is_refused():
    with pytest.raises(InputError, match=r"limits\.acceleration"):
        begun(replace(HALL, limits=Limits(velocity=2)))


@pytest.mark.parametrize("kind", [stops_along, stops_ahead])
def test_a_stop_from_cruise_is_nearly_the_shortest(kind):
    course = Course(Trajectory([np.linspace((0, 0, 1), (20, 0, 1), 6)], [10.0]), 0.0)
    stop = next(kind(course, 1.0, HALL.limits))
    times = np.linspace(0, stop.duration, 200)
    assert np.abs(stop(times, 2)).max() <= 3
    assert np.array([stop(0.0, order) for order in range(3)]) == pytest.approx(course.state(1.0))
    assert stop(stop.duration)[0] - 2 < 2**2 / 6 + 0.15
