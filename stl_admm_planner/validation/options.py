"""Refuses bad solver options."""

from dataclasses import fields
from typing import get_args

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.options import CoverMethod, Init, Options, Weights
from stl_admm_planner.runtime.size_limits import MAX_SEGMENTS, check_size
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.validation.motion import check_track
from stl_admm_planner.validation.values import choice, positive, whole


def validate_options(options: Options) -> None:
    """Raise InputError for the first bad option."""
    if not isinstance(options, Options):
        raise InputError("options", f"must be an Options, not {type(options).__name__}")
    if not isinstance(options.weights, Weights):
        raise InputError("weights", f"must be a Weights, not {options.weights!r}")
    whole("degree", options.degree)
    choice("degree", options.degree, (5, 7))
    choice("init", options.init, get_args(Init))
    choice("cover", options.cover, get_args(CoverMethod))
    if options.segments is not None:
        whole("segments", options.segments)
        check_size("segments", options.segments, MAX_SEGMENTS, "pieces")
    if options.time_limit != np.inf:
        positive("time_limit", options.time_limit)
    positive("primal_tolerance", options.primal_tolerance)
    positive("dual_tolerance", options.dual_tolerance)
    whole("max_iterations", options.max_iterations)
    if options.robustness_weight is not None:
        positive("robustness_weight", options.robustness_weight)
    for name in (each.name for each in fields(options.weights)):
        weight = getattr(options.weights, name)
        if weight is not None or name == "time":
            positive(f"weights.{name}", weight, or_zero=name != "time")


def check_options_fit(options: Options, scenario: Scenario) -> None:
    """Raise InputError for a valid option that does not suit a valid scenario."""
    if options.warm_start is not None:
        check_track("warm_start", options.warm_start, scenario.dimension)
    if options.init == "line" and scenario.flown is not None:
        raise InputError("init", "must be search to continue a mission")
