"""A team's executive: plan through `plan_team`, and hand each drone's part to its executor."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from rclpy.action import ActionClient
from std_msgs.msg import Header
from trajectory_msgs.msg import MultiDOFJointTrajectory

from stl_admm_planner.action import ExecuteMission, PlanTeam
from stl_admm_planner.demos.patient import PatientNode
from stl_admm_planner.demos.record import Record
from stl_admm_planner.errors import InputError
from stl_admm_planner.io.team_file import load_team, save_team_plan
from stl_admm_planner.ros.context import TEAM_ACTION, noted_signals, ros_context
from stl_admm_planner.ros.executor_messages import EXECUTE, Result, mission_from_scenario
from stl_admm_planner.ros.geometry import trajectory_to_message
from stl_admm_planner.ros.parameters import declare
from stl_admm_planner.ros.stamps import seconds_of, stamp_of
from stl_admm_planner.ros.team_goals import goal_from_team
from stl_admm_planner.ros.team_results import team_plan_from_result
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.sim.fleet import report_fleet, shares_of, with_reserve
from stl_admm_planner.team import TeamPlan

_COUNTDOWN = 4.0  # seconds for every executor to get its goal, and to take up its plan


class Dispatcher(PatientNode):
    def __init__(self, signals: list[int]) -> None:
        super().__init__("dispatcher", signals)
        self._team = load_team(declare(self, "scenario", "", "The team's file."))
        self._out = Path(declare(self, "out", ".", "The folder for the results."))
        names = self._team.robots
        self._planner = ActionClient(self, PlanTeam, TEAM_ACTION)
        self._executors = {n: ActionClient(self, ExecuteMission, f"{n}/{EXECUTE}") for n in names}
        self._records = {n: Record(self, self._until, with_maps=False, robot=n) for n in names}
        self._told: dict[str, str] = {}

    def fly(self) -> bool:
        """Whether there was a plan, and its flight met the task and hit nothing."""
        log, plan = self.get_logger(), self._plan()
        save_team_plan(plan, self._out / "plan.json")
        if not plan.trajectories:
            log.error(f"No plan was flown: {plan.message}")
            return False
        shares = shares_of(self._team, plan)
        results = self._execute(shares, plan)
        for name, result in results.items():
            if result.error_code != Result.NONE:
                log.error(f"The executor of {name} gave up: {result.error_msg}")
        if not all(result.flown.segments for result in results.values()):
            log.error("No plan was flown by one of the drones.")
            return False
        flights = {n: self._records[n].flight(results[n], shares[n].dimension) for n in shares}
        commanded = {name: flight.commanded for name, flight in flights.items()}
        flown = {name: flight.track for name, flight in flights.items()}
        success, summary = report_fleet(self._team, plan, shares, commanded, flown, self._out)
        plans = ", ".join(str(result.plans) for result in results.values())
        log.info(f"{summary} Plans flown: {plans}. See {self._out}.")
        return success and all(result.error_code == Result.NONE for result in results.values())

    def _plan(self) -> TeamPlan:
        # A goal never names a file: every node has loaded the map as its own.
        team = with_reserve(self._team)
        robots = {name: replace(robot, map=None) for name, robot in team.robots.items()}
        goal = goal_from_team(replace(team, robots=robots))
        goal.dry_run = True  # or else each drone would fly its `trajectory` at once, by itself
        self._until(self._planner.server_is_ready)
        self.get_logger().info(f"Planning for {', '.join(robots)}.")
        return team_plan_from_result(*self._results(self._accepted(self._planner, goal)))

    def _execute(self, shares: Mapping[str, Scenario], plan: TeamPlan) -> dict[str, Result]:
        goals = {}
        for name, share in shares.items():
            self.get_logger().info(f"{name} takes: {share.task}")
            goals[name] = mission_from_scenario(replace(share, map=None))
            goals[name].plan = trajectory_to_message(plan.trajectories[name], Header())
        self._until(lambda: all(each.server_is_ready() for each in self._executors.values()))
        for record in self._records.values():
            record.begin()
        start, handles = stamp_of(self._streams_time() + _COUNTDOWN), []
        for name, goal in goals.items():
            goal.start_time = start
            handles.append(self._accepted(self._executors[name], goal, partial(self._follow, name)))
        return dict(zip(goals, self._results(*handles), strict=True))

    def _streams_time(self) -> float:
        """The executors' time, once all of them hold their drones. Hearing /clock costs more."""
        stamps: dict[str, float] = {}

        def note(name: str, message: MultiDOFJointTrajectory) -> None:
            stamps[name] = seconds_of(message.header.stamp)

        streams = [
            self.create_subscription(MultiDOFJointTrajectory, f"{n}/setpoints", partial(note, n), 1)
            for n in self._executors
        ]
        self._until(lambda: len(stamps) == len(streams))
        for stream in streams:
            self.destroy_subscription(stream)
        return max(stamps.values())

    def _accepted(self, client: ActionClient, goal: Any, follow: Any = None) -> Any:
        handle = self._answer(client.send_goal_async(goal, follow))
        if not handle.accepted:
            raise InputError("", "a node rejected its goal: it is inactive, or flying another")
        return handle

    def _follow(self, name: str, message: Any) -> None:
        feedback = message.feedback
        if (news := f"{name} is {feedback.state}: {feedback.reason}") != self._told.get(name):
            self._told[name] = news
            self.get_logger().info(f"At {feedback.elapsed:.1f} s, {news}")


def run(ros_arguments: Sequence[str]) -> int:
    """Returns 1 if the mission failed. Being asked to stop is no failure."""
    with ros_context(ros_arguments):
        node = Dispatcher(noted_signals())
        try:
            return 0 if node.fly() else 1
        except KeyboardInterrupt:
            return 0
        finally:
            node.destroy_node()
