"""Transforms over real DDS, and goals that are moved by them."""

import dataclasses
import math

import numpy as np
import pytest
import rclpy
from builtin_interfaces.msg import Time
from live_server import STLCG
from scipy.spatial.transform import Rotation

from stl_admm_planner import Box, Ellipsoid, Polytope, Trajectory
from stl_admm_planner.geometry.frames import Frame
from stl_admm_planner.ros.context import LATCHED
from stl_admm_planner.ros.frames import Frames, FrameSender, link_of
from stl_admm_planner.ros.goal_frames import goal_in_frame
from stl_admm_planner.ros.goals import goal_from_scenario, scenario_from_goal
from stl_admm_planner.ros.refusals import GoalError
from stl_admm_planner.ros.results import Result
from stl_admm_planner.ros.tf_message import tf_message_type

ODOM = Frame.turned(0.7, np.array([1.0, -2.0, 0.5]))
BODY = Frame(Rotation.from_rotvec([0.3, -0.2, 1.0]).as_matrix(), np.array([3.0, 1.0, 2.0]))
DOCK = Frame.turned(-2.0, np.array([5.0, 5.0, 0.0]))
POINTS = np.random.default_rng(0).uniform(-3, 3, (200, 3))


@pytest.fixture(scope="module")
def frames(ros):
    node = rclpy.create_node("tester", namespace="frames")
    fixed = [("/world", "dock", DOCK), ("egg", "hen", DOCK), ("hen", "egg", DOCK)]
    fixed += [("moon", "crater", DOCK), ("world", "lost", Frame(shift=np.full(3, math.nan)))]
    static = node.create_publisher(tf_message_type(), "/tf_static", LATCHED)
    static.publish(tf_message_type()(transforms=[link_of(*each, Time()) for each in fixed]))
    frames, sender = Frames(node), FrameSender(node)
    for _ in range(10_000):
        sender.send("world", "odom", ODOM, Time())
        sender.send("odom", "body", BODY, Time())
        rclpy.spin_once(node, timeout_sec=0.05)
        if frames.root_of("body") == frames.root_of("dock"):
            break
    assert {each.topic_type for each in node.get_publishers_info_by_topic("/tf")} == {
        "tf2_msgs/msg/TFMessage"
    }
    yield frames
    node.destroy_node()


def test_a_lookup_goes_up_one_branch_and_down_another(frames):
    in_dock = frames.lookup("dock", "body").points(POINTS)
    assert DOCK.points(in_dock) == pytest.approx(ODOM.points(BODY.points(POINTS)))
    assert frames.lookup("body", "dock").points(in_dock) == pytest.approx(POINTS)


@pytest.mark.parametrize(
    ("source", "cause"),
    [("crater", "end at 'moon' and 'world'"), ("egg", "a loop"), ("lost", "is not finite")],
)
def test_a_failed_lookup_names_its_cause(frames, source, cause):
    with pytest.raises(GoalError, match=cause) as caught:
        frames.lookup("odom", source)
    assert caught.value.code == Result.WRONG_FRAME


def moved(frames, source, **changes):
    goal = goal_from_scenario(dataclasses.replace(STLCG, **{"task": "F A", **changes}))
    goal.header.frame_id = source
    return goal_in_frame(goal, "world", frames)


def test_a_moved_goal_means_the_same(frames):
    regions = {
        "A": Box((-1, 0), (2, 1)),
        "B": Ellipsoid((1, 1), 1.5),
        "C": Polytope.from_vertices([(0, 0), (2, 0), (0, 3)]),
    }
    flown = Trajectory([[(0, 0), (1, 2)]], [1.0])
    goal = moved(frames, "odom", regions=regions, start=(1, 2), start_velocity=(1, 0), flown=flown)
    read = scenario_from_goal(goal, "world")
    for name, shape in regions.items():
        there = read.regions[name].depth(ODOM.points(POINTS)[:, :2])
        assert there == pytest.approx(shape.depth(POINTS[:, :2]))
    assert read.start == pytest.approx(ODOM.points(np.array([1, 2, 0]))[:2])
    assert read.flown(1.0) == pytest.approx(read.start)
    assert read.start_velocity == pytest.approx((math.cos(0.7), math.sin(0.7)))
    assert goal.start_height == 0.5


@pytest.mark.parametrize(
    ("source", "changes", "cause"),
    [
        ("odom", {"task": "F (x > 1)"}, "task: names x"),
        ("odom", {"task": "G (vy<1)"}, "task: names vy"),
        ("odom", {"regions": {"A": Ellipsoid((0, 0), (1, 2))}}, "regions.A: is an ellipsoid"),
        ("body", {}, "tilted"),
    ],
)
def test_what_would_change_its_meaning_is_refused(frames, source, changes, cause):
    with pytest.raises(GoalError, match=cause):
        moved(frames, source, **changes)


def test_only_moving_transforms_between_two_frames_age(frames):
    assert frames.renewed("dock", "body") == 0
    assert frames.renewed("world", "dock") == frames.renewed("odom", "odom") == math.inf
