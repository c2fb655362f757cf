"""The executor and the planner over real DDS. The test is the robot, and its clock."""

import math
from dataclasses import replace

import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from diagnostic_msgs.msg import DiagnosticStatus
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from live_robot import ACCELERATION, HALL, flying
from std_msgs.msg import Header
from tracks import predicted

from stl_admm_planner import Box, Limits, Moving, Trajectory
from stl_admm_planner.geometry.frames import Frame
from stl_admm_planner.msg import PartStatus, Predictions
from stl_admm_planner.ros.context import LATCHED
from stl_admm_planner.ros.executor_messages import Goal, Result, mission_from_scenario
from stl_admm_planner.ros.executor_stream import PERIOD
from stl_admm_planner.ros.geometry import trajectory_from_message, trajectory_to_message
from stl_admm_planner.ros.maps import grid_to_message
from stl_admm_planner.ros.stamps import stamp_of
from stl_admm_planner.sim.sensors import rasterised


@pytest.fixture(scope="module")
def shared(ros):
    with flying("shared") as robot:
        yield robot


@pytest.fixture
def robot(shared):
    """After each test, the stream must have been whole, smooth, and back at rest."""
    first = len(shared.stream)
    yield shared
    shared.has_odometry = True
    shared.wait(0.5)
    assert_smooth(shared.stream[first:])


def assert_smooth(stream):
    times = np.array([when for when, _ in stream])
    position, velocity, acceleration = np.array([each[:3] for _, each in stream]).swapaxes(0, 1)
    assert np.diff(times) == pytest.approx(PERIOD, abs=1e-6)
    moved = PERIOD * (velocity[1:] + velocity[:-1]) / 2
    assert np.abs(np.diff(position, axis=0) - moved).max() < 1e-3
    assert np.linalg.norm(np.diff(velocity, axis=0), axis=1).max() <= 1.001 * ACCELERATION * PERIOD
    assert np.linalg.norm(acceleration, axis=1).max() <= 1.001 * ACCELERATION
    assert not velocity[-1].any()


def test_a_mission_is_flown_to_its_end_in_the_odometrys_frame(robot):
    goal = mission_from_scenario(replace(HALL, task="F[0,20] A & G[0,3] !A"))
    goal.yaw_mode, goal.yaw = Goal.YAW_FIXED, 1.0
    ended = robot.answer(robot.send(goal).get_result_async())
    assert (ended.status, ended.result.task_met) == (GoalStatus.STATUS_SUCCEEDED, True)
    assert ended.result.spatial_robustness > 0.5
    assert HALL.regions["A"].depth(robot.place[:2]) > 0.5
    assert robot.place[2] == pytest.approx(1.0)
    assert math.remainder(robot.stream[-1][1].yaw + robot.to_map.yaw - 1, math.tau) == (
        pytest.approx(0, abs=1e-6)
    )
    states = {tuple(part.state for part in each.parts) for each in robot.feedback}
    assert {(PartStatus.PENDING,) * 2, (PartStatus.PENDING, PartStatus.MET)} <= states


def test_a_mission_is_flown_at_its_height_and_the_climb_can_be_cancelled(robot):
    (plans := robot.plans).clear()
    goal = mission_from_scenario(HALL)
    goal.use_height, goal.height = True, 5.0
    handle = robot.send(goal)
    robot.until(lambda: robot.place[2] > 1.3)
    handle.cancel_goal_async()
    result = robot.answer(handle.get_result_async()).result
    assert (result.error_code, result.plans, robot.speed) == (Result.CANCELLED, 0, 0)
    assert robot.place[2] < 4
    assert not plans
    for goal.height in (0.0, 1.0):  # 0 is a height like any other
        result = robot.answer(robot.send(goal).get_result_async()).result
        assert result.task_met
        assert robot.place[2] == pytest.approx(goal.height, abs=1e-3)
        robot.until(lambda: plans)
        for curve in (result.flown, plans.pop().trajectory):
            assert {at.z for each in curve.segments for at in each.control_points} == {goal.height}


def test_a_cancel_stops_the_robot_and_a_second_goal_is_rejected(robot):
    handle, ended = robot.take_off()
    assert not robot.send(mission_from_scenario(HALL)).accepted
    handle.cancel_goal_async()
    ended = robot.answer(ended)
    assert (ended.status, ended.result.error_code) == (GoalStatus.STATUS_CANCELED, Result.CANCELLED)
    assert not ended.result.task_met
    assert robot.speed == 0


