"""The executor's node. One thread spins it and looks after the mission; another streams."""

import math
import threading
import time
import traceback
from collections.abc import Callable, Sequence

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.task import Future
from std_srvs.srv import Trigger

from stl_admm_planner.action import ExecuteMission
from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.shapes import LARGEST
from stl_admm_planner.planning.warmup import warm_up
from stl_admm_planner.result import COMPILING
from stl_admm_planner.ros.context import POLL, RESULT_TIMEOUT, ros_context, spin_until_signalled
from stl_admm_planner.ros.executor_health import health_of
from stl_admm_planner.ros.executor_messages import EXECUTE, Goal, Result
from stl_admm_planner.ros.executor_mission import Mission, Rig
from stl_admm_planner.ros.executor_parameters import Defaults
from stl_admm_planner.ros.executor_planner import PlannerLink
from stl_admm_planner.ros.executor_robot import Robot
from stl_admm_planner.ros.executor_stream import Stream
from stl_admm_planner.ros.frames import Frames
from stl_admm_planner.ros.lifecycle import ManagedNode
from stl_admm_planner.ros.own_map import OwnMap
from stl_admm_planner.ros.parameters import declare
from stl_admm_planner.ros.predictions import Predictions

_LOOK_PERIOD = 0.03  # seconds, and so at every second setpoint
_FEEDBACK_PERIOD = 0.2  # seconds, unless there is news
_STANDSTILL = 1.0  # real seconds without a tick, after which a closing node takes time to be over


