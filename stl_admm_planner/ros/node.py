"""The action server.

One thread spins the node, and it alone ends goals and publishes plans. One worker plans.
"""

import gc
import sys
import threading
import traceback
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from rclpy.action import ActionServer, CancelResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.task import Future
from std_msgs.msg import Header

from stl_admm_planner.action import PlanMission
from stl_admm_planner.errors import InputError
from stl_admm_planner.options import Options
from stl_admm_planner.planner import Planner
from stl_admm_planner.planning.budget import Stopped
from stl_admm_planner.planning.warmup import warm_up
from stl_admm_planner.result import COMPILING, Progress
from stl_admm_planner.ros.advice import explain_failure, explain_refusal, unused_map_warnings
from stl_admm_planner.ros.context import ACTION, POLL, noted_signals, ros_context
from stl_admm_planner.ros.feedback import PERIOD, Reporter
from stl_admm_planner.ros.goal_clock import GoalClock
from stl_admm_planner.ros.malloc import trim_heap
from stl_admm_planner.ros.odometry import LatestOdometry
from stl_admm_planner.ros.own_map import OwnMap
from stl_admm_planner.ros.parameters import SECONDS, declare
from stl_admm_planner.ros.reading import GoalReader, Request
from stl_admm_planner.ros.refusals import GoalError
from stl_admm_planner.ros.results import Result, result_from_plan
from stl_admm_planner.ros.topics import Topics

# Answering a goal gives up the GIL several times, and waits this long each time to get it back.
_SWITCH_INTERVAL = 0.001  # seconds
# Each kept result keeps its goal, map and all. Before Kilted, rclpy's default is 900.
_RESULT_TIMEOUT = 10  # seconds

_Outcome = tuple[Result, dict[str, Any]]  # with a message for each topic, if there is a plan


