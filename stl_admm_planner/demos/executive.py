"""A mission executive: hand a mission to the executor, and judge what the drone truly flew."""

import contextlib
import dataclasses
import subprocess
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from rclpy.action import ActionClient

from stl_admm_planner.action import ExecuteMission, PlanMission
from stl_admm_planner.demos.own_executor import own_executor, planner_settings
from stl_admm_planner.demos.patient import PatientNode
from stl_admm_planner.demos.record import Record
from stl_admm_planner.demos.replanning import ClosingCorridor
from stl_admm_planner.errors import InputError, PlannerError
from stl_admm_planner.io.plan_file import save_plan
from stl_admm_planner.io.scenario_file import load_scenario
from stl_admm_planner.ros.context import ACTION, noted_signals, ros_context
from stl_admm_planner.ros.executor_messages import EXECUTE, Goal, Result, mission_from_scenario
from stl_admm_planner.ros.parameters import declare
from stl_admm_planner.sim.report import report_flight, save_continuation
from stl_admm_planner.viz.replay import save_replay


class Executive(PatientNode):
    """Runs one mission, unless something turns up in `signals`."""

    def __init__(self, signals: list[int]) -> None:
        super().__init__("executive", signals)
        self._scenario = load_scenario(declare(self, "scenario", "", "The mission's file."))
        self._out = Path(declare(self, "out", ".", "The folder for the results."))
        self._height = declare(self, "height", 1.0, "Metres: the z of a 2-D mission.")
        closing = declare(self, "close_corridor", False, "Close one of a maze in mid-flight.")
        self._exploring = declare(self, "explore", False, "Keep the obstacles from the executor.")
        about = "Start an executor. Set it to false if one runs already."
        self._starts_executor = declare(self, "own_executor", True, about)
        self._child: subprocess.Popen[bytes] | None = None
        self._corridor = ClosingCorridor(self, self._scenario) if closing else None
        self._record = Record(self, self._until, with_maps=self._exploring)
        self._client = ActionClient(self, ExecuteMission, EXECUTE)
        self._planner = ActionClient(self, PlanMission, ACTION)
        self._told = ""

    @contextlib.contextmanager
    def with_executor(self, ros_arguments: Sequence[str]) -> Iterator[None]:
        with contextlib.ExitStack() as stack:
            if self._starts_executor:
                settings = planner_settings(self, self._until)
                if self._client.server_is_ready():
                    raise InputError("own_executor", "must be false: an executor runs already")
                self._child = stack.enter_context(own_executor(settings, ros_arguments))
            yield

    def fly(self) -> bool:
        """Whether there was a plan, and its flight met the task and hit nothing."""
        log, world, record = self.get_logger(), self._scenario, self._record
        self._until(lambda: self._client.server_is_ready() and self._planner.server_is_ready())
        record.begin()
        result = self._execute(self._goal())
        if result.error_code == Result.INVALID_GOAL:
            raise InputError("", result.error_msg)
        if not result.flown.segments:
            save_plan(record.refusal(result), self._out / "plan.json")
            log.error(f"No plan was flown: {result.error_msg}")
            return False
        if result.error_code != Result.NONE:
            log.error(f"The executor gave up: {result.error_msg}")
        flight = record.flight(result, world.dimension)
        save_plan(flight.plans[0][1], self._out / "plan.json")
        if self._corridor is not None:
            world = self._corridor.world
            if len(flight.plans) > 1:
                save_continuation(world, *flight.plans[-1], flight.track, self._out)
        if self._exploring:
            curves = [(time, plan.trajectory) for time, plan in flight.plans if plan.trajectory]
            save_replay(world, flight.track, flight.maps, curves, self._out / "flight.html")
        only = flight.plans[0][1] if result.plans == 1 else None
        report = report_flight(world, only, flight.commanded, flight.track, self._out)
        log.info(f"{report} Plans flown: {result.plans}. See {self._out}.")
        return report.success and result.error_code == Result.NONE

    def _goal(self) -> Goal:
        # A goal never names a file: the planner and the executor have loaded the map as their own.
        world = self._scenario
        obstacles = () if self._exploring else world.obstacles
        goal = mission_from_scenario(dataclasses.replace(world, map=None, obstacles=obstacles))
        goal.map.use_node_map = bool(world.map or self._exploring or self._corridor)
        if world.dimension == 2:
            goal.use_height, goal.height = True, self._height
        return goal

    def _execute(self, goal: Goal) -> Result:
        handle = self._answer(self._client.send_goal_async(goal, self._follow))
        if not handle.accepted:
            raise InputError(EXECUTE, "rejected the goal: it is inactive, or flying another")
        return self._results(handle)[0]

    def _follow(self, message: Any) -> None:
        feedback = message.feedback
        if (news := f"{feedback.state.capitalize()}: {feedback.reason}") != self._told:
            self._told = news
            self.get_logger().info(f"At {feedback.elapsed:.1f} s. {news}")
        if self._corridor is not None and feedback.plans and (plan := self._record.newest_plan()):
            self._corridor.follow(plan, feedback.elapsed)

    def _check(self) -> None:
        if self._child is not None and (status := self._child.poll()) is not None:
            raise PlannerError(f"the executor ended early, with status {status}")


def run(ros_arguments: Sequence[str]) -> int:
    """Returns 1 if the mission failed. Being asked to stop is no failure."""
    with ros_context(ros_arguments):
        node = Executive(noted_signals())
        try:
            with node.with_executor(ros_arguments):
                return 0 if node.fly() else 1
        except KeyboardInterrupt:
            return 0
        finally:
            node.destroy_node()
