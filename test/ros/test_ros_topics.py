"""Odometry, markers, parameters and namespaces, over real DDS with servers in other processes."""

import dataclasses
import math

import numpy as np
import pytest
import yaml
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, Quaternion, Vector3
from live_server import ROOT, STAGED, STLCG, session, staging
from nav_msgs.msg import OccupancyGrid, Odometry
from rcl_interfaces.msg import ParameterType
from rcl_interfaces.srv import DescribeParameters, ListParameters, SetParameters
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock
from trajectory_msgs.msg import MultiDOFJointTrajectory
from visualization_msgs.msg import MarkerArray

from stl_admm_planner import Box, GridMap, Limits, Scenario
from stl_admm_planner.action import PlanMission
from stl_admm_planner.msg import PolynomialTrajectory
from stl_admm_planner.ros.context import LATCHED
from stl_admm_planner.ros.geometry import points_from_messages
from stl_admm_planner.ros.goals import goal_from_scenario
from stl_admm_planner.ros.maps import grid_to_message

Result = PlanMission.Result
NOW = 500  # seconds: where simulated time stands still


@pytest.fixture(scope="module")
def left(ros):
    with session(STAGED, "left", "-p", "use_sim_time:=true") as opened:
        clock = opened.node.create_publisher(Clock, "/clock", 1)

        def has_the_time():
            clock.publish(Clock(clock=Time(sec=NOW)))
            return opened.plan(goal_from_scenario(STLCG)).result.trajectory.header.stamp.sec == NOW

        opened.until(has_the_time)
        yield opened


@pytest.fixture(scope="module")
def right(ros):
    with session(STAGED, "right") as opened:
        yield opened


@pytest.fixture(scope="module")
def odom(left):
    return left.node.create_publisher(Odometry, "odom", 1)


def room(dimension):
    ones = np.ones(dimension)
    return Scenario(
        task="F Dock",
        start=(),
        regions={"Dock": Box(8 * ones, 9 * ones)},
        workspace=Box(0 * ones, 10 * ones),
        limits=Limits(velocity=3.0, acceleration=3.0),
    )


def from_odometry(dimension):
    goal = goal_from_scenario(room(dimension))
    goal.start_from_odometry = True
    return goal


def odometry(frame="map", child="base_link", sec=NOW, x=2.0):
    """At (x, 3, 1.5), facing along y, and moving forwards and up."""
    message = Odometry(child_frame_id=child)
    message.header.frame_id, message.header.stamp = frame, Time(sec=sec)
    message.pose.pose.position = Point(x=x, y=3.0, z=1.5)
    message.pose.pose.orientation = Quaternion(z=math.sqrt(0.5), w=math.sqrt(0.5))
    message.twist.twist.linear = Vector3(x=1.0, z=0.25)
    return message


def plan_until(server, topic, message, goal, wanted):
    """Publish and plan, again if the goal overtook the message."""
    for _ in range(100):
        topic.publish(message)
        if wanted(result := server.plan(goal).result):
            return result
    pytest.fail(f"the last answer was {result.error_code}: {result.error_msg}")


def namespaces(array):
    return {marker.ns for marker in array.markers} - {""}


def call(server, kind, name, **fields):
    client = server.node.create_client(kind, f"stl_admm_planner/{name}")
    server.until(client.service_is_ready)
    return server.answer(client.call_async(kind.Request(**fields)))


@pytest.mark.parametrize(
    ("dimension", "child", "x", "velocity"),
    [
        (3, "base_link", 2.0, [0, 1, 0.25]),
        (2, "base_link", 3.0, [0, 1, 0]),
        (2, "map", 4.0, [1, 0, 0]),
    ],
)
def test_a_plan_starts_from_odometry(left, odom, dimension, child, x, velocity):
    def starts_there(result):
        segments = result.trajectory.segments
        return segments and segments[0].control_points[0].x == pytest.approx(x)

    plan_until(left, odom, odometry(child=child, x=x), from_odometry(dimension), starts_there)
    joint = left.latched(MultiDOFJointTrajectory, "multi_dof_trajectory")
    first = joint.points[0]
    state = points_from_messages([first.transforms[0].translation, first.velocities[0].linear])
    np.testing.assert_allclose(state, [[x, 3, 1.5], velocity], atol=1e-6)
    assert joint.header.stamp.sec == NOW


