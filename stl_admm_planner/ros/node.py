"""The server of `plan_mission` and `plan_team`.

One thread spins the node, and it alone ends goals and publishes plans. One worker plans.
"""

import functools
import threading
import traceback
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.task import Future
from std_msgs.msg import Header

from stl_admm_planner.action import PlanMission, PlanTeam
from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.options import Options
from stl_admm_planner.planner import Planner
from stl_admm_planner.planning.budget import Stopped
from stl_admm_planner.planning.warmup import warm_up
from stl_admm_planner.result import COMPILING, Progress
from stl_admm_planner.ros.advice import explain_failure, explain_refusal, unused_map_warnings
from stl_admm_planner.ros.context import (
    ACTION,
    POLL,
    RESULT_TIMEOUT,
    TEAM_ACTION,
    ros_context,
    spin_until_signalled,
)
from stl_admm_planner.ros.feedback import PERIOD, Reporter
from stl_admm_planner.ros.frames import Frames
from stl_admm_planner.ros.goal_clock import GoalClock
from stl_admm_planner.ros.health import planner_health
from stl_admm_planner.ros.lifecycle import ManagedNode
from stl_admm_planner.ros.malloc import trim_heap
from stl_admm_planner.ros.odometry import LatestOdometry
from stl_admm_planner.ros.own_map import OwnMap
from stl_admm_planner.ros.parameters import SECONDS, declare
from stl_admm_planner.ros.plan_watch import PlanWatch, WatchedPlan
from stl_admm_planner.ros.predictions import Predictions
from stl_admm_planner.ros.reading import GoalReader, Request
from stl_admm_planner.ros.refusals import code_of
from stl_admm_planner.ros.regions import declare_regions
from stl_admm_planner.ros.results import Result, result_from_plan
from stl_admm_planner.ros.robot_defaults import RobotDefaults
from stl_admm_planner.ros.stamps import now_of, seconds_of
from stl_admm_planner.ros.team_results import result_from_team_plan, summary_of
from stl_admm_planner.ros.topics import Messages, Topics
from stl_admm_planner.team import TeamPlan

_WATCH_PERIOD = 0.5  # seconds; a transform can move the map with no new message
_LEAD = 0.2  # seconds that a plan among predictions gets at first, if its goal has no stamp


class _Outcome(NamedTuple):
    result: Any  # of either action
    messages: Messages | None = None
    to_fly: WatchedPlan | None = None


