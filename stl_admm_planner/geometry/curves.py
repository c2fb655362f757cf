"""Kernels on Bezier segments whose points have three coordinates."""

import numpy as np

from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.runtime.compiled import kernel, subroutine


@kernel
def states_at(points: Floats, knots: Floats, times: Floats, orders: int) -> Floats:
    """The first derivatives, from the position on, at each time or else at the nearest end."""
    states, count = np.empty((len(times), orders, 3)), points.shape[1]
    own, blend = np.empty((count, 3)), np.empty(count)
    for index in range(len(times)):
        m, beyond = 0, len(points)
        while beyond - m > 1:
            middle = (m + beyond) // 2
            m, beyond = (middle, beyond) if knots[middle] <= times[index] else (m, middle)
        duration = knots[m + 1] - knots[m]
        share = min(max((times[index] - knots[m]) / duration, 0.0), 1.0) if duration else 0.0
        take_segment(points, m, own)
        for order in range(orders):
            left = max(count - order, 1)
            for axis in range(3):
                for j in range(left):
                    blend[j] = own[j, axis]
                for top in range(left - 1, 0, -1):
                    for j in range(top):
                        blend[j] += share * (blend[j + 1] - blend[j])
                states[index, order, axis] = blend[0]
            derive(own, left, duration)
    return states


@kernel
def placed(points: Floats, scale: float, origin: Floats) -> Floats:
    """Segments of degree five or more, scaled and moved, with as many coordinates as `origin`.

    Far from zero, rounding each point alone would make the acceleration jump at the knots.
    """
    count = points.shape[1]
    result = np.empty((len(points), count, len(origin)))
    for m in range(len(points)):
        for axis in range(len(origin)):
            own, out = points[m, :, axis], result[m, :, axis]
            for j in range(count):
                out[j] = own[j] * scale + origin[axis]
            for end, inward in ((0, 1), (count - 1, -1)):
                a, b = own[end] * scale, own[end + inward] * scale
                bend = (own[end + 2 * inward] * scale - b) - (b - a)
                out[end + 2 * inward] = out[end + inward] + ((out[end + inward] - out[end]) + bend)
    return result


@subroutine
def take_segment(points: Floats, m: int, own: Floats) -> None:
    for j in range(points.shape[1]):
        own[j, 0], own[j, 1], own[j, 2] = points[m, j, 0], points[m, j, 1], points[m, j, 2]


@subroutine
def derive(own: Floats, count: int, duration: float) -> int:
    """Overwrite a segment's first `count` points with its derivative's. Returns their number."""
    for j in range(max(count - 1, 1)):
        for axis in range(3):
            step = own[j + 1, axis] - own[j, axis] if count > 1 else 0.0
            own[j, axis] = (count - 1) * step / duration
    return max(count - 1, 1)
