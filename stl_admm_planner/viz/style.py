"""The colours and the title that the picture and the page share."""

from dataclasses import replace

from stl_admm_planner.result import Plan
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.team import Team, TeamPlan
from stl_admm_planner.viz.timeline import Role

WALL, CORRIDOR, PATH, FLOWN = "#5b6270", "#2a6fdb", "#d62728", "#16181d"
TARGET, KEEP_OUT, OTHER = "#2e9e5b", "#e8890c", "#8d78b8"
PLANE = "#5e4399"
SERIES = (PATH, "#1f77b4", "#7a52b3", "#0f8b8d", "#a0641e", "#c2409a")  # of a chart, in turn
# None is the green of a target or the orange of a keep-out.
_ROBOTS = (*SERIES, "#8a8f00", "#17b4e0", "#1b2a78", "#f2798a", "#6b1d2f", "#4d6b3c")
# The face and the edge of a region.
ROLES: dict[Role, tuple[str, str]] = {
    "target": (TARGET, TARGET),
    "keep-out": (KEEP_OUT, KEEP_OUT),
    "both": (TARGET, KEEP_OUT),
    "other": (OTHER, OTHER),
}


def robot_colour(index: int) -> str:
    """By a robot's place in its team."""
    return _ROBOTS[index % len(_ROBOTS)]


def team_title(team: Team, plan: TeamPlan) -> str:
    """As for the robot that is the last to rest."""
    first, count = next(iter(team.robots.values())), len(team.robots)
    name = ", ".join(filter(None, (first.name, f"{count} robot{'s' * (count > 1)}")))
    last = Plan(
        status=plan.status,
        trajectory=max(plan.trajectories.values(), key=lambda each: each.duration, default=None),
        spatial_robustness=plan.spatial_robustness,
        temporal_robustness=plan.temporal_robustness,
    )
    return title_of(replace(first, name=name), last)


def title_of(scenario: Scenario, plan: Plan) -> str:
    title = ": ".join(filter(None, (scenario.name, plan.status.replace("_", " "))))
    margins = (scenario.margin.spatial, "m"), (scenario.margin.temporal, "s")
    asked = " and ".join(f"{least:g} {unit}" for least, unit in margins if least)
    asked = asked and f" (margin asked: {asked})"
    if plan.trajectory is None:
        return title + asked
    return (
        f"{title}, {plan.trajectory.duration:.4g} s long, robust by "
        f"{plan.spatial_robustness:.3g} m and {plan.temporal_robustness:.3g} s{asked}"
    )
