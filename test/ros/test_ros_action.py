"""The action and its topics, over real DDS, with the server in another process."""

import dataclasses
import shlex
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import yaml
from action_msgs.msg import GoalStatus
from builtin_interfaces.msg import Time
from live_server import (
    COMMAND,
    GIVE_UP,
    ROOT,
    STAGED,
    STLCG,
    in_namespace,
    running,
    session,
    staging,
)
from nav_msgs.msg import Path as PathMessage
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python
from visualization_msgs.msg import MarkerArray

from stl_admm_planner import msg
from stl_admm_planner.action import PlanMission
from stl_admm_planner.api import plan as plan_scenario
from stl_admm_planner.certificate import certify
from stl_admm_planner.io.plan_file import load_plan
from stl_admm_planner.io.scenario_file import load_scenario, save_scenario
from stl_admm_planner.msg import Map, Options, PolynomialTrajectory
from stl_admm_planner.ros.context import ACTION, LATCHED
from stl_admm_planner.ros.geometry import trajectory_from_message
from stl_admm_planner.ros.goals import goal_from_scenario

Result = PlanMission.Result


pytestmark = pytest.mark.usefixtures("ros")


@pytest.fixture(scope="module")
def plain(ros):
    with session(COMMAND, "plain") as opened:
        yield opened


@pytest.fixture(scope="module")
def staged(ros):
    with session(STAGED, "staged", "-p", "frame_id:=cave") as opened:
        yield opened


def test_a_benchmark_comes_back_certified_and_stays_latched(plain):
    scenario = dataclasses.replace(STLCG, robustness="spatial")
    goal = goal_from_scenario(scenario)
    goal.start_height, goal.header.stamp = 1.5, Time(sec=1234)
    answer = plain.plan(goal)
    result = answer.result
    assert (answer.status, result.error_code) == (GoalStatus.STATUS_SUCCEEDED, Result.NONE)
    curve = trajectory_from_message(result.trajectory)
    assert certify(scenario, curve).faults == ()
    assert result.spatial_robustness == pytest.approx(0.2, abs=0.005)
    assert {visit.region for visit in result.visits} == {"R", "G"}
    assert result.planning_time.sec + result.planning_time.nanosec > 0
    assert (result.trajectory.header.frame_id, result.trajectory.header.stamp.sec) == ("map", 1234)

    # These subscribe only now, after the plan was published.
    assert plain.latched(PolynomialTrajectory, "trajectory") == result.trajectory
    end = plain.latched(PathMessage, "path").poses[-1].pose.position
    assert [end.x, end.y, end.z] == pytest.approx([*curve(curve.duration), 1.5])
    markers = plain.latched(MarkerArray, "markers").markers
    assert {"corridor", "regions", "labels", "path"} <= {marker.ns for marker in markers}


def test_the_node_keeps_serving_after_goals_without_a_plan(plain):
    for field, value, code, message in (
        ("task", "F[0,5 R", Result.INVALID_GOAL, "^"),
        ("task", "F Rr", Result.INVALID_GOAL, "Rr"),
        ("start", [9.0, 9.0], Result.INVALID_GOAL, "start: "),
        ("radius", float("nan"), Result.INVALID_GOAL, "radius: "),
        ("map", Map(), Result.NO_MAP, "map: "),
        ("options", Options(time_limit=1e-9), Result.TIMEOUT, "time limit"),
    ):
        goal = goal_from_scenario(STLCG)
        setattr(goal, field, value)
        answer = plain.plan(goal)
        assert (answer.status, answer.result.error_code) == (GoalStatus.STATUS_ABORTED, code)
        assert message in answer.result.error_msg
        assert not answer.result.trajectory.segments
    impossible = goal_from_scenario(dataclasses.replace(STLCG, task="G[1,5] R & G[2,6] G"))
    result = plain.plan(impossible).result
    (conflict,) = result.conflicts
    assert (result.error_code, conflict.parts) == (Result.INFEASIBLE, ["G[1,5] R", "G[2,6] G"])
    assert conflict.cause in result.error_msg and not conflict.cover_only
    assert plain.plan(goal_from_scenario(STLCG)).status == GoalStatus.STATUS_SUCCEEDED


