"""Maps in messages, and through the action over real DDS."""

import dataclasses
import math

import numpy as np
import pytest
import yaml
from live_server import COMMAND, STAGED, in_namespace, session
from map_goals import cloud_of, curve_of, mapless_goal
from nav_msgs.msg import OccupancyGrid
from rclpy.serialization import deserialize_message, serialize_message
from small_maps import rounds_the_wall, write_grid_mission, write_mesh_mission

from stl_admm_planner import Box, GridMap, InputError, load_plan, load_scenario
from stl_admm_planner.action import PlanMission
from stl_admm_planner.io.clouds import voxels_of
from stl_admm_planner.options import Options
from stl_admm_planner.ros.context import LATCHED
from stl_admm_planner.ros.geometry import shape_to_message
from stl_admm_planner.ros.goals import goal_from_scenario, scenario_from_goal
from stl_admm_planner.ros.maps import (
    MapMemory,
    grid_from_message,
    grid_to_message,
    voxels_from_message,
)
from stl_admm_planner.ros.node import PlannerNode
from stl_admm_planner.ros.reading import Request

Result = PlanMission.Result


def wired(message):
    return deserialize_message(serialize_message(message), type(message))


@pytest.fixture(scope="module")
def server(ros):
    with session(STAGED, "maps") as opened:
        yield opened


@pytest.fixture
def rooms(tmp_path):
    return load_scenario(write_grid_mission(tmp_path))


def test_a_grid_survives_its_message():
    grid = GridMap(blocked=np.tri(2, 3, dtype=bool), resolution=0.05, origin=(1, -2, 3.14))
    back = grid_from_message(wired(grid_to_message(grid)), "grid")
    assert (back.blocked.tolist(), back.resolution) == (grid.blocked.tolist(), 0.05)
    assert back.origin == pytest.approx(grid.origin, abs=1e-14)


def test_unknown_and_doubtful_cells_are_blocked_by_default():
    message = OccupancyGrid(data=[0, -1, 20, 100])
    message.info.width, message.info.height, message.info.resolution = 4, 1, 1.0
    assert grid_from_message(message, "grid").blocked.tolist() == [[False, True, True, True]]
    bold = grid_from_message(message, "grid", free_threshold=20, unknown_is_free=True)
    assert bold.blocked.tolist() == [[False, False, False, True]]
    message.info.origin.orientation.x = 0.1
    with pytest.raises(InputError, match="grid: is tilted"):
        grid_from_message(message, "grid")


@pytest.mark.parametrize("order", "<>")
def test_a_cloud_is_read_by_its_fields(order):
    cloud = wired(cloud_of([[-0.1, 1.2, 2.6], [math.nan] * 3], order))
    assert voxels_from_message(cloud, "cloud", 0.5).occupied.tolist() == [[-1, 2, 5, 1]]


@pytest.mark.parametrize("height", [1, 2])
def test_a_cloud_with_no_row_step_is_packed(height):
    cloud = cloud_of([[0.1, 0.1, 0.1], [1.2, 0.1, 0.1]])
    cloud.height, cloud.width, cloud.row_step = height, 2 // height, 0
    assert voxels_from_message(cloud, "cloud", 1.0).occupied.tolist() == [
        [0, 0, 0, 1],
        [1, 0, 0, 1],
    ]
    cloud.width += 1
    with pytest.raises(InputError, match="cloud: has 40 bytes of data, not"):
        voxels_from_message(cloud, "cloud", 1.0)


@pytest.mark.parametrize("points", [np.zeros((0, 3)), [[math.nan] * 3]])
def test_a_cloud_with_no_points_is_refused(points):
    with pytest.raises(InputError, match="cloud: is empty"):
        voxels_from_message(cloud_of(points), "cloud", 0.0)


@pytest.mark.parametrize("resolution", [0.0, 7.3])
def test_a_cloud_read_in_batches_has_the_cubes_of_the_whole(resolution):
    points = np.random.default_rng(0).uniform(-90, 70, (600_000, 3)).astype("f4").astype(float)
    points[200_000:500_000], points[-1] = math.nan, 200
    checks = []
    read = voxels_from_message(cloud_of(points), "cloud", resolution, lambda: checks.append(1))
    whole = voxels_of(points, resolution or None, "cloud")
    assert read.resolution == whole.resolution and np.array_equal(read.occupied, whole.occupied)
    assert len(checks) > 3


def test_a_repeated_map_is_the_same_object_and_a_changed_one_is_not(rooms):
    goal, memory = goal_from_scenario(rooms), MapMemory()

    def read():
        return scenario_from_goal(wired(goal), "map", memory=memory).map

    first = read()
    assert read() is first
    goal.map.grid.data[0] = 100
    second = read()
    goal.map.grid.info.origin.position.x = 0.01
    assert second is not first and read() is not second


def test_a_grid_in_the_goal_is_flown_at_the_height_of_the_start(server, rooms):
    goal = goal_from_scenario(rooms)
    goal.start = [1.0, 1.0, 1.5]
    answer = server.plan(goal)
    assert rounds_the_wall(curve_of(answer))
    assert {p.z for each in answer.result.trajectory.segments for p in each.control_points} == {1.5}
    goal.map.grid.header.frame_id = "odom"
    assert server.plan(goal).result.error_code == Result.WRONG_FRAME