def test_a_pause_outlasts_the_patience_and_is_resumed(robot):
    assert not robot.call("pause").success
    _, ended = robot.take_off()
    assert robot.call("pause").success
    robot.until(lambda: robot.feedback[-1].state == "paused")
    robot.wait(5)
    assert (robot.speed, ended.done()) == (0, False)
    assert robot.call("resume").success
    result = robot.answer(ended).result
    assert result.task_met
    assert result.plans >= 2


def test_the_robot_stops_without_odometry_and_goes_on_with_it(robot):
    _, ended = robot.take_off()
    robot.has_odometry = False
    robot.until(lambda: robot.speed == 0)
    assert "odometry" in robot.feedback[-1].reason
    robot.has_odometry = True
    robot.until(lambda: robot.speed > 0.5)
    robot.has_odometry = False
    assert robot.answer(ended).result.error_code == Result.NO_ODOMETRY
    never_begun = robot.answer(robot.send(mission_from_scenario(HALL)).get_result_async()).result
    assert (never_begun.error_code, never_begun.plans) == (Result.NO_ODOMETRY, 0)


@pytest.mark.parametrize("ahead", [0.0, 1.0, 1e6])
def test_the_robot_stops_when_the_localiser_does(robot, ahead):
    robot.stamp_of_transform = lambda now: now + ahead
    slow = replace(HALL, limits=Limits(velocity=1.2, acceleration=ACCELERATION))
    _, ended = robot.take_off(slow)
    last = robot.now
    robot.stamp_of_transform = lambda _: last + ahead  # as slam_toolbox without scans
    robot.until(lambda: "localiser has stopped" in robot.feedback[-1].reason or ended.done())
    assert 2 <= robot.now - last < 3
    robot.until(lambda: robot.speed == 0)
    robot.stamp_of_transform = lambda now: now
    assert robot.answer(ended).result.task_met


def test_a_wall_on_the_live_map_is_flown_round(robot):
    robot.deliver(robot.maps, grid_to_message(rasterised(HALL, 0.1)))
    _, ended = robot.take_off(on_live_map=True)
    first, x = len(robot.stream), robot.place[0]
    middle = x + 3 if robot.to_map.vectors(robot.stream[-1][1].velocity)[0] > 0 else x - 3
    wall = Box((middle - 0.1, 0), (middle + 0.1, 2.8))
    robot.maps.publish(grid_to_message(rasterised(replace(HALL, obstacles=[wall]), 0.1)))
    assert robot.answer(ended).result.task_met
    track = robot.to_map.points(np.array([each.position for _, each in robot.stream[first:]]))
    assert wall.depth(track[:, :2]).max() < -0.2


def test_a_fault_ends_the_goal_once_the_stream_has_come_to_rest(robot):
    _, ended = robot.take_off(replace(HALL, regions={**HALL.regions, "Fault": HALL.workspace}))
    assert robot.answer(ended).result.error_code == Result.INTERNAL_ERROR
    assert robot.speed == 0


@pytest.mark.parametrize(
    ("changes", "code", "word"),
    [
        ({"task": "F Nowhere"}, Result.INVALID_GOAL, "Nowhere"),
        ({"yaw_mode": 7}, Result.INVALID_GOAL, "yaw_mode"),
        ({"height": 2.0}, Result.INVALID_GOAL, "use_height"),
        ({"use_height": True, "height": math.nan}, Result.INVALID_GOAL, "height"),
        ({"radius": -1.0}, Result.INVALID_GOAL, "radius"),
        ({"task": "F A & G !A"}, Result.NO_PLAN, "A"),
        ({"task": "F B & G !B"}, Result.NO_PLAN, "B"),  # a region of the node's file
    ],
)
def test_a_goal_that_cannot_be_flown_moves_nothing(robot, changes, code, word):
    goal, before = mission_from_scenario(HALL), robot.place
    for field, value in changes.items():
        setattr(goal, field, value)
    result = robot.answer(robot.send(goal).get_result_async()).result
    assert result.error_code == code
    assert word in result.error_msg
    assert robot.place == pytest.approx(before)


def test_deactivating_stops_the_robot_and_keeps_the_stream(robot):
    def change(number):
        service = "stl_admm_executor/change_state"
        assert robot.call(service, ChangeState, transition=Transition(id=number)).success

    _, ended = robot.take_off()
    change(Transition.TRANSITION_DEACTIVATE)
    assert robot.answer(ended).result.error_code == Result.CANCELLED
    assert not robot.send(mission_from_scenario(HALL)).accepted
    change(Transition.TRANSITION_ACTIVATE)


