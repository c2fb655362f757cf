"""Conversions to and from real, serialised messages."""

import math
from functools import reduce

import numpy as np
import pytest
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Header

from stl_admm_planner import msg
from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.shapes import Box, Ellipsoid, Polytope
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.io.shapes import to_plain
from stl_admm_planner.options import Options, Weights
from stl_admm_planner.result import Conflict, Plan, Visit
from stl_admm_planner.ros import geometry, goals, results
from stl_admm_planner.ros.options import options_from_goal
from stl_admm_planner.scenario import Limits, Scenario

HEADER = Header(frame_id="map", stamp=Time(sec=10, nanosec=900_000_000))


def wired(message):
    return deserialize_message(serialize_message(message), type(message))


def mission(dimension=2):
    ones, axes = np.ones(dimension, int), np.eye(dimension)
    return Scenario(
        task="F Küche",
        start=ones.tolist(),
        start_velocity=0.5 * ones,
        goal=8 * ones,
        regions={"Küche": Ellipsoid(8 * ones, ones.cumsum() / 2), "B": Box(ones, 2 * ones)},
        workspace=Box(0 * ones, 10 * ones),
        obstacles=[Polytope([*axes, *-axes], [*(5 * ones), *(-3 * ones)])],
        free=[Box(0 * ones, 9 * ones)],
        horizon=30,
        radius=0.25,
        limits=Limits(velocity=3, acceleration=(2 * ones).tolist()),
        robustness="temporal",
    )


def plan(dimension=2):
    points = np.random.default_rng(0).uniform(0, 9, (2, 6, dimension))
    return Plan(
        status="success",
        trajectory=Trajectory(points, [1, 0.25]),
        spatial_robustness=math.inf,
        temporal_robustness=0.5,
        cost=3.0,
        iterations=40,
        visits=(Visit("B", 0.5, math.inf),),
        corridor=(mission(dimension).workspace,),
        timing={"total": 1.5, "map": 0.25},
        warnings=("Mind the gap.", "And the step."),
    )


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_scenario_and_its_options_survive_a_goal(dimension):
    weights = Weights(time=2, jerk=0)
    options = Options(
        cover="boxes",
        degree=7,
        segments=9,
        init="line",
        time_limit=4,
        weights=weights,
        robustness_weight=3,
        primal_tolerance=0.5,
        dual_tolerance=0.25,
        max_iterations=7,
    )
    goal = wired(goals.goal_from_scenario(mission(dimension), options))
    assert to_plain(goals.scenario_from_goal(goal, "map")) == to_plain(mission(dimension))
    assert options_from_goal(goal, 99) == options


def test_an_untouched_goal_has_the_default_options():
    assert options_from_goal(wired(goals.Goal()), 99) == Options(time_limit=99)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_plan_survives_a_result(dimension):
    result = wired(results.result_from_plan(plan(dimension), HEADER, 1.5))
    assert to_plain(results.plan_from_result(result)) == to_plain(plan(dimension))
    assert (result.trajectory.segments[1].control_points[2].z == 1.5) == (dimension == 2)


@pytest.mark.parametrize("status", ["infeasible", "not_found", "timeout", "cancelled"])
def test_each_status_has_its_error_code(status):
    result = results.result_from_plan(Plan(status=status, message="why"), HEADER)
    assert result.error_code == getattr(result, status.upper())
    assert results.plan_from_result(result).status == status


def test_a_result_carries_its_conflicts():
    conflicts = (Conflict(("F A", "G !A"), "why", "how", cover_only=True),)
    result = results.result_from_plan(Plan(status="infeasible", conflicts=conflicts), HEADER)
    assert results.plan_from_result(result).conflicts == conflicts


def test_the_forms_that_only_clients_write():
    corners = [Point(x=0.0, y=0.0), Point(x=2.0, y=0.0), Point(x=0.0, y=2.0)]
    for shape, bounds in (
        (msg.Shape(vertices=corners), [[0, 0], [2, 2]]),
        (msg.Shape(vertices=[*corners, Point(z=2.0)]), [[0, 0, 0], [2, 2, 2]]),
        (msg.Shape(center=[1.0, 1.0], radii=[1.0]), [[0, 0], [2, 2]]),
    ):
        np.testing.assert_allclose(
            geometry.shape_from_message(shape, "").bounds(), bounds, atol=1e-9
        )


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("map.grid.data", [0], "^map.grid: has 1 cells, not 0 x 0"),
        ("map.grid.info.width", 5, "^map.grid: "),
        ("map.cloud.data", [0], "^map.cloud: has 1 bytes"),
        ("map.resolution", 0.1, "^map.resolution: is for a cloud"),
        ("map.unknown_is_free", True, "^map.unknown_is_free: is for a map"),
        ("map.use_node_map", True, "the node has no map"),
        ("start_from_odometry", True, "^start: comes from odometry"),
        ("flown.segments", [msg.PolynomialSegment()], "^flown: its segments need"),
        ("warm_start.header.frame_id", "odom", "^warm_start: the frame is 'odom'"),
        ("header.frame_id", "odom", "is 'odom', but the node plans in 'map'"),
        ("start_height", math.nan, "^start_height: "),
        ("robustness", 7, r"^robustness: must be one of 0 \(none\)"),
        ("map", msg.Map(), "the node has no map"),
        ("map.workspace.radii", [1.0], "^workspace: a shape is"),
        ("map.obstacles", [msg.Shape()], r"^obstacles\[0\]: a shape is"),
        (
            "regions",
            [msg.Region(name="A", shape=msg.Shape(min=[0.0] * 2, max=[1.0] * 2))] * 2,
            "repeated",
        ),
    ],
)
def test_no_field_is_ignored(field, value, message):
    goal = goals.goal_from_scenario(mission())
    *parents, name = field.split(".")
    setattr(reduce(getattr, parents, goal), name, value)
    with pytest.raises(InputError, match=message):
        goals.scenario_from_goal(wired(goal), "map")
