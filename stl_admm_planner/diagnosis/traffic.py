"""What the things that move have to do with a mission that has no plan."""

from collections.abc import Callable
from dataclasses import replace
from math import inf

import numpy as np

from stl_admm_planner.geometry.sets import TOLERANCE
from stl_admm_planner.result import Conflict
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.validation.space import measure

_MOST_NAMED = 8  # obstacles that are each left out in turn


def swept_goal(scenario: Scenario) -> Conflict | None:
    """The robot rests at its goal from the horizon on, or at least in the end."""
    for index, mover in enumerate(scenario.moving_obstacles if scenario.goal is not None else ()):
        since, turns = scenario.horizon or inf, mover.motion[:, 0]
        rows = [min(since, max(turns[-1], 0.0)), *turns[turns > since]]
        times = np.interp(np.arange(0, len(rows) - 0.99, 1 / 32), range(len(rows)), rows)
        seen = np.array(scenario.goal, float) - mover.offset(times)
        nearest = int(mover.shape.depth(seen).argmax())
        gap = float(measure([mover.shape], [seen[nearest]], scenario.radius)[1].min())
        if gap < scenario.radius * mover.is_solid - 10 * TOLERANCE:
            time, name = float(times[nearest]), f"moving obstacle {index}"
            if time >= turns[-1]:
                return Conflict((), f"{name} comes to rest on the goal", "Move the goal.")
            cause = f"{name} passes over the goal at {time:.4g} s, after the horizon"
            return Conflict((), cause, "Move the goal, or allow a later `horizon`.")
    return None


def blamed(scenario: Scenario, has_plan: Callable[[Scenario], bool]) -> str:
    """A sentence, if there is a plan without one of the obstacles that move, or without all."""
    movers = list(scenario.moving_obstacles)
    if not (movers and has_plan(replace(scenario, moving_obstacles=()))):
        return ""
    for index in range(len(movers) if len(movers) <= _MOST_NAMED else 0):
        others = movers[:index] + movers[index + 1 :]
        if not others or has_plan(replace(scenario, moving_obstacles=others)):
            return f" There is a plan without moving obstacle {index}."
    return " There is a plan without the obstacles that move."
