"""One goal of `execute_mission`, from its reading to its result."""

from dataclasses import replace
from typing import NamedTuple

from std_msgs.msg import Header

from stl_admm_planner.action import PlanMission
from stl_admm_planner.errors import InputError
from stl_admm_planner.execution.executor import Executor
from stl_admm_planner.execution.predictions import Prediction, among, relevant
from stl_admm_planner.execution.requests import PlanRequest, given_plan
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.geometry.worlds import Map
from stl_admm_planner.ros.continuing import read_track
from stl_admm_planner.ros.executor_messages import (
    Feedback,
    Goal,
    Result,
    feedback_of,
    heading_of,
    height_of,
    planning_goal,
    result_from_outcome,
)
from stl_admm_planner.ros.executor_parameters import Defaults
from stl_admm_planner.ros.executor_planner import PlannerLink, answer_from_result
from stl_admm_planner.ros.executor_robot import Robot
from stl_admm_planner.ros.executor_stream import Stream
from stl_admm_planner.ros.frames import Frames
from stl_admm_planner.ros.goals import State, field_replacing_node_map, scenario_from_goal
from stl_admm_planner.ros.options import options_from_goal
from stl_admm_planner.ros.own_map import OwnMap
from stl_admm_planner.ros.predictions import Predictions
from stl_admm_planner.ros.refusals import check_frame
from stl_admm_planner.ros.regions import names_in
from stl_admm_planner.ros.results import result_from_plan
from stl_admm_planner.ros.stamps import seconds_of, stamp_of
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.validation import validate, validate_options


class Rig(NamedTuple):
    """The parts of the node that a mission uses."""

    frame_id: str
    frames: Frames
    defaults: Defaults
    robot: Robot
    own_map: OwnMap
    planner: PlannerLink
    stream: Stream
    predictions: Predictions


