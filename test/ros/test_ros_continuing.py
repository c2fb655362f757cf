"""Continuing a mission through the action, over real DDS."""

from dataclasses import replace

import numpy as np
import pytest
from builtin_interfaces.msg import Time
from live_server import COMMAND, in_namespace, session
from std_msgs.msg import Header

from stl_admm_planner import Box, Limits, Options, Scenario, Trajectory, certify
from stl_admm_planner.action import PlanMission
from stl_admm_planner.io.scenario_file import save_scenario
from stl_admm_planner.msg import PolynomialSegment, PolynomialTrajectory
from stl_admm_planner.ros.geometry import trajectory_to_message
from stl_admm_planner.ros.goals import goal_from_scenario
from stl_admm_planner.ros.results import plan_from_result

ROOM = Scenario(
    task="F[0,10] A & F[0,40] B & G (y <= 11)",
    start=(1, 1),
    workspace=Box((0, 0), (12, 12)),
    regions={"A": Box((8, 0), (10, 2)), "B": Box((1, 8), (3, 10))},
    limits=Limits(velocity=2, acceleration=1),
)
WAITED = replace(ROOM, flown=Trajectory([[(1, 1), (1, 1)]], [2]))


@pytest.fixture(scope="module")
def live(ros):
    with session(COMMAND, "continuing") as opened:
        yield opened


@pytest.mark.parametrize("odometry", [False, True])
def test_only_what_is_owed_is_planned_from_where_the_track_ends(live, odometry):
    first = plan_from_result(live.plan(goal_from_scenario(ROOM)).result)
    earlier, now = first.trajectory, round(first.visits[0].leave + 1, 1)
    state = [earlier(now, order) for order in range(3)]
    rest = replace(
        ROOM, flown=earlier.before(now), start=state[0], start_velocity=state[1],
        start_acceleration=state[2],
    )  # fmt: skip
    goal = goal_from_scenario(rest, Options(warm_start=earlier))
    assert len(goal.warm_start.segments) == len(earlier.durations)
    if odometry:  # a 3-D polyline, for a 2-D mission
        points = earlier(np.linspace(0, now, 401))
        lines = np.stack([points[:-1], points[1:]], axis=1)
        rest = replace(rest, flown=Trajectory(lines, [now / 400] * 400))
        goal.flown = trajectory_to_message(rest.flown, Header(), height=1.2)
        goal.flown.dimension = 3
    goal.flown.header.stamp = Time(sec=1000)
    result = live.plan(goal).result
    second = plan_from_result(result)
    assert [visit.region for visit in second.visits] == ["B"], second.message
    assert not certify(rest, second.trajectory).faults
    assert certify(ROOM, rest.flown.then(second.trajectory)).spatial > 0
    for order in range(3):
        assert second.trajectory(0, order) == pytest.approx(state[order], abs=1e-7)
    stamp = result.trajectory.header.stamp
    assert stamp.sec + stamp.nanosec / 1e9 == pytest.approx(1000 + now, abs=1e-6)
    assert live.latched(PolynomialTrajectory, "trajectory").header.stamp == stamp


def test_a_deadline_that_has_passed_gives_no_plan(live):
    late = replace(ROOM, flown=Trajectory([[(1, 1), (1, 1)]], [11]))
    assert plan_from_result(live.plan(goal_from_scenario(late)).result).trajectory is None


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda goal: setattr(goal, "start", [1.0, 2.0]), "flown: ends 1 m from the start"),
        (lambda goal: setattr(goal.header.stamp, "sec", 13), "header.stamp: is 1 s after"),
        (lambda goal: setattr(goal.flown.header, "frame_id", "odom"), "flown: the frame is"),
        (lambda goal: setattr(goal.flown, "dimension", 7), "flown: is 7-D"),
        (lambda goal: setattr(goal.flown.segments[0], "duration", np.nan), "flown: each segment"),
        (lambda goal: setattr(goal.flown.segments[0], "duration", 1e11), "flown: ends at a time"),
        (lambda goal: goal.flown.segments.append(PolynomialSegment()), "flown: its segments"),
        (lambda goal: goal.warm_start.segments.append(PolynomialSegment()), "warm_start: its"),
    ],
)
def test_a_bad_track_is_refused_by_name(live, spoil, message):
    goal = goal_from_scenario(WAITED)
    goal.flown.header.stamp = Time(sec=10)
    spoil(goal)
    result = live.plan(goal).result
    assert result.error_code in (PlanMission.Result.INVALID_GOAL, PlanMission.Result.WRONG_FRAME)
    assert result.error_msg.startswith(message)


def test_send_carries_a_files_track(live, stl_admm, tmp_path):
    file, out = tmp_path / "rest.yaml", tmp_path / "plan.json"
    save_scenario(replace(WAITED, task="F[0,1] (x < 2) & G[2,3] (x < 2) & F[0,9] A"), file)
    assert stl_admm("send", file, "-o", out, *in_namespace("continuing")).returncode == 0
    assert stl_admm("check", file, out).returncode == 0
