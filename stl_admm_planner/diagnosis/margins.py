"""Proves that a scenario's `margin` cannot be had."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from stl_admm_planner.diagnosis.conflicts import prove
from stl_admm_planner.diagnosis.places import SLACK
from stl_admm_planner.geometry.shapes import LARGEST
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.maps.cover import Cover
from stl_admm_planner.result import Conflict
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.stl.ceiling import Ceiling
from stl_admm_planner.stl.normal_form import normal_form
from stl_admm_planner.stl.predicates import shapes_of
from stl_admm_planner.stl.syntax import Formula, parts_of


def margin_conflict(
    scenario: Scenario, task: Formula, cover: Cover | None, check: Callable[[], None]
) -> Conflict | None:
    return _too_wide(scenario, task) or _too_late(scenario, task, cover, check)


def _too_wide(scenario: Scenario, task: Formula) -> Conflict | None:
    wanted = scenario.margin.spatial
    if not wanted:
        return None
    fence = scenario.workspace
    corners = (
        np.outer([-LARGEST, LARGEST], [1, 1, 1]) if fence is None else np.array(fence.bounds())
    )
    shapes, first = shapes_of(task, scenario), _first_point(scenario)
    ceiling = Ceiling(shapes, {name: float(s.depth(first)) for name, s in shapes.items()}, corners)
    for part in parts_of(task):
        if (most := ceiling.of(normal_form(part), at_start=True)) < wanted - 10 * SLACK:
            cause = f"no flight holds it by more than {most:.4g} m, and the margin is {wanted:g} m"
            return Conflict((part.text,), cause, "Lower `margin.spatial`, or give it more room.")
    return None


def _too_late(
    scenario: Scenario, task: Formula, cover: Cover | None, check: Callable[[], None]
) -> Conflict | None:
    """A plan with the margin is also a plan for a robot that first rests for that long."""
    late, horizon, flown = scenario.margin.temporal, scenario.horizon, scenario.flown
    remedy = "Lower `margin.temporal`, or allow more time."
    if horizon is not None and late > horizon:
        cause = f"the margin of {late:g} s is over the horizon, which caps temporal robustness"
        return Conflict((), cause, remedy)
    if late <= 100 * SLACK:
        return None
    wait = late - 100 * SLACK
    rest = Trajectory(np.tile(_first_point(scenario), (1, 2, 1)), [wait])
    delayed = replace(
        scenario,
        flown=rest if flown is None else rest.then(flown),
        horizon=horizon and horizon + wait,
    )
    if (conflict := prove(delayed, task, cover, check)) is None:
        return None
    cause = f"flown late by the margin of {late:g} s, {conflict.cause}"
    return replace(conflict, cause=cause, remedy=remedy)


def _first_point(scenario: Scenario) -> Floats:
    return np.array(scenario.start, float) if scenario.flown is None else scenario.flown(0.0)