def test_the_manual_s_client(plain):
    code = (ROOT / "docs" / "ros.md").read_text().split("```python\n")[1].split("```")[0]
    command = [sys.executable, "-c", code, *in_namespace("plain")]
    printed = subprocess.check_output(command, cwd=ROOT, text=True, timeout=GIVE_UP)
    assert printed.startswith("velocity after 1 s: [")


def filled(message, values):
    """Fill a message from YAML, as `ros2 action send_goal` does."""
    for name, slot in zip(message.get_fields_and_field_types(), message.SLOT_TYPES, strict=True):
        if (value := values.pop(name, None)) is None:
            continue
        if isinstance(value, dict):
            value = filled(getattr(message, name), value)
        elif isinstance(value, list) and isinstance(value[0], dict):
            kind = getattr(msg, slot.value_type.name)
            value = [filled(kind(), each) for each in value]
        elif isinstance(value, list):
            value = [float(each) for each in value]
        setattr(message, name, value)
    assert not values, "these are not fields"
    return message


def test_the_manual_s_send_goal(plain):
    blocks = (ROOT / "docs" / "ros.md").read_text().split("```")
    (command,) = (
        each for each in blocks if each.startswith("sh\nros2 action send_goal --feedback")
    )
    *_, action, kind, text = shlex.split(command)
    assert (action, kind) == (f"/{ACTION}", "stl_admm_planner/action/PlanMission")
    answer = plain.plan(filled(PlanMission.Goal(), yaml.safe_load(text)))
    assert answer.status == GoalStatus.STATUS_SUCCEEDED, answer.result.error_msg
    assert [visit.region for visit in answer.result.visits] == ["Dock"]


def test_the_parameter_file_holds_the_defaults(plain):
    (section,) = yaml.safe_load((ROOT / "config" / "planner.yaml").read_text()).values()
    expected = section["ros__parameters"]
    client = plain.node.create_client(GetParameters, "stl_admm_planner/get_parameters")
    plain.until(client.service_is_ready)
    values = plain.answer(client.call_async(GetParameters.Request(names=list(expected)))).values
    assert [parameter_value_to_python(value) for value in values] == list(expected.values())


def test_a_goal_in_another_frame_is_refused(staged):
    goal = goal_from_scenario(STLCG)
    goal.header.frame_id = "map"
    assert staged.plan(goal).result.error_code == Result.WRONG_FRAME
    goal.header.frame_id = "cave"
    assert staged.plan(goal).result.trajectory.header.frame_id == "cave"


def test_feedback_follows_the_solver(staged):
    _, _, feedback = staged.hold("spatial")
    assert feedback.phase == "admm"
    assert feedback.iteration > 0
    assert np.isfinite([feedback.residual, feedback.robustness]).all()


def test_a_cancelled_goal_publishes_nothing(staged):
    before = staged.plan(goal_from_scenario(STLCG)).result.trajectory
    handle, outcome, _ = staged.hold()
    assert staged.answer(handle.cancel_goal_async()).goals_canceling
    answer = staged.answer(outcome)
    assert answer.status == GoalStatus.STATUS_CANCELED
    assert answer.result.error_code == Result.CANCELLED
    assert staged.latched(PolynomialTrajectory, "trajectory") == before


def test_the_newest_goal_takes_over(staged):
    outcomes = [staged.hold()[1], staged.start(goal_from_scenario(staging("Hold")))[1]]
    newest = staged.plan(goal_from_scenario(STLCG))
    assert newest.status == GoalStatus.STATUS_SUCCEEDED
    for old in map(staged.answer, outcomes):
        assert (old.status, old.result.error_code) == (GoalStatus.STATUS_ABORTED, Result.REPLACED)
    assert staged.latched(PolynomialTrajectory, "trajectory") == newest.result.trajectory


def test_a_result_is_not_kept_for_long(plain):
    """It would keep its goal's map in memory. `until` gives up before Jazzy's default of 900 s."""
    handle, outcome, _ = plain.start(goal_from_scenario(STLCG))
    assert plain.answer(outcome).status == GoalStatus.STATUS_SUCCEEDED

    def is_forgotten():
        time.sleep(0.5)
        return plain.answer(handle.get_result_async()).status == GoalStatus.STATUS_UNKNOWN

    plain.until(is_forgotten)


