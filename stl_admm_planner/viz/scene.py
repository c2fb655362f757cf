"""What every kind of picture shows, for one robot or a team, on the mission's clock."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.result import Plan
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.team import Team, TeamPlan
from stl_admm_planner.viz import style
from stl_admm_planner.viz.planes import Plane, planes_of
from stl_admm_planner.viz.timeline import Row, merged, timeline
from stl_admm_planner.viz.whole_mission import whole_mission, with_visits

_RUN_ON = 5  # what moves is followed for at most so many times the plan's length


class Robot(NamedTuple):
    name: str  # empty for one that is in no team
    colour: str
    mission: Scenario
    curve: Trajectory | None
    flown: Trajectory | None

    def at(self, times: Floats) -> Floats:
        return self.curve(times) if self.curve else np.tile(self.mission.start, (len(times), 1))


@dataclass(frozen=True, kw_only=True)
class Scene:
    title: str
    task: str
    message: str
    world: Scenario
    robots: Sequence[Robot]
    planes: Sequence[Plane]
    rows: Sequence[Row]
    end: float  # of the rows
    downwash: float = 1.0

    @property
    def duration(self) -> float:
        """Until the last robot rests."""
        curves = (curve for robot in self.robots for curve in (robot.curve, robot.flown))
        return max((curve.duration for curve in curves if curve), default=0.0)

    @property
    def last_move(self) -> float:
        """Until the last moving shape rests."""
        return _still_from(self.world, 0.0)


def scene_of(
    scenario: Scenario, plan: Plan, flown: Trajectory | None = None, run_on: bool = False
) -> Scene:
    """With `run_on`, the rows last while anything moves."""
    plan = whole_mission(scenario, plan)
    duration = plan.trajectory.duration if plan.trajectory else 0.0
    rows, end = timeline(_stilled(scenario), plan, run_on * _still_from(scenario, duration))
    return Scene(
        title=style.title_of(scenario, plan),
        task=scenario.task,
        message="\n".join(filter(None, [plan.message, *(f"Warning: {w}" for w in plan.warnings)])),
        world=scenario,
        robots=[Robot("", style.PATH, scenario, plan.trajectory, flown or scenario.flown)],
        planes=list(planes_of(scenario)),
        rows=rows,
        end=end,
    )


def team_scene(
    team: Team, plan: TeamPlan, flown: Mapping[str, Trajectory], run_on: bool = False
) -> Scene:
    """The world is that of the first robot."""
    for field, curves in (("plan", plan.trajectories), ("flown", flown)):
        if unknown := [name for name in curves if name not in team.robots]:
            raise InputError(field, f"has a robot {unknown[0]!r}, which is not in the team")
    robots, plans = [], []
    for index, (name, mission) in enumerate(team.robots.items()):
        curve = plan.trajectories.get(name)
        curve = mission.flown.then(curve) if curve and mission.flown else curve
        track = flown.get(name, mission.flown)
        robots.append(Robot(name, style.robot_colour(index), mission, curve, track))
        plans.append(with_visits(mission, Plan(status=plan.status, trajectory=curve)))
    world = replace(robots[0].mission, task=_for_anyone(team))
    duration = max(
        (each.duration for r in robots for each in (r.curve, r.flown) if each), default=0
    )
    jointly = Plan(status=plan.status, visits=tuple(v for each in plans for v in each.visits))
    parts = [*zip(team.robots.values(), plans, strict=True), (world, jointly)]
    end = max(duration, run_on * _still_from(world, duration))
    end = max(timeline(_stilled(mission), own, end)[1] for mission, own in parts)
    *own_rows, joint_rows = (timeline(_stilled(mission), own, end)[0] for mission, own in parts)
    own_tasks = (f"{n}({r.task})" for n, r in team.robots.items() if r.task != "true")
    whole = replace(plan, trajectories={r.name: r.curve for r in robots if r.curve})
    return Scene(
        title=style.team_title(team, whole),
        task=";\n".join(
            " ".join(each.split()) for each in (team.task, *own_tasks) if each != "true"
        ),
        message=plan.message,
        world=world,
        robots=robots,
        planes=list({(p.text, *p.inward): p for m, _ in parts for p in planes_of(m)}.values()),
        rows=merged(joint_rows, own_rows),
        end=end,
        downwash=team.downwash,
    )


def least_gaps(scene: Scene, times: Floats) -> Floats:
    """Metres to spare between the nearest two robots, with the downwash counted."""
    scale = np.array([1, 1, scene.downwash][: scene.world.dimension])
    bodies = [(robot.at(times) / scale, robot.mission.radius) for robot in scene.robots]
    least = np.full(len(times), np.inf)
    for (a, first), (b, second) in combinations(bodies, 2):
        least = np.minimum(least, np.linalg.norm(a - b, axis=1) - first - second)
    return least


def _for_anyone(team: Team) -> str:
    """The team's task without who does what, which is enough to tell targets from keep-outs."""
    task = re.sub(r"\bnear\s*\([^()]*\)", "true", team.task)
    names = "|".join(map(re.escape, ["any", "all", *team.robots]))
    return re.sub(rf"\b(?:(?:{names})\s*\(|atleast\s*\([^,]*,)", "(", task)


def _stilled(scenario: Scenario) -> Scenario:
    """With the moving regions among the others, so that they too get rows."""
    moving = {name: each.shape for name, each in scenario.moving_regions.items()}
    return replace(scenario, regions={**scenario.regions, **moving}, moving_regions={})


def _still_from(world: Scenario, duration: float) -> float:
    last = 0.0
    for each in (*world.moving_obstacles, *world.moving_regions.values()):
        moves = np.diff(each.motion[:, 1:], axis=0).any(axis=1)
        last = float(each.motion[1:, 0][moves].max(initial=last))
    return min(last, _RUN_ON * duration) if duration else last