def test_the_node_follows_the_map_topic(server, rooms):
    goal = mapless_goal(rooms)
    assert server.plan(goal).result.error_code == Result.NO_MAP
    topic = server.node.create_publisher(OccupancyGrid, "map", LATCHED)
    topic.publish(grid_to_message(dataclasses.replace(rooms.map, blocked=np.zeros((60, 80), bool))))
    server.until(lambda: server.plan(goal).result.error_code != Result.NO_MAP)
    assert not rounds_the_wall(curve_of(server.plan(goal)))
    topic.publish(grid_to_message(rooms.map))
    server.until(lambda: rounds_the_wall(curve_of(server.plan(goal))))


def test_a_cloud_in_the_goal_is_flown_around(server, tmp_path):
    goal = mapless_goal(load_scenario(write_mesh_mission(tmp_path)))
    goal.map.workspace = shape_to_message(Box((0, 0, 0), (8, 6, 3)))
    wall = np.mgrid[3.95:4.1:0.1, 0.05:4:0.1, 0.05:3:0.1].reshape(3, -1).T
    goal.map.cloud, goal.map.resolution = cloud_of(wall), 0.2
    assert rounds_the_wall(curve_of(server.plan(goal)))


def test_covering_gives_feedback_and_can_be_cancelled(server, rooms):
    regions = {**rooms.regions, "Survey": rooms.regions["Dock"]}
    goal = goal_from_scenario(dataclasses.replace(rooms, regions=regions, radius=0.15))
    handle, outcome, feedback = server.start(goal)
    server.until(lambda: feedback and feedback[-1].fraction >= 0)
    handle.cancel_goal_async()
    assert server.answer(outcome).result.error_code == Result.CANCELLED
    assert {each.phase for each in feedback} == {"map"}


@pytest.mark.parametrize("write", [write_grid_mission, write_mesh_mission])
def test_send_takes_a_scenario_with_a_map_file(server, stl_admm, tmp_path, write):
    done = stl_admm("send", write(tmp_path), "-o", tmp_path / "plan.json", *in_namespace("maps"))
    assert done.returncode == 0, done.stderr
    assert rounds_the_wall(load_plan(tmp_path / "plan.json").trajectory)


def test_send_takes_a_plan_that_recovers_from_too_near_a_wall(server, stl_admm, tmp_path):
    mission, output = write_grid_mission(tmp_path), tmp_path / "plan.json"
    near = yaml.safe_load(mission.read_text()) | {"start": [3.8, 1], "recover": True}
    mission.write_text(yaml.safe_dump(near))
    done = stl_admm("send", mission, "-o", output, *in_namespace("maps"))
    assert done.returncode == 0, done.stderr
    plan = load_plan(output)
    assert plan.recovery > 0 and plan.trajectory(plan.recovery)[0] <= 3.7 + 1e-6
    assert rounds_the_wall(plan.trajectory)


def test_send_keeps_a_proof_to_the_cover_that_it_sent(server, stl_admm, tmp_path):
    mission, output = write_mesh_mission(tmp_path), tmp_path / "plan.json"
    mission.write_text(mission.read_text().replace("F[0,30]", "F[0,3]"))  # enough but for the wall
    assert stl_admm("send", mission, "-o", output, *in_namespace("maps")).returncode == 1
    plan = load_plan(output)
    assert (plan.status, [each.cover_only for each in plan.conflicts]) == ("not_found", [True])
    assert "That holds only for the map's convex cover" in plan.message


def test_the_node_takes_a_map_file(ros, tmp_path):
    goal = mapless_goal(load_scenario(write_mesh_mission(tmp_path)))
    with session(COMMAND, "filed", "-p", f"map_file:={tmp_path / 'rooms.stl'}") as opened:
        assert rounds_the_wall(curve_of(opened.plan(goal)))
        goal.map.workspace = shape_to_message(Box((0, 0, 0), (8, 6, 2.5)))
        goal.map.use_node_map = True
        assert rounds_the_wall(curve_of(opened.plan(goal)))


def test_the_node_does_not_start_without_its_map_file(stl_admm, tmp_path):
    done = stl_admm("serve", *in_namespace("lost"), "-p", f"map_file:={tmp_path / 'lost.ply'}")
    assert done.returncode == 2 and "lost.ply: cannot be read" in done.stderr


def test_the_node_keeps_a_planner_for_its_own_map_and_one_for_the_goals(ros, rooms):
    node = PlannerNode()

    def planner_for(world, on_own_map):
        scenario = dataclasses.replace(rooms, map=world)
        return node._planner_for(Request(scenario, Options(), 0.0, None, None, 0, on_own_map))

    try:
        carried = dataclasses.replace(rooms.map)
        own, other = planner_for(rooms.map, True), planner_for(carried, False)
        assert (own.map, other.map, planner_for(None, False).map) == (rooms.map, carried, None)
        assert planner_for(carried, False) is other
        changed = dataclasses.replace(carried)
        assert planner_for(changed, False) is other and other.map is changed
        assert planner_for(rooms.map, True) is own
    finally:
        node._watch.close()
        node._topics.close()
        for server in node._servers:
            server.destroy()
        node.destroy_node()
