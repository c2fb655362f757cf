"""A problem's own units, in which the robot's top speed and acceleration are both near one."""

from dataclasses import dataclass
from math import inf, sqrt

import numpy as np

from stl_admm_planner.geometry.limits import SplitLimit, leading
from stl_admm_planner.options import Weights
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Limits, bounds_of

_WEIGHTS = (0.1, 0.05, 0.005, 0.0002)  # in own units; beside a limit they only smooth
_PACING_WEIGHT = 0.5  # of the velocity with no limit at all, where it sets the speed
_LEAST_EASING = 0.35


@dataclass(frozen=True)
class Units:
    length: float
    time: float
    ramp: float  # seconds that the robot needs to reach the top speed
    speeds: Floats  # the top speed along each axis

    def per(self, order: int) -> float:
        """The unit of a derivative."""
        return self.length / self.time**order


def units_for(limits: Limits, size: float, period: float) -> Units:
    """Units for a mission that spans `size` metres, and has `period` seconds for each crossing."""
    speed, acceleration, jerk = map(leading, bounds_of(limits))
    reachable = min(speed, sqrt(acceleration * size), (jerk * size**2 / 4) ** (1 / 3))
    if reachable == inf:
        reachable = size / min(period, 5.0)
    push = min(acceleration, sqrt(reachable * jerk))  # the greatest acceleration on the way there
    ramp = reachable / push + push / jerk if push < inf else 0.0
    crossing = size / reachable
    time = max(ramp, crossing / 100) if ramp else crossing / 20
    speeds = np.full(3, reachable)
    if isinstance(limits.velocity, SplitLimit):  # the search adds the two vertical bounds itself
        speeds[2] = 2 * min(max(limits.velocity.up or inf, limits.velocity.down or inf), reachable)
    elif limits.velocity is not None:
        by_axis = np.atleast_1d(np.array(limits.velocity, float))
        speeds[: len(by_axis) if len(by_axis) > 1 else 3] = np.minimum(by_axis, reachable)
    return Units(reachable * time, time, ramp, speeds)


def cost_weights(
    weights: Weights, limits: Limits, units: Units, size: float, degree: int
) -> Floats:
    """The weights of time and of each derivative in own units, where that of time is one."""
    result = np.ones(5)
    given = weights.velocity, weights.acceleration, weights.jerk, weights.snap
    # A hop is all ramps, so the usual smoothing would cost it a tenth of its time.
    easing = min(max(size / units.length - 1, _LEAST_EASING), 1.0)
    defaults = [easing * weight for weight in _WEIGHTS]
    if min(map(leading, bounds_of(limits))) == inf:
        defaults[0] = _PACING_WEIGHT
    for order, (weight, default) in enumerate(zip(given, defaults, strict=True), 1):
        result[order] = default if weight is None else weight * units.per(order) ** 2 / weights.time
    result[(degree + 3) // 2 :] = 0.0
    return result
