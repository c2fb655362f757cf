"""Refuses bad scenarios and options, naming the field and the cause."""

from stl_admm_planner.validation.maps import check_map
from stl_admm_planner.validation.motion import check_track
from stl_admm_planner.validation.options import check_options_fit, validate_options
from stl_admm_planner.validation.scenario import validate, validate_without_map

__all__ = [
    "check_map",
    "check_options_fit",
    "check_track",
    "validate",
    "validate_options",
    "validate_without_map",
]