class ExecutorNode(ManagedNode):
    """Flies one mission at a time, and holds the robot still between them."""

    def __init__(self) -> None:
        super().__init__("stl_admm_executor")
        frame_id = declare(self, "frame_id", "map", "The frame of goals, which is the planner's.")
        if not frame_id:
            raise InputError("frame_id", "must not be empty")
        about = "Metres. Between missions, a robot that is moved further is held where it then is."
        self._hold_distance = declare(self, "hold_distance", 0.5, about, span=(0.001, LARGEST))
        defaults, frames = Defaults(self), Frames(self, lambda: self._rig.stream.now())
        own_map = OwnMap(self, frame_id, frames)
        own_map.on_change = self._note_map
        planner = PlannerLink(self, frame_id, self._guarded)
        self._is_lockstep = planner.is_lockstep
        self._mission: Mission | None = None
        self._goal: tuple[ServerGoalHandle, Future] | None = None
        self._is_busy = self._is_closing = False
        self._looked = self._told = -math.inf
        self._news: object = None
        self._caught_up, self._ticked = threading.Event(), time.monotonic()

        warm_up(lambda: self.get_logger().info(COMPILING), maps=True)
        self._wake = self.create_guard_condition(self._look)
        stream = Stream(self, self._tick, self._is_lockstep)
        timeout = defaults.settings.odometry_timeout
        robot = Robot(self, frames, frame_id, stream.now, timeout)
        predictions = Predictions(self, frame_id, frames, stream.now)
        self._rig = Rig(frame_id, frames, defaults, robot, own_map, planner, stream, predictions)
        self.create_timer(POLL, self._look_if_still, clock=self.steady_clock)
        self.create_service(Trigger, "pause", lambda *_: self._set_paused(True))
        self.create_service(Trigger, "resume", lambda *_: self._set_paused(False))
        self._server = ActionServer(
            self,
            ExecuteMission,
            EXECUTE,
            self._execute,
            goal_callback=self._admit,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            result_timeout=RESULT_TIMEOUT,
        )
        self.start()

    def activated(self) -> None:
        self.get_logger().info("Ready for missions.")

    def deactivated(self, reason: str) -> None:
        """The stream goes on, since a robot must never be stopped by silence."""
        if self._mission is not None:
            self._mission.cancel(reason)

    def health(self) -> DiagnosticStatus:
        return health_of(self._rig, self._mission, self.is_active)

    def close(self) -> None:
        """Bring the robot to rest and end its goal, and only then fall silent."""
        self._is_closing = True
        self._leave("the node is shutting down")
        while self._is_busy:
            self.executor.spin_once(POLL)
        for _ in range(3):  # results go out in callbacks of their own
            self.executor.spin_once(POLL / 2)
        self._is_lockstep = False
        self._caught_up.set()
        self._rig.stream.close()
        self._rig.planner.close()
        self._server.destroy()
        self.destroy_node()

    def _admit(self, _: Goal) -> GoalResponse:
        if self._is_busy or not self.is_active:
            why = "another is being flown" if self.is_active else "the node is not active"
            self.get_logger().warning(f"Rejected a goal: {why}.")
            return GoalResponse.REJECT
        self._is_busy = True
        return GoalResponse.ACCEPT

    async def _execute(self, handle: ServerGoalHandle) -> Result:
        ended = Future(executor=self.executor)
        self._mission, self._goal = Mission(handle.request, self._rig), (handle, ended)
        result: Result = await ended
        if result.error_code == Result.NONE:
            self.get_logger().info("The flight met the task.")
            handle.succeed()
        else:
            # Behaviour-tree clients never see the result of an aborted goal.
            self.get_logger().warning(f"The mission ended: {result.error_msg}")
            (handle.canceled if handle.is_cancel_requested else handle.abort)()
        self._is_busy = False
        return result

    def _set_paused(self, is_paused: bool) -> Trigger.Response:
        if self._mission is None:
            return Trigger.Response(success=False, message="no mission is being flown")
        self._mission.is_paused = is_paused
        return Trigger.Response(success=True)

    def _note_map(self) -> None:
        if self._mission is not None:
            self._mission.is_map_new = True

    def _tick(self, now: float) -> None:
        """On the stream's thread."""
        self._ticked = time.monotonic()
        if abs(now - self._looked) >= _LOOK_PERIOD:
            self._looked = now
            self._caught_up.clear()
            self._wake.trigger()
            while self._is_lockstep and not self._caught_up.wait(POLL):
                self._ticked = time.monotonic()

    def _look_if_still(self) -> None:
        if not self._caught_up.is_set() or time.monotonic() > self._ticked + POLL:
            self._look()

    def _look(self) -> None:
        self._guarded(self._hold if self._mission is None else self._look_after)

    def _guarded(self, work: Callable[[], None]) -> None:
        """A fault ends only the goal, and the stream plays on to the course's stop."""
        try:
            work()
        except Exception:
            self.get_logger().error(traceback.format_exc(), throttle_duration_sec=1.0)
            if self._mission is not None:
                self._mission.abandon()
        if not self._rig.planner.is_behind(self._rig.stream.now()):
            self._caught_up.set()

    def _look_after(self) -> None:
        assert self._mission is not None and self._goal is not None
        mission, (handle, ended), now = self._mission, self._goal, self._rig.stream.now()
        if mission.executor is None:
            self._hold()
        if handle.is_cancel_requested:
            mission.cancel("a client cancelled the goal")
        elif not self.is_active:  # perhaps only since the goal was accepted
            mission.cancel("the node is no longer active")
        result = mission.look()
        if self._is_closing and time.monotonic() > self._ticked + _STANDSTILL:
            result = result or Result(error_code=Result.CANCELLED, error_msg="time has stopped")
        if result is not None:
            self._mission = self._goal = None
            ended.set_result(result)
            self.executor.wake()  # a future that is done does not wake the executor by itself
            return
        feedback = mission.feedback()
        news = feedback.state, feedback.reason, feedback.plans
        if news != self._news or now >= self._told + _FEEDBACK_PERIOD:
            self._news, self._told = news, now
            handle.publish_feedback(feedback)

    def _hold(self) -> None:
        """Keep the last setpoint, unless something else has flown the robot away from it."""
        stream = self._rig.stream
        try:
            pose = self._rig.robot.pose()
        except InputError:
            return
        held = stream.last if pose.frame_id == stream.frame_id else None
        if held is None or np.linalg.norm(pose.position - held.position) > self._hold_distance:
            stream.frame_id = pose.frame_id
            stream.hold(pose.position, pose.yaw)


def execute(ros_arguments: Sequence[str] = ()) -> None:
    """Run the node until SIGINT or SIGTERM."""
    with ros_context(ros_arguments):
        node = ExecutorNode()
        spin_until_signalled(node, node.close)
