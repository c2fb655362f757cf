"""Checks a whole scenario, cheapest parts first."""

from typing import get_args

from stl_admm_planner.errors import InputError
from stl_admm_planner.scenario import Margin, Robustness, Scenario, ends_of, region_names
from stl_admm_planner.stl.parser import parse
from stl_admm_planner.stl.syntax import Formula
from stl_admm_planner.validation.maps import check_map
from stl_admm_planner.validation.motion import check_flown, check_motion
from stl_admm_planner.validation.space import (
    check_free,
    check_moving,
    check_obstacles,
    check_shapes,
    check_workspace,
)
from stl_admm_planner.validation.values import choice, positive, quantity, vector


def validate(scenario: Scenario) -> Formula:
    """Raise InputError for the first bad value in a scenario, or return its parsed task."""
    task = validate_without_map(scenario)
    check_map(scenario)
    return task


def validate_without_map(scenario: Scenario) -> Formula:
    """All of `validate` that need not wait for the kernels of a map to compile."""
    if not isinstance(scenario, Scenario):
        raise InputError("scenario", f"must be a Scenario, not {type(scenario).__name__}")
    vector("start", scenario.start)
    if scenario.goal is not None:
        vector("goal", scenario.goal, scenario.dimension)
    ends = ends_of(scenario)
    if scenario.horizon is not None:
        quantity("horizon", scenario.horizon)
    positive("radius", scenario.radius, or_zero=True)
    choice("robustness", scenario.robustness, get_args(Robustness))
    if not isinstance(scenario.margin, Margin):
        raise InputError("margin", f"must be a Margin, not {scenario.margin!r}")
    for kind, least in vars(scenario.margin).items():
        positive(f"margin.{kind}", least, or_zero=True)
    if not isinstance(scenario.recover, bool):
        raise InputError("recover", f"must be True or False, not {scenario.recover!r}")
    check_motion(scenario)
    check_flown(scenario, ends["start"])
    check_shapes(scenario)
    check_moving(scenario)
    if not isinstance(scenario.task, str):
        raise InputError("task", f"must be text, not {scenario.task!r}")
    task = parse(scenario.task, region_names(scenario), scenario.dimension)
    check_workspace(scenario, ends)
    check_free(scenario, ends)
    check_obstacles(scenario, ends)
    return task
