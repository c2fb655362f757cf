"""The way up or down to the height of a 2-D mission, and the limits that hold on it."""

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.limits import Limit, SplitLimit, share_of
from stl_admm_planner.geometry.shapes import LARGEST
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Limits, Scenario

# The peak velocity, acceleration and jerk of a quintic that goes 1 m in 1 s, from rest to rest.
_VELOCITY, _ACCELERATION, _JERK = 15 / 8, 10 / 3**0.5, 60.0
_PACE = 0.9  # of the speed limit, since a stop that begins while speeding up gains a little more
_SHORTEST = 1.0  # seconds, so that a small step is no jolt, even with no limit on jerk


def check_height(mission: Scenario, height: float | None) -> None:
    if height is not None and mission.dimension != 2:
        raise InputError("height", "is for a 2-D mission, and this one is 3-D")
    if height is not None and not abs(height) <= LARGEST:
        raise InputError("height", f"is not finite, or is past {LARGEST:g}")


def limits_in_space(mission: Scenario) -> Limits:
    """Where a 2-D mission's limits say nothing of z, the lowest of level flight holds there too."""
    if mission.dimension == 3:
        return mission.limits
    return Limits(**{name: _lifted(limit) for name, limit in vars(mission.limits).items()})


def climb(start: Floats, end: Floats, limits: Limits) -> Trajectory:
    """A straight line from rest to rest, within limits on three coordinates."""
    both_ways = np.array([end - start, start - end])
    seconds = max(
        _SHORTEST,
        _VELOCITY * float(share_of(limits.velocity, end - start)) / _PACE,
        (_ACCELERATION * share_of(limits.acceleration, both_ways).max()) ** (1 / 2),
        (_JERK * share_of(limits.jerk, both_ways).max()) ** (1 / 3),
    )
    return Trajectory([[start] * 3 + [end] * 3], [seconds])


def _lifted(limit: Limit) -> Limit:
    if isinstance(limit, SplitLimit):
        level = limit.horizontal
        return SplitLimit(horizontal=level, up=limit.up or level, down=limit.down or level)
    bounds = np.array(limit, float)
    return [*bounds.tolist(), float(bounds.min())] if bounds.ndim else limit
