"""The executor's side of `plan_mission`."""

import copy
import time
from collections.abc import Callable
from dataclasses import replace

from action_msgs.msg import GoalStatus
from nav_msgs.msg import Path
from rclpy.action import ActionClient
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.task import Future
from std_msgs.msg import Header

from stl_admm_planner import msg
from stl_admm_planner.action import PlanMission
from stl_admm_planner.errors import InputError
from stl_admm_planner.execution.requests import PlanRequest
from stl_admm_planner.result import Plan
from stl_admm_planner.ros.context import ACTION, LATCHED
from stl_admm_planner.ros.executor_pulse import Pulse
from stl_admm_planner.ros.goals import goal_from_scenario
from stl_admm_planner.ros.lifecycle import ManagedNode
from stl_admm_planner.ros.parameters import declare
from stl_admm_planner.ros.results import Result, plan_from_result
from stl_admm_planner.ros.stamps import stamp_of
from stl_admm_planner.ros.wire import path_bytes, sample_times

PLANS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_PATH_PERIOD = 0.1  # seconds
_SOON = 0.13  # seconds before a plan takes over
_UNHURRIED = 3.0  # real seconds for a plan, if the clock waits for it
_DISCOVERY = 10.0  # real seconds that DDS gets to find the planner, if the clock waits for it
_DELIVERY = 1.0  # seconds that an answer may take, beyond its time limit

Answered = Callable[[PlanRequest, Result], None]
Guarded = Callable[[Callable[[], None]], None]  # runs a job, and deals with its faults


def answer_from_result(result: Result) -> Plan | InputError:
    try:
        return plan_from_result(result)
    except InputError as error:
        return error


class PlannerLink:
    """Has at most one request open.

    Attributes:
        open: The request that awaits its answer.
        is_lockstep: Whether the clock stands still while the setpoints are held back.
    """

    def __init__(self, node: ManagedNode, frame_id: str, guarded: Guarded) -> None:
        about = "Let the planner publish each plan, even one that is never flown."
        self._is_published = declare(node, "publish_plans", False, about)
        about = "Delay setpoints while there is work, for a simulator whose clock waits for them."
        self.is_lockstep = declare(node, "lockstep", False, about)
        self.is_lockstep &= node.get_parameter("use_sim_time").value
        self._node, self._frame_id, self._guarded = node, frame_id, guarded
        about = "The planner's whole namespace, if it is not this node's, such as a team's."
        space = declare(node, "planner_namespace", "", about)
        action = "/" + f"{space}/{ACTION}".lstrip("/").replace("//", "/") if space else ACTION
        try:
            self._client = ActionClient(node, PlanMission, action)
        except ValueError:
            raise InputError("planner_namespace", f"{space!r} is not a ROS namespace") from None
        self._pulse = Pulse(node, action)
        self._plans = node.create_publisher(Result, "plans", PLANS)
        self._path = node.create_publisher(Path, "active_path", LATCHED)
        self.open: PlanRequest | None = None
        self._sent: Future | None = None
        self._due = self._found_by = 0.0  # by time.monotonic

    @property
    def is_present(self) -> bool:
        return not self._pulse.has_stopped and bool(self._client.server_is_ready())

    def expect(self) -> None:
        """A mission begins. Its client may have found the planner before this node has."""
        self._found_by = time.monotonic() + _DISCOVERY

    def is_behind(self, now: float) -> bool:
        """Whether the planner or a plan is needed soon, and by the real clock may yet come."""
        if time.monotonic() < self._found_by:
            if not self._client.server_is_ready():
                return True
            self._found_by = 0.0
        request = self.open
        if request is None or request.scenario.flown is None:
            return False
        return now >= request.time - _SOON and time.monotonic() < self._due

    def ask(self, request: PlanRequest, world: msg.Map, answered: Answered) -> None:
        """`world` is the mission's, so that the planner keeps its own map and the cover of it."""
        goal = goal_from_scenario(replace(request.scenario, map=None), request.options)
        obstacles, goal.map = goal.map.obstacles, copy.copy(world)
        # The request has the executor's predictions, so that the two nodes cannot disagree.
        goal.map.obstacles, goal.ignore_predictions = obstacles, True
        goal.dry_run = not self._is_published
        goal.start_height = request.height if request.scenario.dimension == 2 else 0.0
        if self.is_lockstep:
            goal.options.time_limit = max(goal.options.time_limit, _UNHURRIED)
        if request.scenario.flown is not None:
            goal.header.stamp = stamp_of(request.time)

        def accepted(sent: Future) -> None:
            if sent.result().accepted:
                sent.result().get_result_async().add_done_callback(ended)
            else:
                deliver(Result(error_code=Result.CANCELLED, error_msg="the planner is inactive"))

        def ended(future: Future) -> None:
            if future.result().status == GoalStatus.STATUS_UNKNOWN:
                deliver(Result(error_code=Result.CANCELLED, error_msg="the planner lost the goal"))
            else:
                deliver(future.result().result)

        def deliver(result: Result) -> None:
            if request is self.open:
                self.open = None
                self._guarded(lambda: answered(request, result))

        def report(message: PlanMission.Impl.FeedbackMessage) -> None:
            text = f"Planning: {message.feedback.phase}"
            self._node.get_logger().info(text, throttle_duration_sec=2.0)

        self.open, self._due = request, time.monotonic() + goal.options.time_limit + _DELIVERY
        self._sent = self._client.send_goal_async(goal, report if not goal.flown.segments else None)
        self._sent.add_done_callback(accepted)

    def withdraw(self) -> None:
        """Spare the planner the rest of an open request."""
        self._found_by = 0.0
        if self.open is not None and self._sent is not None:
            self._sent.add_done_callback(_cancel)
        self.open = None

    def show(self, result: Result, taken: tuple[PlanRequest, Plan] | None) -> None:
        """Publish a refusal, or a plan that is being flown, stamped with its start."""
        if taken is not None and (curve := taken[1].trajectory) is not None:
            header = Header(frame_id=self._frame_id, stamp=stamp_of(taken[0].time))
            result.trajectory.header, times = header, sample_times(curve, _PATH_PERIOD)
            self._path.publish(path_bytes(curve, header, taken[0].height, times))
        self._plans.publish(result)

    def close(self) -> None:
        self._client.destroy()


def _cancel(sent: Future) -> None:
    if sent.result().accepted:
        sent.result().cancel_goal_async()