class PlannerNode(ManagedNode):
    """Plans one goal at a time, and publishes each certified plan."""

    def __init__(self) -> None:
        super().__init__("stl_admm_planner")
        about = "The frame of plans, and of all that is published."
        self._frame_id = declare(self, "frame_id", "map", about)
        if not self._frame_id:
            raise InputError("frame_id", "must not be empty")
        about = "Seconds of wall-clock time, for goals that set no limit."
        declare(self, "time_limit", Options().time_limit, about, span=SECONDS, read_only=False)
        frames, regions = Frames(self), declare_regions(self)
        self._own_map = OwnMap(self, self._frame_id, frames)
        odometry = LatestOdometry(self, self._frame_id, frames)
        predictions, robot = (
            Predictions(self, self._frame_id, frames, self._now),
            RobotDefaults(self),
        )
        self._reader = GoalReader(
            self._frame_id, self._own_map, odometry, frames, regions, robot, predictions, self._now
        )
        self._topics = Topics(self, self._frame_id, self._own_map.from_file, regions)
        self._watch = PlanWatch(self, self._own_map, predictions)
        self._own_map.on_change = predictions.on_change = self._watch.look
        # For its own map and for the last that a goal carried, so that neither ousts the other.
        self._planners = {True: Planner(self._own_map.from_file), False: Planner()}
        self._mapless = Planner()
        self._worker = ThreadPoolExecutor(max_workers=1, thread_name_prefix="planner")
        self._open_goals: list[Reporter] = []
        self._newest: ServerGoalHandle | None = None
        self._stop = threading.Event()  # stops the newest goal; all others are stopped already
        self._dismissed: dict[Reporter, str] = {}  # goals that the node itself ends, and why
        self._last: Result | None = None

        warm_up(lambda: self.get_logger().info(COMPILING), maps=True)
        self.create_timer(PERIOD, self._break_silence, clock=self.steady_clock)
        self.create_timer(_WATCH_PERIOD, self._watch.look, clock=self.steady_clock)
        self._servers = [
            ActionServer(
                self,
                action,
                name,
                functools.partial(self._execute, action),
                goal_callback=self._admit,
                cancel_callback=self._cancel,
                result_timeout=RESULT_TIMEOUT,
            )
            for action, name in ((PlanTeam, TEAM_ACTION), (PlanMission, ACTION))
        ]
        self.start()

    def activated(self) -> None:
        self.get_logger().info("Ready for goals.")

    def deactivated(self, reason: str) -> None:
        self._dismissed = dict.fromkeys(self._open_goals, reason)
        self._stop.set()

    def health(self) -> DiagnosticStatus:
        activity = "planning" if self._open_goals else "ready" if self.is_active else "inactive"
        return planner_health(activity, self._own_map, self._last, self._watch.status)

    def close(self) -> None:
        """End every open goal, so that no client is left waiting, and then the node."""
        self._leave("the node is shutting down")
        while self._open_goals:
            self.executor.spin_once(POLL)
        for _ in range(3):  # results go out in callbacks of their own
            self.executor.spin_once(POLL / 2)
        self._worker.shutdown()
        self._watch.close()
        self._topics.close()
        for server in self._servers:
            server.destroy()
        self.destroy_node()

    def _now(self) -> float:
        return now_of(self)

    def _break_silence(self) -> None:
        for reporter in self._open_goals:
            reporter.break_silence()

    def _admit(self, _: object) -> GoalResponse:
        if not self.is_active:
            self.get_logger().warning("Rejected a goal: the node is not active.")
        return GoalResponse.ACCEPT if self.is_active else GoalResponse.REJECT

    def _cancel(self, handle: ServerGoalHandle) -> CancelResponse:
        if handle is self._newest:
            self._stop.set()
        return CancelResponse.ACCEPT

    async def _execute(self, action: Any, handle: ServerGoalHandle) -> Any:
        self._stop.set()
        self._newest, self._stop = handle, threading.Event()
        if handle.is_cancel_requested or not self.is_active:
            self._stop.set()
        reporter, outcome = Reporter(handle, action.Feedback), Future()
        self._open_goals.append(reporter)
        if not self.is_active:  # since the goal was accepted
            self._dismissed[reporter] = "the node is no longer active"

        def work(stop: threading.Event) -> None:
            outcome.set_result(self._work(action.Result, handle.request, reporter, stop))
            self.executor.wake()  # a future that is done does not wake the executor by itself
            if not stop.is_set():  # or else a newer goal may be waiting
                trim_heap()

        self._worker.submit(work, self._stop)
        ended = await outcome
        self._open_goals.remove(reporter)
        self._last = self._finish(handle, ended, self._dismissed.pop(reporter, None))
        return self._last

    def _finish(self, handle: ServerGoalHandle, outcome: _Outcome, dismissal: str | None) -> Any:
        """End a goal. One that was stopped has no plan, even if the worker got to the end."""
        result, messages, to_fly = outcome
        kind = type(result)
        if handle.is_cancel_requested:
            result = kind(error_code=Result.CANCELLED, error_msg="a client cancelled the goal")
        elif dismissal is not None:
            result = kind(error_code=Result.CANCELLED, error_msg=dismissal)
        elif handle is not self._newest:
            result = kind(error_code=Result.REPLACED, error_msg="a newer goal took over")

        for warning in result.warnings:
            self.get_logger().warning(warning)
        if result.error_code == Result.NONE:
            if messages is not None:
                self._topics.publish(messages)
            if to_fly is not None:
                self._watch.follow(to_fly)
            verb = "Returned" if to_fly is None else "Published"
            seconds = seconds_of(result.planning_time)
            self.get_logger().info(f"{verb} a certified plan, made in {seconds:.3f} s.")
            handle.succeed()
        else:
            if handle is self._newest:  # or else the markers are a newer goal's
                self._topics.show_no_plan()
            # Behaviour-tree clients never see the result of an aborted goal.
            self.get_logger().warning(f"No plan: {result.error_msg}")
            (handle.canceled if handle.is_cancel_requested else handle.abort)()
        return result

    def _work(self, kind: Any, goal: Any, reporter: Reporter, stop: threading.Event) -> _Outcome:
        """The worker's job. Whatever goes wrong in it ends only this goal."""
        self._topics.begin()
        if stop.is_set():
            return _Outcome(kind(error_code=Result.CANCELLED))
        try:
            return self._plan(goal, reporter, stop)
        except InputError as error:
            return _Outcome(kind(error_code=code_of(error), error_msg=str(error)))
        except Exception:
            self.get_logger().error(traceback.format_exc())
            message = "a fault in the planner; the node's log has the details"
            return _Outcome(kind(error_code=Result.INTERNAL_ERROR, error_msg=message))

    def _plan(self, goal: Any, reporter: Reporter, stop: threading.Event) -> _Outcome:
        clock = GoalClock(goal.options.time_limit or self.get_parameter("time_limit").value, stop)
        lead = _LEAD
        while True:  # until the plan is in time and holds on the newest map, or the clock stops it
            try:
                request = self._reader.read(goal, clock, lead)
            except Stopped as stopped:
                unread, header = clock.unread(stopped), Header()
                if isinstance(goal, PlanTeam.Goal):
                    nothing = TeamPlan(status=unread.status)
                    return _Outcome(result_from_team_plan(unread, nothing, header, {}))
                return _Outcome(result_from_plan(unread, header))
            solve = self._solve if request.crew is None else self._solve_team
            outcome = solve(goal, request, self._reporting(request, reporter, clock), clock)
            if (watched := outcome.to_fly) is None:
                return outcome
            late = self._now() - seconds_of(watched.header.stamp)
            if request.is_stamp_chosen and late > 0:
                lead = 1.5 * (lead + late)
            elif not (request.on_own_map and watched.blockage(self._own_map.get()[0])):
                return outcome._replace(to_fly=None) if goal.dry_run else outcome

    def _reporting(
        self, request: Request, reporter: Reporter, clock: GoalClock
    ) -> Callable[[Progress], None]:
        def report(progress: Progress) -> None:
            reporter.report(progress)
            self._topics.draw(request, progress, clock.check)

        return report

    def _solve(
        self, goal: Any, request: Request, report: Callable[[Progress], None], clock: GoalClock
    ) -> _Outcome:
        warnings = unused_map_warnings(goal.map, self._own_map)
        options = replace(request.options, time_limit=clock.left)
        try:
            plan = self._planner_for(request).plan(
                request.scenario, options, progress=report, cancel=clock.stop
            )
        except InputError as error:
            raise explain_refusal(error, request) from None
        plan = explain_failure(clock.with_reading(plan), request)
        plan, header = replace(plan, warnings=(*warnings, *plan.warnings)), self._header(request)
        result = result_from_plan(plan, header, request.height)
        messages = self._topics.prepare(plan, result.trajectory, request.height, goal.dry_run)
        curves = {"": plan.trajectory} if plan.trajectory else {}
        return _Outcome(
            result, messages, _watched(goal, request, header, curves, {"": plan.recovery})
        )

    def _solve_team(
        self, goal: Any, request: Request, report: Callable[[Progress], None], clock: GoalClock
    ) -> _Outcome:
        assert request.crew is not None
        team, heights, _ = request.crew
        options = replace(request.options, time_limit=clock.left)
        plan = self._planner_for(request).plan_team(
            team, options, progress=report, cancel=clock.stop
        )
        summary = summary_of(plan, unused_map_warnings(goal.map, self._own_map))
        summary = explain_failure(clock.with_reading(summary), request)
        header, curves = self._header(request), plan.trajectories
        result = result_from_team_plan(summary, plan, header, heights)
        messages = self._topics.prepare_team(curves, result.robots, heights, goal.dry_run)
        return _Outcome(result, messages, _watched(goal, request, header, curves, plan.recoveries))

    def _header(self, request: Request) -> Header:
        stamp = request.stamp or self.get_clock().now().to_msg()
        return Header(frame_id=self._frame_id, stamp=stamp)

    def _planner_for(self, request: Request) -> Planner:
        """A planner, with its covers, follows the changes of its map."""
        world, is_own = request.scenario.map, request.on_own_map
        if world is None:
            return self._mapless
        self._planners[is_own].update_map(world)
        return self._planners[is_own]


def _watched(
    goal: Any,
    request: Request,
    header: Header,
    curves: Mapping[str, Trajectory],
    recoveries: Mapping[str, float],
) -> WatchedPlan | None:
    heeds = not goal.ignore_predictions
    return WatchedPlan(request, header, curves, recoveries, heeds) if curves else None


def serve(ros_arguments: Sequence[str] = ()) -> None:
    """Run the node until SIGINT or SIGTERM."""
    with ros_context(ros_arguments):
        node = PlannerNode()
        spin_until_signalled(node, node.close)