@pytest.mark.parametrize(
    ("change", "code", "words"),
    [
        ({"sec": NOW - 7}, Result.NO_ODOMETRY, "on /left/odom is 7 s old"),
        ({"sec": NOW + 7}, Result.NO_ODOMETRY, "7 s ahead"),
        ({"x": math.nan}, Result.NO_ODOMETRY, "/left/odom: is not finite"),
        ({"frame": "odom"}, Result.WRONG_FRAME, "/left/odom: the frame is 'odom'"),
    ],
)
def test_bad_odometry_is_refused(left, odom, change, code, words):
    message, goal = odometry(**change), from_odometry(3)
    result = plan_until(left, odom, message, goal, lambda result: words in result.error_msg)
    assert result.error_code == code


def test_two_planners_keep_to_their_own_namespaces(left, odom, right):
    odom.publish(odometry())
    before = left.plan(goal_from_scenario(STLCG)).result.trajectory
    handle, outcome, _ = left.hold()
    result = right.plan(from_odometry(3)).result
    assert result.error_code == Result.NO_ODOMETRY and "/right/odom" in result.error_msg
    theirs = right.plan(goal_from_scenario(dataclasses.replace(room(2), start=(1, 1)))).result
    assert right.latched(PolynomialTrajectory, "trajectory") == theirs.trajectory
    assert left.latched(PolynomialTrajectory, "trajectory") == before != theirs.trajectory
    handle.cancel_goal_async()
    assert left.answer(outcome).result.error_code == Result.CANCELLED  # so, not replaced


def test_a_map_or_a_cloud_in_another_frame_is_refused(right):
    goal = goal_from_scenario(dataclasses.replace(room(2), start=(1, 1), workspace=None))
    grid = grid_to_message(GridMap(blocked=np.zeros((10, 10), bool), resolution=1.0))
    grid.header.frame_id = "attic"
    topic = right.node.create_publisher(OccupancyGrid, "map", LATCHED)
    result = plan_until(right, topic, grid, goal, lambda r: r.error_code == Result.WRONG_FRAME)
    assert result.error_msg.startswith("/right/map: the frame is 'attic'")
    goal.map.cloud.width, goal.map.cloud.header.frame_id = 1, "lidar"
    result = right.plan(goal).result
    assert result.error_code == Result.WRONG_FRAME
    assert result.error_msg.startswith("map.cloud: the frame is 'lidar'")


def test_markers_follow_each_goal_and_leave_nothing_stale(left):
    def shown():
        return namespaces(left.latched(MarkerArray, "markers"))

    left.plan(goal_from_scenario(STLCG))
    assert shown() == {"regions", "labels", "corridor", "path"}
    handle, outcome, _ = left.hold()
    left.until(lambda: shown() == {"regions", "labels", "draft"})
    handle.cancel_goal_async()
    left.answer(outcome)
    assert shown() == {"regions", "labels"}
    left.plan(goal_from_scenario(STLCG))
    left.plan(goal_from_scenario(dataclasses.replace(STLCG, task="F (")))
    assert shown() == set()


def test_the_map_is_drawn_only_when_it_changes(right):
    tops = []  # of the obstacle, in each drawing that has one

    def note(array):
        walls = [marker for marker in array.markers if marker.ns == "obstacles"]
        tops.extend(max(point.y for point in marker.points) for marker in walls)

    right.node.create_subscription(MarkerArray, "map_markers", note, LATCHED)
    for top in (5.25, 5.25, 5.25, 6.25):
        scenario = dataclasses.replace(room(2), start=(1, 1), obstacles=[Box((4, 0), (5, top))])
        right.plan(goal_from_scenario(scenario))
        right.until(lambda top=top: top in tops)
    assert tops[tops.index(5.25) :] == [5.25, 6.25]


def test_feedback_goes_on_while_the_planner_is_silent_and_time_stands_still(left):
    handle, outcome, feedback = left.start(goal_from_scenario(staging("Silence")))
    left.until(lambda: len(feedback) >= 3)
    handle.cancel_goal_async()
    assert left.answer(outcome).result.error_code == Result.CANCELLED
    assert {each.phase for each in feedback} == {"map"}


def test_every_parameter_is_described_and_bounded(right):
    (section,) = yaml.safe_load((ROOT / "config" / "planner.yaml").read_text()).values()
    names = set(call(right, ListParameters, "list_parameters").result.names)
    names -= {"use_sim_time", "start_type_description_service"}  # rclpy's own
    assert names == set(section["ros__parameters"])
    numbers = ParameterType.PARAMETER_DOUBLE, ParameterType.PARAMETER_INTEGER
    for each in call(right, DescribeParameters, "describe_parameters", names=[*names]).descriptors:
        assert each.description
        assert each.type not in numbers or each.floating_point_range or each.integer_range
    changes = [Parameter("path_period", value=v).to_parameter_msg() for v in (0.0, math.nan, 0.1)]
    answers = call(right, SetParameters, "set_parameters", parameters=changes).results
    assert [answer.successful for answer in answers] == [False, False, True]
