"""How the node reads a goal: against the clock, and with advice on its own map and settings."""

import dataclasses
import threading

import numpy as np
import pytest
from builtin_interfaces.msg import Time
from live_server import STAGED, STLCG, session, staging
from map_goals import cloud_of, curve_of, mapless_goal
from nav_msgs.msg import OccupancyGrid
from rcl_interfaces.msg import Log
from small_maps import rounds_the_wall, write_grid_mission
from std_msgs.msg import Header

from stl_admm_planner import Box, Options, Trajectory, load_scenario
from stl_admm_planner.api import plan as plan_scenario
from stl_admm_planner.geometry.frames import Frame
from stl_admm_planner.planning.budget import Stopped
from stl_admm_planner.ros.context import LATCHED
from stl_admm_planner.ros.frames import link_of
from stl_admm_planner.ros.geometry import shape_to_message, trajectory_to_message
from stl_admm_planner.ros.goal_clock import GoalClock
from stl_admm_planner.ros.goals import goal_from_scenario, scenario_from_goal
from stl_admm_planner.ros.maps import grid_to_message
from stl_admm_planner.ros.markers import MissionMarkers
from stl_admm_planner.ros.results import Result, plan_from_result
from stl_admm_planner.ros.tf_message import tf_message_type

FENCE = shape_to_message(Box((0, 0), (8, 6)))


@pytest.fixture(scope="module")
def rooms(tmp_path_factory):
    return load_scenario(write_grid_mission(tmp_path_factory.mktemp("rooms")))


@pytest.fixture(scope="module")
def bare(ros):
    """A node that never gets a map."""
    with session(STAGED, "bare") as opened:
        yield opened


@pytest.fixture(scope="module")
def mapped(ros, rooms):
    """A node whose map is the two rooms, with a cost of 40 in the corner by the origin."""
    with session(STAGED, "mapped") as opened:
        topic = opened.node.create_publisher(OccupancyGrid, "map", LATCHED)
        topic.publish(with_cost(rooms, np.s_[:5, :5]))
        opened.until(lambda: opened.plan(mapless_goal(rooms)).result.error_code != Result.NO_MAP)
        yield opened


def with_cost(scenario, cells):
    message = grid_to_message(scenario.map)
    np.asarray(message.data).reshape(scenario.map.blocked.shape)[cells] = 40
    return message


def test_a_geofence_that_turns_the_map_off_is_warned_of(mapped, bare, rooms):
    logged = []
    mapped.node.create_subscription(Log, "/rosout", logged.append, 100)
    goal = mapless_goal(rooms)
    goal.map.workspace = FENCE
    answer = mapped.plan(goal)
    assert not rounds_the_wall(curve_of(answer))
    warning = (
        "map.workspace turns off the node's map, /mapped/map, so a plan may cross its walls. "
        "To keep clear of them, set map.use_node_map as well."
    )
    assert plan_from_result(answer.result).warnings == (warning,)
    mapped.until(lambda: mapped.plan(goal) and warning in [each.msg for each in logged])
    assert not bare.plan(goal).result.warnings

    goal.map.use_node_map = True
    goal.map.obstacles = [shape_to_message(Box((3, 4), (5, 5)))]
    answer = mapped.plan(goal)
    curve = curve_of(answer)
    assert rounds_the_wall(curve) and not answer.result.warnings
    assert 5.2 <= curve(np.linspace(0, curve.duration, 500))[:, 1].max() <= 5.8


@pytest.mark.parametrize(
    ("field", "remedy"), [("free", "as well"), ("grid", "in place of map.grid")]
)
def test_other_goals_that_turn_the_map_off_are_warned_of(mapped, rooms, field, remedy):
    goal = mapless_goal(rooms)
    setattr(goal.map, field, {"free": [FENCE], "grid": grid_to_message(rooms.map)}[field])
    (warning,) = mapped.plan(goal).result.warnings
    assert warning.startswith(f"map.{field} turns off") and warning.endswith(f"{remedy}.")


@pytest.mark.parametrize(
    ("start", "is_cost"),
    [((0.3, 0.3), True), ((0.6, 0.3), True), ((4, 1), False), ((-5, 1), False)],
)
def test_a_start_blocked_by_cost_names_free_threshold(mapped, rooms, start, is_cost):
    result = mapped.plan(mapless_goal(dataclasses.replace(rooms, start=start))).result
    assert result.error_code == Result.INVALID_GOAL and result.error_msg.startswith("start: ")
    assert ("cost up to 40, and the node's free_threshold is 0" in result.error_msg) == is_cost


