"""Refuses bad scenarios and options, naming the field and the cause."""

from stl_admm_planner.validation.motion import check_track
from stl_admm_planner.validation.options import validate_options
from stl_admm_planner.validation.scenario import validate

__all__ = ["check_track", "validate", "validate_options"]