def test_a_fault_in_the_worker_ends_only_its_goal(staged):
    before = staged.plan(goal_from_scenario(STLCG)).result.trajectory
    answer = staged.plan(goal_from_scenario(staging("Crash")))
    result = answer.result
    assert (answer.status, result.error_code) == (GoalStatus.STATUS_ABORTED, Result.INTERNAL_ERROR)
    assert staged.latched(PolynomialTrajectory, "trajectory") == before
    assert result.error_msg == "a fault in the planner; the node's log has the details"
    assert staged.plan(goal_from_scenario(STLCG)).status == GoalStatus.STATUS_SUCCEEDED


def test_ctrl_c_in_mid_plan_ends_the_goal_and_then_the_server():
    with session(STAGED, "stopped") as opened:
        _, outcome, _ = opened.hold()
        opened.server.send_signal(signal.SIGINT)
        assert opened.answer(outcome).result.error_msg == "the node is shutting down"
        assert opened.server.wait(GIVE_UP) == 0


def test_send_waits_for_the_server_and_gets_what_plan_gets(examples, tmp_path):
    scenario, output = examples / "deliver.yaml", tmp_path / "plan.json"
    with (
        running(*COMMAND, "send", scenario, "-o", output, *in_namespace("late")) as sender,
        session(COMMAND, "late", "--params-file", ROOT / "config" / "planner.yaml"),
    ):
        assert sender.wait(GIVE_UP) == 0
    sent, local = load_plan(output), plan_scenario(load_scenario(scenario))
    np.testing.assert_array_equal(sent.trajectory.control_points, local.trajectory.control_points)
    assert sent.visits == local.visits


def test_ctrl_c_in_send_cancels_its_goal(staged, tmp_path):
    save_scenario(staging("Hold"), tmp_path / "held.yaml")
    staged.plan(goal_from_scenario(STLCG))  # ends any goal that is still held
    feedback, statuses = [], {}
    staged.node.create_subscription(
        PlanMission.Impl.FeedbackMessage, "plan_mission/_action/feedback", feedback.append, 1
    )
    staged.node.create_subscription(
        PlanMission.Impl.GoalStatusMessage,
        "plan_mission/_action/status",
        lambda m: statuses.update(
            {bytes(s.goal_info.goal_id.uuid): s.status for s in m.status_list}
        ),
        LATCHED,
    )
    with running(*COMMAND, "send", tmp_path / "held.yaml", *in_namespace("staged")) as sender:
        staged.until(lambda: feedback)
        sender.send_signal(signal.SIGINT)
        assert sender.wait(GIVE_UP) == 130
    goal_id = bytes(feedback[0].goal_id.uuid)
    staged.until(lambda: statuses.get(goal_id) == GoalStatus.STATUS_CANCELED)


def test_send_gives_up_without_a_server(stl_admm, examples):
    done = stl_admm("send", examples / "stlcg.yaml", "--wait", 0, *in_namespace("nobody"))
    assert done.returncode == 1
    assert "no server on /nobody/plan_mission" in done.stderr


def test_ros_starts_where_no_log_can_be_written(plain, stl_admm, examples, tmp_path, monkeypatch):
    (tmp_path / "file").touch()  # not even root can make a folder in a file
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "file" / "log"))
    done = stl_admm("send", examples / "stlcg.yaml", *in_namespace("plain"))
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("-p time_limit:=-1.0", "time_limit must be a number with a decimal point, from 0.001 to"),
        ("-p free_threshold:=0.5", "free_threshold must be a whole number, from 0 to 99"),
        ("--nonsense", "ROS did not start with `--ros-args --nonsense`. Write -p NAME:=VALUE"),
        ("-r x", "ROS did not start with `--ros-args -r x`. Write -p NAME:=VALUE"),
    ],
)
def test_bad_ros_arguments_exit_2(stl_admm, arguments, cause):
    done = stl_admm("serve", "--ros-args", *arguments.split())
    assert done.returncode == 2 and f"error: --ros-args: {cause}" in done.stderr
