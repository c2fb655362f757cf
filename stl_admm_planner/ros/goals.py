"""Scenarios and options, to and from the action's goal."""

import dataclasses
from collections.abc import Mapping, Sequence
from operator import attrgetter
from typing import TypeAlias, TypeVar

from stl_admm_planner import msg
from stl_admm_planner.action import PlanMission
from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.shapes import LARGEST, Shape
from stl_admm_planner.options import Init, Options, Weights
from stl_admm_planner.ros.geometry import floats, shape_from_message, shape_to_message
from stl_admm_planner.scenario import Limit, Limits, Robustness, Scenario

Goal: TypeAlias = PlanMission.Goal
Choice = TypeVar("Choice", Init, Robustness)

_INITS: dict[Init, int] = {"search": msg.Options.INIT_SEARCH, "line": msg.Options.INIT_LINE}
_MODES: dict[Robustness, int] = {
    "none": Goal.ROBUSTNESS_NONE,
    "spatial": Goal.ROBUSTNESS_SPATIAL,
    "temporal": Goal.ROBUSTNESS_TEMPORAL,
}
_LIMITS = [each.name for each in dataclasses.fields(Limits)]
_WEIGHTS = [each.name for each in dataclasses.fields(Weights)]

# Fields that the node does not act on, each with the part that shows it to be set.
_RESERVED = {
    "map.grid": "map.grid.data",
    "map.cloud": "map.cloud.data",
    "map.resolution": "map.resolution",
    "map.unknown_is_free": "map.unknown_is_free",
    "map.cover": "map.cover",
    "start_from_odometry": "start_from_odometry",
    "flown": "flown.segments",
    "warm_start": "warm_start.segments",
}


class GoalError(InputError):
    """Bad input that has an error code of its own."""

    def __init__(self, field: str, cause: str, code: int) -> None:
        super().__init__(field, cause)
        self.code = code


def goal_from_scenario(scenario: Scenario, options: Options | None = None) -> Goal:
    """The goal that plans a scenario, in the node's frame. No options means the node's."""
    workspace = scenario.workspace
    return Goal(
        task=scenario.task,
        regions=[
            msg.Region(name=name, shape=shape_to_message(shape))
            for name, shape in scenario.regions.items()
        ],
        map=msg.Map(
            workspace=msg.Shape() if workspace is None else shape_to_message(workspace),
            obstacles=[shape_to_message(shape) for shape in scenario.obstacles],
            free=[shape_to_message(shape) for shape in scenario.free],
        ),
        start=floats(scenario.start),
        start_velocity=floats(scenario.start_velocity),
        start_acceleration=floats(scenario.start_acceleration),
        goal=floats(scenario.goal),
        horizon=float(scenario.horizon or 0),
        radius=float(scenario.radius),
        limits=msg.Limits(**{name: floats(getattr(scenario.limits, name)) for name in _LIMITS}),
        robustness=_MODES[scenario.robustness],
        options=msg.Options() if options is None else _options_to_message(options),
    )


def scenario_from_goal(goal: Goal, frame_id: str) -> Scenario:
    """Read a goal for a node that works in `frame_id`. Raises InputError."""
    _check_usable(goal, frame_id)
    has_workspace = goal.map.workspace != msg.Shape()
    if not (has_workspace or goal.map.free):
        cause = "the goal has neither a workspace nor free regions, and the node has no map"
        raise GoalError("map", cause, PlanMission.Result.NO_MAP)
    regions = {}
    for region in goal.regions:
        if region.name in regions:
            raise InputError("regions", f"the name '{region.name}' is repeated")
        regions[region.name] = shape_from_message(region.shape, f"regions.{region.name}")
    return Scenario(
        task=goal.task,
        regions=regions,
        workspace=shape_from_message(goal.map.workspace, "workspace") if has_workspace else None,
        obstacles=_shapes(goal.map.obstacles, "obstacles"),
        free=_shapes(goal.map.free, "free"),
        start=tuple(goal.start),
        start_velocity=tuple(goal.start_velocity) or None,
        start_acceleration=tuple(goal.start_acceleration) or None,
        goal=tuple(goal.goal) or None,
        horizon=goal.horizon or None,
        radius=goal.radius,
        limits=Limits(**{name: _limit(getattr(goal.limits, name)) for name in _LIMITS}),
        robustness=_choice("robustness", goal.robustness, _MODES),
    )


def options_from_goal(goal: Goal, time_limit: float) -> Options:
    """Read a goal's options. `time_limit` applies if it sets none."""
    options = goal.options
    weights = {name: getattr(options.weights, name) for name in _WEIGHTS}
    automatic = msg.Weights.AUTOMATIC
    return Options(
        degree=options.degree,
        segments=options.segments or None,
        init=_choice("options.init", options.init, _INITS),
        time_limit=options.time_limit or time_limit,
        weights=Weights(**{name: each for name, each in weights.items() if each != automatic}),
        robustness_weight=(
            None if options.robustness_weight == automatic else options.robustness_weight
        ),
    )


def _options_to_message(options: Options) -> msg.Options:
    def weight(value: float | None) -> float:
        return msg.Weights.AUTOMATIC if value is None else float(value)

    return msg.Options(
        degree=options.degree,
        segments=min(options.segments or 0, 2**32 - 1),  # more would wrap around, unnoticed
        init=_INITS[options.init],
        time_limit=float(options.time_limit),
        weights=msg.Weights(**{name: weight(getattr(options.weights, name)) for name in _WEIGHTS}),
        robustness_weight=weight(options.robustness_weight),
    )


def _check_usable(goal: Goal, frame_id: str) -> None:
    for field, evidence in _RESERVED.items():
        if attrgetter(evidence)(goal):
            raise InputError(field, "is not supported by this version; leave it unset")
    if goal.header.frame_id not in ("", frame_id):
        cause = f"is '{goal.header.frame_id}', but the node plans in '{frame_id}'"
        raise GoalError("header.frame_id", cause, PlanMission.Result.WRONG_FRAME)
    if not abs(goal.start_height) <= LARGEST:
        raise InputError("start_height", f"is not finite, or is past {LARGEST:g}")
    if goal.start_height and len(goal.start) == 3:
        raise InputError("start_height", "must be 0 when start has three coordinates")


def _shapes(shapes: Sequence[msg.Shape], field: str) -> tuple[Shape, ...]:
    return tuple(shape_from_message(shape, f"{field}[{i}]") for i, shape in enumerate(shapes))


def _limit(values: Sequence[float]) -> Limit:
    return values[0] if len(values) == 1 else tuple(values) or None


def _choice(field: str, number: int, choices: Mapping[Choice, int]) -> Choice:
    for name, each in choices.items():
        if each == number:
            return name
    valid = ", ".join(f"{each} ({name})" for name, each in choices.items())
    raise InputError(field, f"must be one of {valid}; not {number}")
