"""The node among a robot's others: a localiser, a mapper and a lifecycle manager."""

import dataclasses

import numpy as np
import pytest
import rclpy
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from live_server import STAGED, STLCG, in_namespace, session
from map_goals import cloud_of, curve_of
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import PointCloud2
from visualization_msgs.msg import MarkerArray

from stl_admm_planner import Box, GridMap, Limits, Margin, Scenario, SplitLimit, certify
from stl_admm_planner.action import PlanMission
from stl_admm_planner.geometry.frames import Frame
from stl_admm_planner.msg import PlanStatus, PolynomialTrajectory
from stl_admm_planner.ros.context import LATCHED
from stl_admm_planner.ros.frames import Frames, FrameSender
from stl_admm_planner.ros.goals import goal_from_scenario
from stl_admm_planner.ros.maps import grid_to_message
from stl_admm_planner.ros.own_map import OwnMap

Result = PlanMission.Result
DOCK = Box((8, 0.5), (9, 1.5))
ROOM = Scenario(
    task="F[0,30] Dock",
    regions={"Dock": DOCK},
    workspace=Box((0, 0), (10, 6)),
    start=(1, 1),
    radius=0.2,
    limits=Limits(velocity=2.0, acceleration=2.0),
)
ODOM = Frame.turned(np.pi / 2, np.array([1.0, -1.0, 0.0]))


def floor(wall):
    blocked = np.zeros((60, 100), bool)
    blocked[:40, 49:51] = wall
    return GridMap(blocked=blocked, resolution=0.1)


def samples(curve, derivative=0):
    return curve(np.linspace(0, curve.duration, 2000), derivative)


def on_own_map(**changes):
    return goal_from_scenario(dataclasses.replace(ROOM, workspace=None, **changes))


@pytest.fixture(scope="module")
def robot(ros, tmp_path_factory):
    file = tmp_path_factory.mktemp("robot") / "regions.yaml"
    file.write_text("regions: {Dock: {min: [8, 0.5], max: [9, 1.5]}}")
    settings = [
        f"regions_file:={file}",
        "radius:=0.2",
        "max_velocity:=1.5",
        "odometry_timeout:=600.0",
    ]
    words = [word for each in settings for word in ("-p", each)]
    with session(STAGED, "robot", *words, "-r", "map:=slam/grid") as opened:
        opened.first_markers = opened.latched(MarkerArray, "markers")
        opened.mapper = opened.node.create_publisher(OccupancyGrid, "slam/grid", 1)  # volatile
        yield opened


def show(robot, wall):
    """Publish a map until the node plans on it."""

    def is_used():
        robot.mapper.publish(grid_to_message(floor(wall)))
        answer = robot.plan(on_own_map())
        return not answer.result.error_code and (samples(curve_of(answer))[:, 1].max() > 4) == wall

    robot.until(is_used)


def test_named_regions_show_before_any_goal(robot):
    assert [each.text for each in robot.first_markers.markers if each.ns == "labels"] == ["Dock"]


def test_a_task_alone_is_planned_from_odometry_in_odom(robot):
    show(robot, wall=True)
    sender, topic = FrameSender(robot.node), robot.node.create_publisher(Odometry, "odom", 1)
    message = Odometry(child_frame_id="base_link")
    message.header.frame_id, message.header.stamp = "odom", robot.node.get_clock().now().to_msg()
    message.pose.pose.position.x, message.twist.twist.linear.x = 2.0, 0.5
    goal = PlanMission.Goal(task="F[0,30] Dock")

    def is_planned():
        sender.send("map", "odom", ODOM, message.header.stamp)
        topic.publish(message)
        return robot.plan(goal).result.error_code not in (Result.NO_ODOMETRY, Result.WRONG_FRAME)

    robot.until(is_planned)
    curve = curve_of(robot.plan(goal))
    meant = dataclasses.replace(
        ROOM, map=floor(True), start_velocity=(0, 0.5), limits=Limits(velocity=1.5)
    )
    assert not certify(meant, curve).faults


