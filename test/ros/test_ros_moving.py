"""Shapes that move, in goals and as predictions, over real DDS."""

import time
from dataclasses import replace

import numpy as np
import pytest
from builtin_interfaces.msg import Time
from live_server import COMMAND, session
from rclpy.duration import Duration
from tracks import predicted
from visualization_msgs.msg import MarkerArray

from stl_admm_planner import Box, Ellipsoid, Limits, Moving, Scenario, Trajectory, certify, msg
from stl_admm_planner.geometry.frames import Frame
from stl_admm_planner.ros.context import LATCHED
from stl_admm_planner.ros.frames import link_of
from stl_admm_planner.ros.geometry import trajectory_from_message
from stl_admm_planner.ros.goals import goal_from_scenario
from stl_admm_planner.ros.results import Result
from stl_admm_planner.ros.stamps import seconds_of, stamp_of
from stl_admm_planner.ros.tf_message import tf_message_type

HALL = Scenario(
    task="F Dock",
    start=(1, 1),
    workspace=Box((0, 0), (10, 2)),
    regions={"Dock": Box((8, 0.5), (9, 1.5))},
    radius=0.2,
    limits=Limits(velocity=2, acceleration=3),
)
GATE = Moving(Box((4, -1), (5, 3)), [[6, 0, 0], [7, 0, 5]])  # it opens after 6 s
BOAT = Moving(Ellipsoid((0, 0), 0.4), [[0, 9, 1], [20, 5, 1]])
# The same two, in a frame that is turned by a quarter and shifted.
PIER = Frame.turned(np.pi / 2, np.array([2.0, 0.0, 0.0]))
GATE_ON_PIER = Moving(Box((-1, -3), (3, -2)), [[6, 0, 0], [7, 5, 0]])


@pytest.fixture(scope="module")
def server(ros):
    with session(COMMAND, "moving", "-r", "/tf_static:=/moving/tf_static") as opened:
        node, kind = opened.node, tf_message_type()
        frames = node.create_publisher(kind, "tf_static", LATCHED)
        frames.publish(kind(transforms=[link_of("map", "pier", PIER, Time())]))
        topic = node.create_publisher(msg.Predictions, "predictions", LATCHED)
        opened.until(lambda: topic.get_subscription_count() and frames.get_subscription_count())

        def predict(message):
            topic.publish(message)
            opened.until(lambda: topic.wait_for_all_acked(Duration(seconds=0.1)))

        opened.predict = predict
        yield opened


def flight(server, goal):
    result = server.plan(goal).result
    assert result.error_code == Result.NONE, result.error_msg
    return trajectory_from_message(result.trajectory), seconds_of(result.trajectory.header.stamp)


def later(thing, seconds):
    return Moving(thing.shape, thing.motion + np.array([seconds, 0, 0]))


def test_a_goal_carries_what_moves_and_it_is_drawn(server):
    server.predict(predicted(time.time()))
    mission = replace(HALL, task="F Boat", moving_obstacles=[GATE], moving_regions={"Boat": BOAT})
    curve, _ = flight(server, goal_from_scenario(mission))
    assert curve.duration > 6 and not certify(mission, curve).faults
    markers = server.latched(MarkerArray, "markers").markers
    boat, gate = (each for each in markers if each.ns == "moving")
    assert (boat.pose.position.x, gate.pose.position.x) == (9, 4.5)
    way = next(each for each in markers if each.ns == "ways")
    assert [point.x for point in way.points] == [9, 5]


def test_a_goal_s_frame_turns_its_motion(server):
    server.predict(predicted(time.time()))
    on_pier = replace(HALL, task="true", regions={}, workspace=Box((0, -8), (2, 2)), start=(1, 1))
    goal = goal_from_scenario(replace(on_pier, goal=(1, -7), moving_obstacles=[GATE_ON_PIER]))
    goal.header.frame_id = "pier"
    curve, _ = flight(server, goal)
    assert not certify(replace(HALL, goal=(9, 1), moving_obstacles=[GATE]), curve).faults
    assert curve.duration < 12


def test_predictions_in_another_frame_are_put_on_the_mission_s_clock(server):
    server.predict(predicted(said := time.time() - 2, frame_id="pier", gate=GATE_ON_PIER))
    curve, began = flight(server, goal_from_scenario(HALL))
    assert not certify(replace(HALL, moving_obstacles=[later(GATE, said - began)]), curve).faults
    assert certify(replace(HALL, moving_obstacles=[GATE]), curve).faults


def test_a_continued_mission_meets_a_predicted_region(server):
    server.predict(predicted(said := time.time(), {"Boat": BOAT, "Other": BOAT}, gate=GATE))
    mission = replace(HALL, task="F Boat", flown=Trajectory([[(0.5, 1), (1, 1)]], [30.0]))
    goal = goal_from_scenario(mission)
    goal.flown.header.stamp = stamp_of(said - 29)
    curve, began = flight(server, goal)
    assert began == pytest.approx(said + 1, abs=1e-3)
    world = {"moving_obstacles": [later(GATE, 29)], "moving_regions": {"Boat": later(BOAT, 29)}}
    assert not certify(replace(mission, **world), curve).faults


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"regions": {"Boat": BOAT}, "cart": Box((0, 0), (10, 2))}, "within 0.2 m of 'cart'"),
        ({"regions": {"Boat": Box((0, 5), (1, 6))}}, "the task is missed"),
        ({"regions": {"Boat": BOAT}, "lifetime": 1e-6}, "s old"),
    ],
)
def test_the_status_follows_the_predictions(server, change, reason):
    server.predict(predicted(said := time.time() + 600, {"Boat": BOAT}))
    goal = goal_from_scenario(replace(HALL, task="F[0,30] Boat"))
    goal.header.stamp = stamp_of(said)
    flight(server, goal)
    assert server.latched(msg.PlanStatus, "plan_status").holds
    server.predict(predicted(time.time(), **change))
    server.until(lambda: not server.latched(msg.PlanStatus, "plan_status").holds)
    assert reason in server.latched(msg.PlanStatus, "plan_status").reason


@pytest.mark.parametrize(
    ("message", "code", "cause"),
    [
        (predicted(5.0, lifetime=0.0), Result.NO_PREDICTIONS, "over 2 s old"),
        (predicted(5.0, frame_id="moon"), Result.WRONG_FRAME, "'moon'"),
        (predicted(5.0, {"gate": GATE}, gate=GATE), Result.NO_PREDICTIONS, "'gate' is empty or"),
        (msg.Predictions(tracks=[msg.Track(id="x")]), Result.NO_PREDICTIONS, "tracks.x"),
    ],
)
def test_predictions_that_cannot_be_used_refuse_a_goal(server, message, code, cause):
    server.predict(message)
    result = server.plan(goal := goal_from_scenario(HALL)).result
    assert result.error_code == code and cause in result.error_msg
    goal.ignore_predictions = True
    flight(server, goal)


def test_only_obstacles_and_regions_move(server):
    goal = goal_from_scenario(HALL)
    goal.map.workspace.motion = [msg.TimedOffset(offset=[0.0, 0.0])]
    assert server.plan(goal).result.error_msg.startswith("workspace.motion")
