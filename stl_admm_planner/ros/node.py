"""The action server.

One thread spins the node, and it alone ends goals and publishes plans. One worker plans.
"""

import math
import signal
import threading
import time
import traceback
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from nav_msgs.msg import Path
from rcl_interfaces.msg import FloatingPointRange, ParameterDescriptor
from rclpy.action import ActionServer, CancelResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.exceptions import ParameterException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.task import Future
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from stl_admm_planner.action import PlanMission
from stl_admm_planner.errors import InputError
from stl_admm_planner.msg import PolynomialTrajectory
from stl_admm_planner.options import Options
from stl_admm_planner.planner import plan_scenario
from stl_admm_planner.result import Progress
from stl_admm_planner.ros.context import ACTION, LATCHED, POLL, ros_context
from stl_admm_planner.ros.geometry import path_message
from stl_admm_planner.ros.goals import GoalError, options_from_goal, scenario_from_goal
from stl_admm_planner.ros.maps import MapMemory
from stl_admm_planner.ros.markers import plan_markers
from stl_admm_planner.ros.own_map import OwnMap
from stl_admm_planner.ros.results import Result, feedback_from_progress, result_from_plan
from stl_admm_planner.warmup import warm_up

_FEEDBACK_PERIOD = 0.05  # least seconds between two reports of one phase

_Outcome = tuple[Result, Sequence[Any]]  # with a message for each topic, if there is a plan


