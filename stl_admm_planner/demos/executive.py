"""A mission executive: ask for a plan, let the drone fly it, and check what it flew."""

import dataclasses
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import rclpy
from builtin_interfaces.msg import Time
from rclpy.action import ActionClient
from rclpy.node import Node

from stl_admm_planner.action import PlanMission
from stl_admm_planner.demos.replanning import Replanner
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.io.plan_file import save_plan
from stl_admm_planner.io.scenario_file import load_scenario, save_scenario
from stl_admm_planner.msg import PolynomialTrajectory
from stl_admm_planner.options import Options
from stl_admm_planner.result import Plan
from stl_admm_planner.ros.context import ACTION, LATCHED, POLL, noted_signals, ros_context
from stl_admm_planner.ros.geometry import trajectory_from_message
from stl_admm_planner.ros.goals import goal_from_scenario
from stl_admm_planner.ros.parameters import declare
from stl_admm_planner.ros.results import plan_from_result
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.sim.report import report_flight


class Executive(Node):
    """Runs one mission, unless something turns up in `signals`."""

    def __init__(self, signals: list[int]) -> None:
        super().__init__("executive")
        self._signals = signals
        self._scenario = load_scenario(declare(self, "scenario", "", "The mission's file."))
        self._out = Path(declare(self, "out", ".", "The folder for the results."))
        self._height = declare(self, "height", 1.0, "Metres: the z of a 2-D mission.")
        self._closing = declare(self, "close_corridor", False, "Close one of a maze, and replan.")
        self._replanner = Replanner(self, self._until, self._plan)
        self._client = ActionClient(self, PlanMission, ACTION)
        self._tracks: list[PolynomialTrajectory] = []
        self.create_subscription(PolynomialTrajectory, "flown", self._tracks.append, LATCHED)

    def fly(self) -> bool:
        """Whether there was a plan, and its flight met the task and hit nothing."""
        log, scenario = self.get_logger(), self._scenario
        self._until(self._client.server_is_ready)
        for heard in (self._tracks, self._replanner.take_offs):
            heard.clear()  # an earlier mission's
        plan = self._plan(scenario)
        save_plan(plan, self._out / "plan.json")
        if self._closing and plan.trajectory is not None:
            scenario, plan = self._replanner.close_corridor(scenario, plan.trajectory)
            save_scenario(scenario, self._out / "continued.yaml")
            save_plan(plan, self._out / "continued.json")
        if plan.trajectory is None:
            log.error(f"No plan ({plan.status}): {plan.message}")
            return False
        # The drone hears the plan from the planner, and publishes its track when it is done.
        self._until(lambda: self._tracks)
        track = trajectory_from_message(self._tracks[-1])
        flown = Trajectory(track.control_points[..., : scenario.dimension], track.durations)
        report = report_flight(scenario, plan, flown, self._out)
        log.info(f"{report} See {self._out}.")
        return report.success

    def _plan(
        self, scenario: Scenario, options: Options | None = None, began: Time | None = None
    ) -> Plan:
        # A goal never names a file: the planner has loaded the scenario's map as its own.
        goal = goal_from_scenario(dataclasses.replace(scenario, map=None), options)
        goal.map.use_node_map = scenario.map is not None
        goal.start_height = self._height if scenario.dimension == 2 else 0.0
        if began is not None:
            goal.flown.header.stamp = began
        sent = self._client.send_goal_async(goal, self._log_progress)
        self._until(sent.done)
        answer = sent.result().get_result_async()  # the planner accepts every goal
        try:
            self._until(answer.done)
        except KeyboardInterrupt:
            rclpy.spin_until_future_complete(self, sent.result().cancel_goal_async(), timeout_sec=1)
            raise
        plan = plan_from_result(answer.result().result)
        for warning in plan.warnings:
            self.get_logger().warning(warning)
        return plan

    def _log_progress(self, message: Any) -> None:
        self.get_logger().info(f"Planning: {message.feedback.phase}", throttle_duration_sec=2.0)

    def _until(self, condition: Callable[[], object]) -> None:
        while not self._signals:
            if condition():
                return
            rclpy.spin_once(self, timeout_sec=POLL)
        raise KeyboardInterrupt


def run(ros_arguments: Sequence[str]) -> int:
    """Returns 1 if the mission failed. Being asked to stop is no failure."""
    with ros_context(ros_arguments):
        node = Executive(noted_signals())
        try:
            return 0 if node.fly() else 1
        except KeyboardInterrupt:
            return 0
        finally:
            node.destroy_node()