def test_a_dry_run_leaves_the_published_plan(robot):
    flown = robot.plan(goal_from_scenario(ROOM)).result.trajectory
    goal = goal_from_scenario(dataclasses.replace(ROOM, start=(2, 2)))
    goal.dry_run = True
    assert curve_of(robot.plan(goal))(0.0) == pytest.approx((2, 2))
    assert robot.latched(PolynomialTrajectory, "trajectory") == flown
    assert robot.latched(PlanStatus, "plan_status") == PlanStatus(header=flown.header, holds=True)


def test_a_wall_across_the_published_plan_is_reported(robot):
    show(robot, wall=False)
    goal = on_own_map()
    goal.header.stamp = Time(sec=robot.node.get_clock().now().to_msg().sec + 3600)
    header = robot.plan(goal).result.trajectory.header
    assert robot.latched(PlanStatus, "plan_status") == PlanStatus(header=header, holds=True)
    robot.mapper.publish(grid_to_message(floor(True)))
    robot.until(lambda: not robot.latched(PlanStatus, "plan_status").holds)
    status = robot.latched(PlanStatus, "plan_status")
    assert status.header == header and "a blocked part of /robot/slam/grid" in status.reason


def test_a_wall_that_appears_while_planning_is_flown_round(robot):
    show(robot, wall=False)
    _, outcome, feedback = robot.start(on_own_map(regions={"Dock": DOCK, "Overtaken": DOCK}))
    robot.until(lambda: any(each.phase == "search" for each in feedback))
    robot.mapper.publish(grid_to_message(floor(True)))
    assert not certify(
        dataclasses.replace(ROOM, map=floor(True)), curve_of(robot.answer(outcome))
    ).faults


def test_a_margin_is_kept(robot):
    answer = robot.plan(goal_from_scenario(dataclasses.replace(ROOM, margin=Margin(spatial=0.4))))
    assert DOCK.depth(samples(curve_of(answer))).max() >= 0.4 - 1e-6
    assert answer.result.spatial_robustness >= 0.4 - 1e-6


def test_split_limits_are_kept(robot):
    shaft = Scenario(
        task="F[0,12] Top",
        regions={"Top": Box((8, 8, 5), (9, 9, 6))},
        workspace=Box((0, 0, 0), (10, 10, 7)),
        start=(1, 1, 1),
        limits=Limits(velocity=SplitLimit(horizontal=3.0, up=0.4)),
    )
    velocity = samples(curve_of(robot.plan(goal_from_scenario(shaft))), 1)
    assert 0.33 < velocity[:, 2].max() <= 0.4 + 1e-6
    assert 0.8 < np.linalg.norm(velocity[:, :2], axis=1).max() <= 3 + 1e-6


def test_a_speed_bound_is_kept(robot):
    zone = Box((4, 0), (6, 6))
    slow = dataclasses.replace(
        ROOM, task="F[0,30] Dock & G (Zone -> speed <= 0.3)", regions={"Dock": DOCK, "Zone": zone}
    )
    curve = curve_of(robot.plan(goal_from_scenario(slow)))
    inside = zone.depth(samples(curve)) > 0
    assert np.linalg.norm(samples(curve, 1)[inside], axis=1).max() <= 0.3 + 1e-6


def test_a_start_near_a_wall_needs_recover(robot):
    goal = goal_from_scenario(dataclasses.replace(ROOM, start=(1, 0.1)))
    assert robot.plan(goal).result.error_code == Result.INVALID_GOAL
    goal.recover = True
    answer = robot.plan(goal)
    curve, recovery = curve_of(answer), answer.result.recovery
    assert recovery > 0 and samples(curve.after(recovery))[:, 1].min() >= 0.2 - 1e-6


