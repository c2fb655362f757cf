"""A team's plan, to and from the result of `plan_team`."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

from std_msgs.msg import Header

from stl_admm_planner import msg
from stl_admm_planner.action import PlanTeam
from stl_admm_planner.result import Plan
from stl_admm_planner.ros.geometry import trajectory_from_message, trajectory_to_message
from stl_admm_planner.ros.goals import shared_fields
from stl_admm_planner.ros.results import Result, result_from_plan, summary_from_result
from stl_admm_planner.team import TeamPlan

TeamResult: TypeAlias = PlanTeam.Result

_SHARED = shared_fields(TeamResult, Result)
_SUMMARY = ("status", "message", "spatial_robustness", "temporal_robustness", "timing")


def summary_of(plan: TeamPlan, warnings: Sequence[str] = ()) -> Plan:
    """All but the trajectories, as for one robot."""
    return Plan(warnings=tuple(warnings), **{key: getattr(plan, key) for key in _SUMMARY})


def result_from_team_plan(
    summary: Plan, plan: TeamPlan, header: Header, heights: Mapping[str, float]
) -> TeamResult:
    alone = result_from_plan(summary, header)
    robots = [
        msg.RobotPlan(
            name=name,
            trajectory=trajectory_to_message(plan.trajectories[name], header, height),
            recovery=float(plan.recoveries.get(name, 0.0)),
        )
        for name, height in heights.items()
        if plan.trajectories
    ]
    return TeamResult(robots=robots, **{field: getattr(alone, field) for field in _SHARED})


def team_plan_from_result(result: TeamResult) -> TeamPlan:
    """As planning without ROS would end: with a plan and its status, or with an InputError."""
    summary = summary_from_result(result)
    return TeamPlan(
        trajectories={r.name: trajectory_from_message(r.trajectory) for r in result.robots},
        recoveries={r.name: r.recovery for r in result.robots if r.recovery},
        **{key: getattr(summary, key) for key in _SUMMARY},
    )
