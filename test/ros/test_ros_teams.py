"""`plan_team` over real DDS."""

from dataclasses import replace

import pytest
from live_server import COMMAND, ROOT, in_namespace, session
from nav_msgs.msg import OccupancyGrid, Path
from rclpy.action import ActionClient
from visualization_msgs.msg import MarkerArray

from stl_admm_planner import Box, Limits, Scenario, Team, certify_team, msg
from stl_admm_planner.action import PlanTeam
from stl_admm_planner.ros.context import LATCHED
from stl_admm_planner.ros.maps import grid_to_message
from stl_admm_planner.ros.markers import robot_rgba
from stl_admm_planner.ros.team_goals import goal_from_team
from stl_admm_planner.ros.team_results import TeamResult, team_plan_from_result
from stl_admm_planner.sim.sensors import rasterised

ROOM = Scenario(
    task="true",
    start=(1, 1),
    workspace=Box((0, 0), (10, 4)),
    regions={"Near": Box((2, 0.5), (3, 1.5)), "Far": Box((8, 0.5), (9, 1.5))},
    radius=0.3,
    limits=Limits(velocity=2, acceleration=3),
)
SWAP = Team(
    robots={"a": replace(ROOM, goal=(9, 3)), "b": replace(ROOM, start=(9, 3), goal=(1, 1))},
    task="any(F Near) & any(F Far)",
)


@pytest.fixture(scope="module")
def server(ros):
    with session(COMMAND, "team") as opened:
        alone, opened.client = opened.client, ActionClient(opened.node, PlanTeam, "plan_team")
        alone.destroy()
        opened.until(opened.client.server_is_ready)
        yield opened


def certified(server, team, goal=None):
    result = server.plan(goal or goal_from_team(team)).result
    assert result.error_code == TeamResult.NONE, result.error_msg
    assert not certify_team(team, team_plan_from_result(result).trajectories).faults
    return result


def test_each_robot_s_plan_is_published_in_its_namespace_and_drawn_in_its_colour(server):
    result = certified(server, SWAP)
    for robot in result.robots:
        topic = f"{robot.name}/trajectory"
        assert server.latched(msg.PolynomialTrajectory, topic) == robot.trajectory
        assert server.latched(Path, f"{robot.name}/path").header == robot.trajectory.header
    markers = server.latched(MarkerArray, "markers").markers
    for group in ("robots", "path"):
        reds = [each.color.r for each in markers if each.ns == group]
        assert reds == pytest.approx([robot_rgba(0).r, robot_rgba(1).r])


def test_a_team_goes_on_without_a_robot_that_has_failed(server):
    begun = replace(SWAP, task="any(F Near) & any(F Far) & F a(Near)")
    curves = team_plan_from_result(certified(server, begun)).trajectories
    time = next(t / 10 for t in range(1, 99) if curves["a"](t / 10)[0] > 2.1)
    robots = {
        name: replace(robot, start=curves[name](time).tolist(), flown=curves[name].before(time))
        for name, robot in begun.robots.items()
    }
    goal = goal_from_team(team := replace(begun, robots=robots, failed=["a"]))
    for robot in goal.robots:
        robot.flown.header.stamp.sec = 100
    result = certified(server, team, goal)
    assert {each.trajectory.header.stamp.sec for each in result.robots} == {100 + int(time)}
    goal.robots[1].flown.header.stamp.sec = 101
    assert server.plan(goal).result.error_msg.startswith("robots.b.flown")


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("name", "a", "'a' is repeated"),
        ("name", "é", "ROS namespace"),
        ("name", "", "ROS namespace"),
        ("name", "x/y", "robot's name"),
        ("start", [], "robots.b.start"),
        ("start", [1.1, 1.0], "a and b start nearer"),
        ("radius", -1.0, "robots.b.radius"),
        ("task", "F Nowhere", "robots.b.task"),
    ],
)
def test_a_bad_robot_is_refused_by_name(server, field, value, cause):
    goal = goal_from_team(SWAP)
    setattr(goal.robots[1], field, value)
    result = server.plan(goal).result
    assert result.error_code == TeamResult.INVALID_GOAL and cause in result.error_msg


def test_send_takes_a_team_s_file(server, stl_admm, tmp_path):
    file, plan = ROOT / "docs" / "examples" / "hold-and-fetch.yaml", tmp_path / "plan.json"
    assert stl_admm("send", file, "-o", plan, *in_namespace("team")).returncode == 0
    assert stl_admm("check", file, plan).returncode == 0


def test_a_team_on_the_node_s_map_is_watched(server):
    goal = goal_from_team(SWAP)
    goal.map.use_node_map = True
    assert server.plan(goal).result.error_code == TeamResult.NO_MAP
    maps = server.node.create_publisher(OccupancyGrid, "map", LATCHED)
    maps.publish(grid_to_message(rasterised(ROOM, 0.1)))
    server.until(lambda: server.plan(goal).result.error_code != TeamResult.NO_MAP)
    goal.header.stamp.sec = 2**31 - 1  # so that all of it is still to be flown
    certified(server, SWAP, goal)
    maps.publish(grid_to_message(rasterised(replace(ROOM, obstacles=[Box((5, 0), (6, 4))]), 0.1)))
    server.until(lambda: not server.latched(msg.PlanStatus, "plan_status").holds)
    assert server.latched(msg.PlanStatus, "plan_status").reason.startswith("the plan of a ")