def test_a_way_blocked_by_cost_names_free_threshold(bare, rooms):
    goal = goal_from_scenario(rooms)
    goal.map.grid = with_cost(rooms, np.s_[40:, 39:41])
    result = bare.plan(goal).result
    assert result.error_code in (Result.INFEASIBLE, Result.NOT_FOUND)
    assert "40 blocked cells cost less than 100, and the node's free_threshold" in result.error_msg
    cells = np.asarray(goal.map.grid.data)
    cells[cells == 40] = 100
    assert "free_threshold" not in bare.plan(goal).result.error_msg


def test_a_map_that_never_came_names_its_topic_and_publisher(bare, rooms):
    goal = mapless_goal(rooms)
    goal.options.time_limit = 2.0
    result = bare.plan(goal).result
    assert result.error_code == Result.NO_MAP
    assert "/bare/map, which it reads as nav_msgs/msg/OccupancyGrid" in result.error_msg
    assert "It has no publisher" in result.error_msg
    topic = bare.node.create_publisher(OccupancyGrid, "map", 1)
    bare.until(lambda: "the node tester is volatile" in bare.plan(goal).result.error_msg)
    bare.node.destroy_publisher(topic)


def test_a_goal_waits_for_a_map_and_a_transform_whose_publishers_it_has_not_found(ros, rooms):
    with session(STAGED, "early") as opened:
        _, outcome, feedback = opened.start(mapless_goal(rooms))
        opened.until(lambda: feedback or outcome.done())
        grid = grid_to_message(rooms.map)
        grid.header.frame_id = "survey"
        opened.node.create_publisher(OccupancyGrid, "map", LATCHED).publish(grid)
        heard = len(feedback)
        opened.until(lambda: len(feedback) > heard or outcome.done())
        static = opened.node.create_publisher(tf_message_type(), "/tf_static", LATCHED)
        static.publish(tf_message_type()(transforms=[link_of("map", "survey", Frame(), Time())]))
        answer = opened.answer(outcome)
        opened.node.destroy_publisher(static)
    assert rounds_the_wall(curve_of(answer))


def test_reading_ends_at_the_time_limit(bare):
    goal = goal_from_scenario(staging("Endless"), Options(time_limit=0.25))
    plan = plan_from_result(bare.plan(goal).result)
    assert plan.status == "timeout" and plan.timing["read"] >= 0.25
    assert plan.message.endswith("limit of 0.25 s. The goal and its map were still being read.")


def test_reading_can_be_cancelled(bare):
    goal = goal_from_scenario(staging("Endless"), Options(time_limit=np.inf))
    handle, outcome, feedback = bare.start(goal)
    bare.until(lambda: len(feedback) > 1)
    handle.cancel_goal_async()
    assert bare.answer(outcome).result.error_code == Result.CANCELLED


def test_reading_counts_in_planning_time(bare):
    plan = plan_from_result(bare.plan(goal_from_scenario(staging("Slow"))).result)
    total = plan.timing.pop("total")
    assert plan.status == "success" and plan.timing["read"] >= 1
    assert total == pytest.approx(sum(plan.timing.values()))


def test_the_planner_gets_the_time_that_is_left_and_a_timeout_names_the_whole():
    clock = GoalClock(600.0, threading.Event())
    clock.read(lambda _: clock.stop.wait(0.01))
    assert clock.left <= 599.99
    clock._reading = 600 - 1e-9
    plan = clock.with_reading(plan_scenario(STLCG, Options(time_limit=clock.left)))
    assert plan.status == "timeout" and "time limit of 600 s" in plan.message


def test_drawing_the_regions_can_be_cancelled():
    clock = GoalClock(600.0, threading.Event())

    def draw(_):
        clock.stop.set()
        MissionMarkers(STLCG, "map", 0.0, clock.check)

    assert plan_scenario(STLCG, progress=draw).status == "cancelled"


@pytest.mark.parametrize("part", ["regions", "obstacles", "flown", "cloud"])
def test_each_long_part_of_a_goal_stops_when_told(part):
    goal, box = goal_from_scenario(STLCG), Box((0, 0), (1, 1))
    if part == "regions":
        goal = goal_from_scenario(
            dataclasses.replace(STLCG, regions={f"R{i}": box for i in range(30)})
        )
    elif part == "obstacles":
        goal.map.obstacles = [shape_to_message(box)] * 30
    elif part == "flown":
        goal.flown = trajectory_to_message(Trajectory(np.zeros((30, 2, 2)), [1] * 30), Header())
    else:
        goal.map.cloud = cloud_of(np.zeros((3_000_000, 3)))
    allowed = iter(range(20))

    def check():
        if next(allowed, None) is None:
            raise Stopped("cancelled")

    with pytest.raises(Stopped):
        scenario_from_goal(goal, "map", check=check)
