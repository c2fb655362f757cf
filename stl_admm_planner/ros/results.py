"""Plans and progress, to and from the action's result and feedback."""

from dataclasses import replace
from typing import Any, TypeAlias

from rclpy.duration import Duration
from std_msgs.msg import Header

from stl_admm_planner import msg
from stl_admm_planner.action import PlanMission
from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.shapes import Box
from stl_admm_planner.result import Conflict, Plan, Progress, Status, Visit
from stl_admm_planner.ros.geometry import (
    shape_to_message,
    trajectory_from_message,
    trajectory_to_message,
)

Feedback: TypeAlias = PlanMission.Feedback
Result: TypeAlias = PlanMission.Result

_CODES: dict[Status, int] = {
    "success": Result.NONE,
    "infeasible": Result.INFEASIBLE,
    "not_found": Result.NOT_FOUND,
    "timeout": Result.TIMEOUT,
    "cancelled": Result.CANCELLED,
}
_STATUSES: dict[int, Status] = {
    **{code: status for status, code in _CODES.items()},
    Result.REPLACED: "cancelled",
    Result.INTERNAL_ERROR: "not_found",
}


def result_from_plan(plan: Plan, header: Header, height: float = 0.0) -> Result:
    phases = dict(plan.timing)
    result = Result(
        error_code=_CODES[plan.status],
        error_msg=plan.message,
        spatial_robustness=float(plan.spatial_robustness),
        temporal_robustness=float(plan.temporal_robustness),
        visits=[
            msg.Visit(region=visit.region, enter=float(visit.enter), leave=float(visit.leave))
            for visit in plan.visits
        ],
        corridor=[shape_to_message(box) for box in plan.corridor],
        conflicts=[
            msg.Conflict(parts=c.parts, cause=c.cause, remedy=c.remedy, cover_only=c.cover_only)
            for c in plan.conflicts
        ],
        cost=float(plan.cost),
        iterations=int(plan.iterations),
        planning_time=Duration(seconds=phases.pop("total", 0.0)).to_msg(),
        timing=[msg.PhaseTime(phase=name, seconds=float(time)) for name, time in phases.items()],
        warnings=plan.warnings,
        recovery=float(plan.recovery),
    )
    if plan.trajectory is not None:
        result.trajectory = trajectory_to_message(plan.trajectory, header, height)
    return result


def summary_from_result(result: Any) -> Plan:
    """What the results of both planning actions say. Raises InputError for a refusal."""
    if result.error_code not in _STATUSES:
        raise InputError("", result.error_msg)
    total = Duration.from_msg(result.planning_time).nanoseconds / 1e9
    return Plan(
        status=_STATUSES[result.error_code],
        message=result.error_msg,
        spatial_robustness=result.spatial_robustness,
        temporal_robustness=result.temporal_robustness,
        timing={"total": total, **{each.phase: each.seconds for each in result.timing}},
        warnings=tuple(result.warnings),
    )


def plan_from_result(result: Result) -> Plan:
    """As planning without ROS would end: with a plan and its status, or with an InputError."""
    solved = result.error_code == Result.NONE
    return replace(
        summary_from_result(result),
        trajectory=trajectory_from_message(result.trajectory) if solved else None,
        cost=result.cost,
        iterations=result.iterations,
        visits=tuple(Visit(visit.region, visit.enter, visit.leave) for visit in result.visits),
        corridor=tuple(Box(shape.min, shape.max) for shape in result.corridor),
        conflicts=tuple(
            Conflict(tuple(c.parts), c.cause, c.remedy, c.cover_only) for c in result.conflicts
        ),
        recovery=result.recovery,
    )


def feedback_from_progress(progress: Progress, kind: Any = Feedback) -> Any:
    return kind(
        phase=progress.phase,
        iteration=int(progress.iteration),
        residual=float(progress.residual),
        robustness=float(progress.robustness),
        fraction=float(progress.fraction),
    )


def progress_from_feedback(feedback: Feedback) -> Progress:
    return Progress(
        phase=feedback.phase,
        iteration=feedback.iteration,
        residual=feedback.residual,
        robustness=feedback.robustness,
        fraction=feedback.fraction,
    )