def test_a_managed_node_plans_only_while_active(ros):
    with session(STAGED, "managed", "-p", "autostart:=false") as managed:
        service = managed.node.create_client(ChangeState, "stl_admm_planner/change_state")
        managed.until(service.service_is_ready)
        reports = []
        managed.node.create_subscription(
            DiagnosticArray, "/diagnostics", lambda message: reports.extend(message.status), 10
        )

        def change(label):
            request = ChangeState.Request(transition=Transition(label=label))
            assert managed.answer(service.call_async(request)).success

        def reported(level, words):
            wanted = "/managed/stl_admm_planner", level, words
            managed.until(lambda: wanted in [(r.name, r.level, r.message[:8]) for r in reports])

        goal = goal_from_scenario(STLCG)
        assert not managed.answer(managed.client.send_goal_async(goal)).accepted
        reported(DiagnosticStatus.OK, "inactive")
        change("configure")
        change("activate")
        assert managed.plan(PlanMission.Goal(task="F A")).result.error_code == Result.NO_MAP
        reported(DiagnosticStatus.WARN, "no plan:")
        _, outcome, _ = managed.hold()
        change("deactivate")
        result = managed.answer(outcome).result
        assert (result.error_code, result.error_msg) == (
            Result.CANCELLED,
            "the node was deactivated",
        )
        change("activate")
        assert managed.plan(goal).result.error_code == Result.NONE


def test_a_file_without_regions_is_refused(stl_admm, tmp_path):
    (file := tmp_path / "regions.yaml").write_text("Dock: {min: [0, 0], max: [1, 1]}")
    done = stl_admm("serve", *in_namespace("bad"), "-p", f"regions_file:={file}")
    assert done.returncode == 2 and "needs the key `regions`" in done.stderr


@pytest.fixture
def listening(ros):
    """Makes a node with a map of its own, in this process."""
    nodes = []

    def make(**settings):
        overrides = [Parameter(name, value=value) for name, value in settings.items()]
        nodes.append(rclpy.create_node("tester", namespace="own", parameter_overrides=overrides))
        frames = Frames(nodes[-1])
        return nodes[-1], frames, OwnMap(nodes[-1], "map", frames)

    yield make
    for node in nodes:
        node.destroy_node()


def repeat(node, act, until):
    for _ in range(10_000):
        act()
        rclpy.spin_once(node, timeout_sec=0.05)
        if until():
            return
    pytest.fail("it never came")


def test_a_best_effort_grid_is_placed_and_tells_of_changes(listening):
    node, frames, own = listening(map_unknown="free")
    sender, changes = FrameSender(node), []
    own.on_change = lambda: changes.append(1)
    lossy = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
    topic, message = (
        node.create_publisher(OccupancyGrid, "map", lossy),
        grid_to_message(floor(False)),
    )
    message.header.frame_id, message.data[0] = "odom", -1
    repeat(
        node,
        lambda: sender.send("map", "odom", ODOM, Time()),
        lambda: frames.root_of("odom") == "map",
    )
    repeat(node, lambda: topic.publish(message), lambda: changes)
    world, _ = own.get()
    assert world.origin == pytest.approx((1, -1, np.pi / 2))
    assert (world.blocked.sum(), own.seen().blocked.sum()) == (0, 1)
    assert own.get()[0] is world
    message.data[1] = 100
    repeat(node, lambda: topic.publish(message), lambda: own.seen().blocked.sum() == 2)
    assert len(changes) == 2


def test_a_live_cloud_stays_where_it_was_seen(listening):
    node, frames, own = listening(map_type="cloud", map_resolution=1.0)
    sender, topic = FrameSender(node), node.create_publisher(PointCloud2, "map", LATCHED)

    def move(x):
        frame = Frame(shift=np.array([x, 0.0, 0.0]))
        repeat(
            node,
            lambda: sender.send("map", "lidar", frame, Time()),
            lambda: (
                frames.root_of("lidar") == "map" and frames.lookup("map", "lidar").shift[0] == x
            ),
        )

    move(3.0)
    cloud = cloud_of([[0.5, 0.5, 0.5]])
    cloud.header.frame_id = "lidar"
    topic.publish(cloud)
    repeat(node, lambda: None, lambda: own.has_come)
    move(7.0)
    assert own.seen().occupied.tolist() == [[3, 0, 0, 1]]
