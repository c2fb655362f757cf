"""Missions and how they went, to and from `ExecuteMission`."""

import math
from typing import Literal, TypeAlias

from std_msgs.msg import Header

from stl_admm_planner import msg
from stl_admm_planner.action import ExecuteMission, PlanMission
from stl_admm_planner.errors import InputError
from stl_admm_planner.execution.executor import Executor
from stl_admm_planner.execution.monitor import PartStatus
from stl_admm_planner.execution.settings import Ending, Outcome
from stl_admm_planner.ros.geometry import trajectory_to_message
from stl_admm_planner.ros.goals import goal_from_scenario, shared_fields
from stl_admm_planner.scenario import Scenario

EXECUTE = "execute_mission"
Goal: TypeAlias = ExecuteMission.Goal
Result: TypeAlias = ExecuteMission.Result
Feedback: TypeAlias = ExecuteMission.Feedback
Heading: TypeAlias = float | Literal["along"] | None

_SHARED = shared_fields(Goal, PlanMission.Goal)
_CODES: dict[Ending, int] = {
    "met": Result.NONE,
    "invalid": Result.INVALID_GOAL,
    "no_odometry": Result.NO_ODOMETRY,
    "no_predictions": Result.NO_PREDICTIONS,
    "no_plan": Result.NO_PLAN,
    "no_answer": Result.NO_ANSWER,
    "violated": Result.TASK_VIOLATED,
    "no_safe_way": Result.NO_SAFE_WAY,
    "cancelled": Result.CANCELLED,
}


def mission_from_scenario(scenario: Scenario) -> Goal:
    """The goal that flies a scenario from where the robot is."""
    planning = goal_from_scenario(scenario)
    return Goal(**{field: getattr(planning, field) for field in _SHARED})


def planning_goal(goal: Goal) -> PlanMission.Goal:
    fields = {field: getattr(goal, field) for field in _SHARED}
    return PlanMission.Goal(**fields, start_from_odometry=True, recover=True)


def heading_of(goal: Goal) -> Heading:
    headings: dict[int, Heading] = {
        Goal.YAW_HOLD: None,
        Goal.YAW_FIXED: goal.yaw,
        Goal.YAW_ALONG: "along",
    }
    if goal.yaw_mode not in headings:
        raise InputError(
            "yaw_mode", f"must be 0 (hold), 1 (fixed) or 2 (along), not {goal.yaw_mode}"
        )
    if not math.isfinite(goal.yaw):
        raise InputError("yaw", "must be finite")
    return headings[goal.yaw_mode]


def height_of(goal: Goal) -> float | None:
    if goal.height and not goal.use_height:
        raise InputError("height", "must be 0 without use_height")
    return float(goal.height) if goal.use_height else None


def feedback_of(executor: Executor, now: float) -> Feedback:
    return Feedback(
        state=executor.activity,
        reason=executor.reason,
        elapsed=0.0 if executor.began is None else max(now - executor.began, 0.0),
        parts=[_part(part) for part in executor.parts],
        plans=len(executor.plans),
    )


def result_from_outcome(outcome: Outcome, plans: int, began: Header, height: float) -> Result:
    result = Result(error_code=_CODES[outcome.ending], error_msg=outcome.reason, plans=plans)
    if (verdict := outcome.verdict) is not None:
        result.task_met, result.parts = bool(verdict.met), [_part(part) for part in verdict.parts]
        result.spatial_robustness = float(verdict.spatial)
        result.temporal_robustness = float(verdict.temporal)
    if outcome.track is not None:
        result.flown = trajectory_to_message(outcome.track, began, height)
    return result


def _part(part: PartStatus) -> msg.PartStatus:
    state = getattr(msg.PartStatus, part.state.upper())
    return msg.PartStatus(text=part.text, state=state, time_left=float(part.time_left))