class Mission:
    """Call `look` often, until it gives the result. The stream is this mission's until then.

    Attributes:
        executor: None while the mission waits for odometry, a map or predictions.
        is_map_new: Set it when the node's map changes.
    """

    def __init__(self, goal: Goal, rig: Rig) -> None:
        self._goal, self._rig = goal, rig
        self._is_on_own_map = field_replacing_node_map(goal.map) is None
        self._accepted = rig.stream.now()
        rig.planner.expect()
        self._answer, self._shown = PlanMission.Result(), 0  # the newest, and a count of plans
        self._awaited, self._names = "", names_in(goal.task)
        self._scenario: Scenario | None = None
        self._given: Trajectory | None = None  # the goal's own first plan
        self._ending: Result | None = None  # of a mission that the executor cannot end itself
        self.executor: Executor | None = None
        self.is_paused, self.is_map_new = False, True

    def cancel(self, reason: str) -> None:
        if self.executor is None:
            self._ending = self._ending or Result(error_code=Result.CANCELLED, error_msg=reason)
        elif self._ending is None:
            self.executor.cancel(reason)

    def abandon(self) -> None:
        """After a fault, trust nothing but the course, which ends in a stop."""
        message = "a fault in the executor; the node's log has the details"
        self._ending = Result(error_code=Result.INTERNAL_ERROR, error_msg=message)

    def feedback(self) -> Feedback:
        if self.executor is None:
            return Feedback(state="paused" if self.is_paused else "holding", reason=self._awaited)
        return feedback_of(self.executor, self._rig.stream.now())

    def look(self) -> Result | None:
        if self._ending is None:
            self._prepare() if self.executor is None else self._fly(self.executor)
        if self._ending is None:
            return None
        self._rig.planner.withdraw()
        if self.executor is not None and (last := self._rig.stream.last) is not None:
            if self.executor.activity in ("flying", "stopping") or last.velocity.any():
                return None
            self._rig.stream.hold(last.position, last.yaw)
        return self._ending

    def _prepare(self) -> None:
        rig, code = self._rig, Result.NO_ODOMETRY
        try:
            pose = rig.robot.pose()
            position = rig.robot.localiser(pose).points(pose.position)
            code = Result.INVALID_GOAL
            world = self._map() if self._is_on_own_map else None
            code = Result.NO_PREDICTIONS
            tracks = self._tracks()
        except InputError as error:
            self._awaited = str(error)
            if rig.stream.now() - self._accepted > rig.defaults.settings.patience:
                self._ending = Result(error_code=code, error_msg=str(error))
            return
        try:
            self._begin(State(tuple(position.tolist()), (0.0, 0.0, 0.0)), world, tracks)
        except InputError as error:
            self._ending = Result(error_code=Result.INVALID_GOAL, error_msg=str(error))

    def _begin(self, state: State, world: Map | None, tracks: tuple[Prediction, ...]) -> None:
        rig, goal = self._rig, planning_goal(self._goal)
        if (held := rig.stream.last) is None:  # it begins with the first odometry
            return
        mission = scenario_from_goal(
            goal,
            rig.frame_id,
            own_map=lambda: world,
            odometry=lambda: state,
            free_threshold=rig.own_map.free_threshold,
            frames=rig.frames,
            known_regions=rig.defaults.regions,
        )
        mission = rig.defaults.robot.complete(mission)
        options = options_from_goal(goal, rig.defaults.time_limit, mission.dimension)
        tracks = relevant(tracks, mission, self._names)
        validate(among(mission, tracks, rig.stream.now()))
        check_frame("plan", self._goal.plan.header.frame_id, rig.frame_id)
        self._given = read_track(self._goal.plan, "plan", mission.dimension, lambda: None)
        validate_options(options)
        yaw, height = heading_of(self._goal), height_of(self._goal)
        start_time = seconds_of(self._goal.start_time) or None
        if start_time is not None and start_time <= rig.stream.now():
            raise InputError("start_time", "has passed")
        settings = replace(rig.defaults.settings, yaw=yaw, height=height, start_time=start_time)
        executor = Executor(
            mission, rig.stream.now, held.position, held.yaw, settings, options, tracks
        )
        self.executor, self._scenario = executor, mission
        self._fly(executor)
        rig.stream.source = executor.setpoint

    def _fly(self, executor: Executor) -> None:
        assert self._scenario is not None
        rig = self._rig
        self._observe(executor)
        try:
            executor.expect(relevant(self._tracks(), self._scenario, self._names))
        except InputError as error:
            executor.lose_predictions(str(error))
        if self.is_map_new and self._is_on_own_map:
            self.is_map_new = False
            try:
                executor.see(self._map(), rig.own_map.seen())
            except InputError as error:
                executor.cancel(f"the new map cannot be used: {error}")
        executor.is_paused, executor.has_planner = self.is_paused, rig.planner.is_present
        if (request := executor.step()) is not None:
            self._ask(executor, request, self._scenario)
        self._show_new_plan(executor)
        if (outcome := executor.outcome) is not None:
            began = Header(frame_id=rig.frame_id, stamp=stamp_of(executor.began or 0.0))
            height = executor.plans[0][0].height if executor.plans else 0.0
            self._ending = result_from_outcome(outcome, len(executor.plans), began, height)

    def _ask(self, executor: Executor, request: PlanRequest, mission: Scenario) -> None:
        if self._given is None or executor.began is not None:
            self._rig.planner.ask(request, self._goal.map, self._answered)
            return
        plan = given_plan(request, self._given, mission.limits)
        if not isinstance(plan, InputError):
            self._answer = result_from_plan(plan, Header(), request.height)
        executor.answer(request, plan)

    def _tracks(self) -> tuple[Prediction, ...]:
        if self._goal.ignore_predictions:
            return ()
        self._rig.predictions.check_heard()
        return self._rig.predictions.get()

    def _observe(self, executor: Executor) -> None:
        """The executor stops the robot when it has heard nothing for too long."""
        robot = self._rig.robot
        try:
            pose = robot.pose()
        except InputError:
            return
        try:
            if pose.frame_id == self._rig.stream.frame_id:
                executor.observe(pose.stamp, pose.position, robot.localiser(pose))
        except InputError as error:
            executor.miss(str(error))

    def _map(self) -> Map:
        return self._rig.own_map.get()[0]

    def _answered(self, request: PlanRequest, result: PlanMission.Result) -> None:
        if (executor := self.executor) is None or self._ending is not None:
            return
        self._answer = result
        executor.answer(request, answer_from_result(result))
        self._show_new_plan(executor)
        if result.error_code != result.NONE:
            self._rig.planner.show(result, None)

    def _show_new_plan(self, executor: Executor) -> None:
        """A plan is taken up as it comes, or after the climb to its height."""
        if len(executor.plans) > self._shown:
            self._shown = len(executor.plans)
            self._rig.planner.show(self._answer, executor.plans[-1])
