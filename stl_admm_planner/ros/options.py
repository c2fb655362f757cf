"""Solver options, to and from the action's goal."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import TypeVar

from stl_admm_planner import msg
from stl_admm_planner.action import PlanMission
from stl_admm_planner.errors import InputError
from stl_admm_planner.options import CoverMethod, Init, Options, Weights
from stl_admm_planner.ros.continuing import read_track
from stl_admm_planner.scenario import Robustness
from stl_admm_planner.team import Minimise

Choice = TypeVar("Choice", CoverMethod, Init, Minimise, Robustness)

_INITS: dict[Init, int] = {"search": msg.Options.INIT_SEARCH, "line": msg.Options.INIT_LINE}
_COVERS: dict[CoverMethod, int] = {
    "auto": msg.Options.COVER_AUTOMATIC,
    "boxes": msg.Options.COVER_BOXES,
    "polytopes": msg.Options.COVER_POLYTOPES,
}
_WEIGHTS = [each.name for each in dataclasses.fields(Weights)]


def options_from_goal(
    goal: PlanMission.Goal,
    time_limit: float,
    dimension: int = 3,
    check: Callable[[], None] = lambda: None,
) -> Options:
    """Read the options of a mission in `dimension`. `time_limit` applies if it sets none."""
    options = goal.options
    weights = {name: getattr(options.weights, name) for name in _WEIGHTS}
    automatic = msg.Weights.AUTOMATIC
    return Options(
        degree=options.degree,
        segments=options.segments or None,
        init=read_choice("options.init", options.init, _INITS),
        cover=read_choice("options.cover", options.cover, _COVERS),
        time_limit=options.time_limit or time_limit,
        weights=Weights(**{name: each for name, each in weights.items() if each != automatic}),
        robustness_weight=(
            None if options.robustness_weight == automatic else options.robustness_weight
        ),
        warm_start=read_track(goal.warm_start, "warm_start", dimension, check),
        primal_tolerance=options.primal_tolerance,
        dual_tolerance=options.dual_tolerance,
        max_iterations=options.max_iterations,
    )


def options_to_message(options: Options) -> msg.Options:
    def weight(value: float | None) -> float:
        return msg.Weights.AUTOMATIC if value is None else float(value)

    return msg.Options(
        degree=options.degree,
        segments=min(options.segments or 0, 2**32 - 1),  # more would wrap around, unnoticed
        init=_INITS[options.init],
        cover=_COVERS[options.cover],
        time_limit=float(options.time_limit),
        weights=msg.Weights(**{name: weight(getattr(options.weights, name)) for name in _WEIGHTS}),
        robustness_weight=weight(options.robustness_weight),
        primal_tolerance=float(options.primal_tolerance),
        dual_tolerance=float(options.dual_tolerance),
        max_iterations=min(options.max_iterations, 2**32 - 1),
    )


def read_choice(field: str, number: int, choices: Mapping[Choice, int]) -> Choice:
    for name, each in choices.items():
        if each == number:
            return name
    valid = ", ".join(f"{each} ({name})" for name, each in choices.items())
    raise InputError(field, f"must be one of {valid}; not {number}")