def test_diagnostics_tell_of_lost_odometry(robot):
    robot.reports.clear()
    robot.has_odometry = False
    robot.until(lambda: any("odom" in each.message for each in robot.reports_of("executor")))
    lost = next(each for each in robot.reports_of("executor") if "odom" in each.message)
    assert lost.level == lost.WARN


def test_a_killed_planner_ends_the_mission_and_sigterm_the_node(ros):
    with flying("orphaned") as robot:
        first = len(robot.stream)
        _, ended = robot.take_off()
        robot.planner.kill()
        robot.to_map = robot.to_map.then(Frame(shift=np.array([0.0, 0.3, 0.0])))  # needs a plan
        assert robot.answer(ended).result.error_code == Result.NO_ANSWER
        assert_smooth(robot.stream[first:])
        robot.executor.terminate()
        robot.until(lambda: robot.executor.poll() == 0)


def test_a_silent_planner_is_missed_before_dds_misses_it(ros):
    with flying("silent") as robot:
        robot.until(lambda: len(robot.reports_of("planner")) > 1)  # so the executor has had one
        goal = mission_from_scenario(replace(HALL, task="F[5000,6000] A"))
        ended = robot.send(goal).get_result_async()
        robot.until(lambda: robot.feedback and robot.feedback[-1].plans)
        robot.planner.kill()
        result = robot.answer(ended).result
        assert (result.error_code, robot.speed) == (Result.NO_ANSWER, 0)
        assert "the planner is gone" in result.error_msg
        assert robot.planning.server_is_ready()


def test_in_lockstep_the_clock_waits_for_the_planner_to_be_discovered(ros):
    with flying("early") as robot:

        def reports(level):
            return len(robot.reports_of("executor", level))

        robot.planner.terminate()
        robot.until(lambda: reports(DiagnosticStatus.WARN))
        ended = robot.send(mission_from_scenario(HALL)).get_result_async()
        robot.until(lambda: reports(DiagnosticStatus.ERROR) > 1 or ended.done())
        before = robot.now
        robot.until(lambda: reports(DiagnosticStatus.ERROR) > 2 or ended.done())
        assert (robot.now, ended.done()) == (before, False)


def test_sigterm_in_flight_brings_the_stream_to_rest_first(ros):
    with flying("stopped") as robot:
        first = len(robot.stream)
        _, ended = robot.take_off()
        robot.executor.terminate()
        assert robot.answer(ended).result.error_code == Result.CANCELLED
        robot.until(lambda: robot.executor.poll() == 0)
        assert_smooth(robot.stream[first:])


def test_it_flies_among_predictions_and_stops_when_they_are_stale(ros):
    with flying("traffic") as robot:
        topic = robot.node.create_publisher(Predictions, "predictions", LATCHED)
        robot.deliver(topic, predicted(robot.now))
        _, ended = robot.take_off()
        gate, said = Moving(Box((6, -1), (7, 5)), [[5, 0, 0], [6, 0, 7]]), robot.now
        topic.publish(predicted(said, gate=gate))
        robot.until(lambda: robot.place[0] > 5.8 or ended.done())
        assert robot.now > said + 5
        result = robot.answer(ended).result
        assert result.task_met and result.plans > 1, result.error_msg

        _, ended = robot.take_off()
        topic.publish(predicted(robot.now, lifetime=0.5))
        result = robot.answer(ended).result
        assert result.error_code == Result.NO_PREDICTIONS and robot.speed == 0


def test_a_given_plan_is_certified_and_flown_from_the_start_time(ros):
    def fly(seconds, start_time, start=(1, 2)):
        goal, curve = mission_from_scenario(HALL), [[start] * 3 + [(11, 2.5)] * 3]
        goal.plan = trajectory_to_message(Trajectory(curve, [seconds]), Header())
        goal.start_time = stamp_of(start_time)
        return robot.answer(robot.send(goal).get_result_async()).result

    with flying("given") as robot:
        assert "plan: is not certified" in fly(2, 0).error_msg
        assert "from the robot" in fly(10, 0, start=(2, 2)).error_msg
        assert fly(10, robot.now - 0.1).error_msg == "start_time: has passed"
        result = fly(10, start_time := robot.now + 3)
        assert (result.task_met, result.plans) == (True, 1), result.error_msg
        assert result.flown.header.stamp == stamp_of(start_time)
        assert trajectory_from_message(result.flown)(5.0) == pytest.approx([6, 2.25], abs=0.05)