class PlannerNode(Node):
    """Plans one goal at a time, and publishes each certified plan."""

    def __init__(self) -> None:
        super().__init__("stl_admm_planner")
        about = "The frame of goals, and of all that is published."
        self._frame_id = declare(self, "frame_id", "map", about)
        if not self._frame_id:
            raise InputError("frame_id", "must not be empty")
        about = "Seconds of wall-clock time, for goals that set no limit."
        declare(self, "time_limit", Options().time_limit, about, span=SECONDS, read_only=False)
        self._own_map = OwnMap(self, self._frame_id)
        odometry = LatestOdometry(self, self._frame_id)
        self._reader = GoalReader(self._frame_id, self._own_map, odometry)
        self._topics = Topics(self, self._frame_id, self._own_map.from_file)
        # For its own map and for the last that a goal carried, so that neither ousts the other.
        self._planners = {True: Planner(self._own_map.from_file), False: Planner()}
        self._worker = ThreadPoolExecutor(max_workers=1, thread_name_prefix="planner")
        self._open_goals: list[Reporter] = []
        self._newest: ServerGoalHandle | None = None
        self._stop = threading.Event()  # stops the newest goal; all others are stopped already
        self._closing = False

        log = self.get_logger()
        warm_up(lambda: log.info(COMPILING), maps=True)
        # Simulated time may stand still while the planner works.
        self.create_timer(
            PERIOD, self._break_silence, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )
        self._server = ActionServer(
            self,
            PlanMission,
            ACTION,
            self._execute,
            cancel_callback=self._cancel,
            result_timeout=_RESULT_TIMEOUT,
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
        self._topics.close()
        self._server.destroy()
        self.destroy_node()

    def _break_silence(self) -> None:
        for reporter in self._open_goals:
            reporter.break_silence()

    def _cancel(self, handle: ServerGoalHandle) -> CancelResponse:
        if handle is self._newest:
            self._stop.set()
        return CancelResponse.ACCEPT

    async def _execute(self, handle: ServerGoalHandle) -> Result:
        self._stop.set()
        self._newest, self._stop = handle, threading.Event()
        if handle.is_cancel_requested or self._closing:
            self._stop.set()
        reporter, outcome = Reporter(handle), Future()
        self._open_goals.append(reporter)

        def work(stop: threading.Event) -> None:
            outcome.set_result(self._work(handle.request, reporter, stop))
            self.executor.wake()  # a future that is done does not wake the executor by itself
            if not stop.is_set():  # or else a newer goal may be waiting
                trim_heap()

        self._worker.submit(work, self._stop)
        result, messages = await outcome
        self._open_goals.remove(reporter)
        return self._finish(handle, result, messages)

    def _finish(self, handle: ServerGoalHandle, result: Result, messages: dict[str, Any]) -> Result:
        """End a goal. One that was stopped has no plan, even if the worker got to the end."""
        if handle.is_cancel_requested:
            result = Result(error_code=Result.CANCELLED, error_msg="a client cancelled the goal")
        elif self._closing:
            result = Result(error_code=Result.CANCELLED, error_msg="the node is shutting down")
        elif handle is not self._newest:
            result = Result(error_code=Result.REPLACED, error_msg="a newer goal took over")

        for warning in result.warnings:
            self.get_logger().warning(warning)
        if result.error_code == Result.NONE:
            self._topics.publish(messages)
            seconds = result.planning_time.sec + result.planning_time.nanosec / 1e9
            self.get_logger().info(f"Published a certified plan, made in {seconds:.3f} s.")
            handle.succeed()
        else:
            if handle is self._newest:  # or else the markers are a newer goal's
                self._topics.show_no_plan()
            # Behaviour-tree clients never see the result of an aborted goal.
            self.get_logger().warning(f"No plan: {result.error_msg}")
            (handle.canceled if handle.is_cancel_requested else handle.abort)()
        return result

    def _work(self, goal: PlanMission.Goal, reporter: Reporter, stop: threading.Event) -> _Outcome:
        """The worker's job. Whatever goes wrong in it ends only this goal."""
        self._topics.begin()
        if stop.is_set():
            return Result(error_code=Result.CANCELLED), {}
        try:
            return self._plan(goal, reporter, stop)
        except InputError as error:
            code = error.code if isinstance(error, GoalError) else Result.INVALID_GOAL
            return Result(error_code=code, error_msg=str(error)), {}
        except Exception:
            self.get_logger().error(traceback.format_exc())
            message = "a fault in the planner; the node's log has the details"
            return Result(error_code=Result.INTERNAL_ERROR, error_msg=message), {}

    def _plan(self, goal: PlanMission.Goal, reporter: Reporter, stop: threading.Event) -> _Outcome:
        clock = GoalClock(goal.options.time_limit or self.get_parameter("time_limit").value, stop)
        try:
            request = self._reader.read(goal, clock)
        except Stopped as stopped:
            return result_from_plan(clock.unread(stopped), Header()), {}
        scenario, height = request.scenario, request.height
        warnings = unused_map_warnings(goal.map, self._own_map)

        def report(progress: Progress) -> None:
            reporter.report(progress)
            self._topics.draw(scenario, height, progress, clock.check)

        options = replace(request.options, time_limit=clock.left)
        try:
            plan = self._planner_for(request).plan(scenario, options, progress=report, cancel=stop)
        except InputError as error:
            raise explain_refusal(error, request) from None
        plan = explain_failure(clock.with_reading(plan), request)
        plan = replace(plan, warnings=(*warnings, *plan.warnings))
        stamp = request.stamp or self.get_clock().now().to_msg()
        result = result_from_plan(plan, Header(frame_id=self._frame_id, stamp=stamp), height)
        return result, self._topics.prepare(plan, result.trajectory, height)

    def _planner_for(self, request: Request) -> Planner:
        """A planner, with its covers, serves until its map changes."""
        world, is_own = request.scenario.map, request.on_own_map
        if world is None:
            return Planner()
        if self._planners[is_own].map is not world:
            self._planners[is_own] = Planner(world)
        return self._planners[is_own]


def serve(ros_arguments: Sequence[str] = ()) -> None:
    """Run the node until SIGINT or SIGTERM."""
    with ros_context(ros_arguments):
        node = PlannerNode()
        signals = noted_signals()
        sys.setswitchinterval(_SWITCH_INTERVAL)
        gc.freeze()  # a full collection would hold the GIL while it walks all that numba has loaded
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        try:
            while not signals:
                executor.spin_once(POLL)
        finally:
            node.close()