class PlannerNode(Node):
    """Plans one goal at a time, and publishes each certified plan."""

    def __init__(self) -> None:
        super().__init__("stl_admm_planner")
        about = "The frame of goals, and of all that is published."
        frame = self.declare_parameter(
            "frame_id", "map", ParameterDescriptor(description=about, read_only=True)
        )
        self._declare_seconds("time_limit", Options().time_limit, "For goals that set no limit.")
        self._declare_seconds("path_period", 0.05, "Between the poses of the published path.")
        self._own_map = OwnMap(self, frame.value)
        self._goal_maps = MapMemory()
        self._topics = [
            self.create_publisher(PolynomialTrajectory, "trajectory", LATCHED),
            self.create_publisher(Path, "path", LATCHED),
            self.create_publisher(MarkerArray, "markers", LATCHED),
        ]
        self._worker = ThreadPoolExecutor(max_workers=1, thread_name_prefix="planner")
        self._open_goals: list[ServerGoalHandle] = []
        self._newest: ServerGoalHandle | None = None
        self._stop = threading.Event()  # stops the newest goal; all others are stopped already
        self._closing = False

        log = self.get_logger()
        notice = "Compiling the kernels. This happens once, and takes a while."
        warm_up(lambda: log.info(notice), maps=True)
        self._server = ActionServer(
            self, PlanMission, ACTION, self._execute, cancel_callback=self._cancel
        )
        log.info("Ready for goals.")

    def close(self) -> None:
        """End every open goal, so that no client is left waiting, and then the node."""
        self._closing = True
        self._stop.set()
        while self._open_goals:
            self.executor.spin_once(POLL)
        for _ in range(3):  # results go out in callbacks of their own
            self.executor.spin_once(POLL / 2)
        self._worker.shutdown()
        self._server.destroy()
        self.destroy_node()

    def _declare_seconds(self, name: str, default: float, about: str) -> None:
        span = FloatingPointRange(from_value=0.001, to_value=86_400.0)
        descriptor = ParameterDescriptor(
            description=f"Seconds. {about}", floating_point_range=[span]
        )
        self.declare_parameter(name, default, descriptor)

    def _cancel(self, handle: ServerGoalHandle) -> CancelResponse:
        if handle is self._newest:
            self._stop.set()
        return CancelResponse.ACCEPT

    async def _execute(self, handle: ServerGoalHandle) -> Result:
        self._stop.set()
        self._newest, self._stop = handle, threading.Event()
        if handle.is_cancel_requested or self._closing:
            self._stop.set()
        self._open_goals.append(handle)
        outcome = Future()

        def work(stop: threading.Event) -> None:
            outcome.set_result(self._work(handle, stop))
            self.executor.wake()  # a future that is done does not wake the executor by itself

        self._worker.submit(work, self._stop)
        result, messages = await outcome
        self._open_goals.remove(handle)
        return self._finish(handle, result, messages)

    def _finish(self, handle: ServerGoalHandle, result: Result, messages: Sequence[Any]) -> Result:
        """End a goal. One that was stopped has no plan, even if the worker got to the end."""
        if handle.is_cancel_requested:
            result = Result(error_code=Result.CANCELLED, error_msg="a client cancelled the goal")
        elif self._closing:
            result = Result(error_code=Result.CANCELLED, error_msg="the node is shutting down")
        elif handle is not self._newest:
            result = Result(error_code=Result.REPLACED, error_msg="a newer goal took over")

        if result.error_code == Result.NONE:
            for topic, message in zip(self._topics, messages, strict=True):
                topic.publish(message)
            seconds = result.planning_time.sec + result.planning_time.nanosec / 1e9
            self.get_logger().info(f"Published a certified plan, made in {seconds:.3f} s.")
            handle.succeed()
        else:
            # Behaviour-tree clients never see the result of an aborted goal.
            self.get_logger().warning(f"No plan: {result.error_msg}")
            (handle.canceled if handle.is_cancel_requested else handle.abort)()
        return result

    def _work(self, handle: ServerGoalHandle, stop: threading.Event) -> _Outcome:
        """The worker's job. Whatever goes wrong in it ends only this goal."""
        if stop.is_set():
            return Result(error_code=Result.CANCELLED), ()
        try:
            return self._plan(handle, stop)
        except InputError as error:
            code = error.code if isinstance(error, GoalError) else Result.INVALID_GOAL
            return Result(error_code=code, error_msg=str(error)), ()
        except Exception as error:
            self.get_logger().error(traceback.format_exc())
            message = f"a fault in the planner: {error!r}"
            return Result(error_code=Result.INTERNAL_ERROR, error_msg=message), ()

    def _plan(self, handle: ServerGoalHandle, stop: threading.Event) -> _Outcome:
        goal = handle.request
        frame_id, time_limit, period = (
            self.get_parameter(name).value for name in ("frame_id", "time_limit", "path_period")
        )
        scenario = scenario_from_goal(
            goal,
            frame_id,
            own_map=self._own_map.get,
            memory=self._goal_maps,
            free_threshold=self._own_map.free_threshold,
        )
        height = goal.start[2] if len(goal.start) > scenario.dimension else goal.start_height
        options = options_from_goal(goal, time_limit)
        plan = plan_scenario(scenario, options, progress=_reporter(handle), cancel=stop)
        header = Header(frame_id=frame_id, stamp=goal.header.stamp)
        if not (header.stamp.sec or header.stamp.nanosec):
            header.stamp = self.get_clock().now().to_msg()
        result = result_from_plan(plan, header, height)
        if plan.trajectory is None:
            return result, ()
        path = path_message(plan.trajectory, header, height, period)
        return result, (result.trajectory, path, plan_markers(scenario, plan, path, height))


def _reporter(handle: ServerGoalHandle) -> Callable[[Progress], None]:
    """Publishes the start and first residual of each phase, and the rest at a bounded rate."""
    last_kind, sent = None, -math.inf

    def report(progress: Progress) -> None:
        nonlocal last_kind, sent
        kind = progress.phase, math.isnan(progress.residual)
        if kind != last_kind or time.monotonic() - sent >= _FEEDBACK_PERIOD:
            last_kind, sent = kind, time.monotonic()
            handle.publish_feedback(feedback_from_progress(progress))

    return report


def serve(ros_arguments: Sequence[str] = ()) -> None:
    """Run the node until SIGINT or SIGTERM."""
    with ros_context(ros_arguments):
        try:
            node = PlannerNode()
        except ParameterException as error:
            raise InputError("--ros-args", str(error)) from None
        # Raising in the middle of a callback could leave its goal open, so only note the signal.
        signals = []
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda number, _: signals.append(number))
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        try:
            while not signals:
                executor.spin_once(POLL)
        finally:
            node.close()
