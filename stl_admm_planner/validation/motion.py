"""Checks the robot's limits, its state at the start and the track that it has flown."""

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.limits import SplitLimit, share_of
from stl_admm_planner.geometry.sets import TOLERANCE
from stl_admm_planner.geometry.shapes import LARGEST
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.runtime.size_limits import MAX_TRACK_DEGREE, MAX_TRACK_SEGMENTS, check_size
from stl_admm_planner.scenario import Limit, Limits, Scenario
from stl_admm_planner.validation.values import quantity, vector

_JOIN = 1e-6  # metres by which the pieces of a flown track may miss one another
_NEAR = 0.25  # metres from the start at which it may end, as measurements do; or the radius


def check_motion(scenario: Scenario) -> None:
    if not isinstance(scenario.limits, Limits):
        raise InputError("limits", f"must be a Limits, not {scenario.limits!r}")
    states = {"velocity": scenario.start_velocity, "acceleration": scenario.start_acceleration}
    for name in ("velocity", "acceleration", "jerk"):
        limit = getattr(scenario.limits, name)
        _check_limit(f"limits.{name}", limit, scenario.dimension)
        if states.get(name) is not None:
            share = share_of(limit, vector(f"start_{name}", states[name], scenario.dimension))
            if share > 1 + TOLERANCE and not scenario.recover:
                raise InputError(f"start_{name}", f"is {share:.7g} times limits.{name}")


def check_flown(scenario: Scenario, start: Floats) -> None:
    flown = scenario.flown
    if flown is None:
        return
    check_track("flown", flown, scenario.dimension)
    points = flown.control_points
    gaps = np.abs(np.vstack([points[1:, 0], start]) - points[:, -1]).max(axis=1)
    if gaps[-1] > (near := max(_NEAR, scenario.radius)):
        raise InputError("flown", f"ends {gaps[-1]:.4g} m from the start: over {near:g} m")
    if (gaps := gaps[:-1]).max(initial=0.0) > _JOIN and not scenario.recover:
        raise InputError("flown", f"jumps by {gaps.max():.4g} m after segment {gaps.argmax()}")
    if scenario.horizon is not None and flown.duration >= scenario.horizon:
        raise InputError("horizon", f"has passed: {flown.duration:g} s have been flown")


def check_track(field: str, track: Trajectory, dimension: int) -> None:
    if not isinstance(track, Trajectory) or track.dimension != dimension:
        raise InputError(field, f"must be a {dimension}-D trajectory, like the start")
    check_size(field, len(track.durations), MAX_TRACK_SEGMENTS, "segments")
    check_size(field, track.degree + 1, MAX_TRACK_DEGREE + 1, "control points in a segment")
    if not (np.abs(track.control_points) <= LARGEST).all():
        raise InputError(field, "holds a control point that is not finite")
    if not ((track.durations > 0) & (track.durations <= LARGEST)).all():
        raise InputError(field, "each segment's duration must be positive and finite")


def _check_limit(field: str, limit: Limit, dimension: int) -> None:
    if isinstance(limit, SplitLimit):
        for part, bound in vars(limit).items():
            if bound is not None:
                quantity(f"{field}.{part}", bound)
    elif limit is not None:
        for each in vector(field, limit, dimension).tolist() if np.iterable(limit) else [limit]:
            quantity(field, each)
