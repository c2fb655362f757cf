"""The proximal step for spatial robustness: trade margin against distance moved."""

from typing import NamedTuple

import numpy as np

from stl_admm_planner.geometry.projection import intersect, pair_scratch, project
from stl_admm_planner.runtime.arrays import Floats, Ints
from stl_admm_planner.runtime.compiled import kernel, subroutine


class Assignment(NamedTuple):
    """Segment `m` has the control points `points[m]`, and must lie in the set `chosen[m]`."""

    start: Ints
    rows: Floats
    chosen: Ints
    points: Floats
    weights: Floats  # of each segment's squared distance
    nearest: Floats  # receives the projected points
    active: Floats  # scratch for `project`


@subroutine
def project_segments(task: Assignment, first: int, last: int, margin: float) -> tuple[float, float]:
    """Project a run of segments. Returns half the weighted squared distance, and its slope."""
    points, nearest = task.points, task.nearest
    cost = slope = 0.0
    for m in range(first, last):
        begin, end = task.start[task.chosen[m]], task.start[task.chosen[m] + 1]
        for j in range(points.shape[1]):
            point = points[m, j, 0], points[m, j, 1], points[m, j, 2]
            moved, force = project(task.rows, begin, end, margin, point, task.active)
            if force == np.inf:
                return np.inf, np.inf
            slope += task.weights[m] * force
            for axis in range(3):
                nearest[m, j, axis] = moved[axis]
                cost += 0.5 * task.weights[m] * (moved[axis] - point[axis]) ** 2
    return cost, slope


@subroutine
def proximal_margin(
    task: Assignment, first: int, last: int, reward: float, low: float, high: float
) -> tuple[float, float]:
    """Maximise `reward * margin` less the projection's cost, for a margin in `[low, high]`.

    The sets must not be empty at `high`. Returns the margin and the maximum.
    """
    cost, slope = project_segments(task, first, last, high)
    if slope <= reward:
        return high, reward * high - cost
    above = slope - reward
    cost, slope = project_segments(task, first, last, low)
    margin, below, side = low, slope - reward, 0
    for _ in range(40 if below < 0.0 else 0):  # the Illinois method, on a monotone slope
        margin = (low * above - high * below) / (above - below)
        cost, slope = project_segments(task, first, last, margin)
        if abs(slope - reward) <= 1e-5 * reward:
            break
        if slope > reward:
            high, above, below, side = margin, slope - reward, below / (1 + (side > 0)), 1
        else:
            low, below, above, side = margin, slope - reward, above / (1 + (side < 0)), -1
    return margin, reward * margin - cost


@subroutine
def widest_margin(
    rows: Floats, first: int, last: int, low: float, high: float, active: Floats
) -> float:
    """The largest margin in `[low, high]` that leaves a set not empty."""
    if project(rows, first, last, high, (0.0, 0.0, 0.0), active)[1] < np.inf:
        return high
    for _ in range(24):
        middle = 0.5 * (low + high)
        if project(rows, first, last, middle, (0.0, 0.0, 0.0), active)[1] < np.inf:
            low = middle
        else:
            high = middle
    return low


@kernel
def chain_margin(start: Ints, rows: Floats, chosen: Ints, low: float, high: float) -> float:
    """The widest margin in `[low, high]` at which each chosen set still meets the next."""
    both, active = pair_scratch(start)
    for m in range(len(chosen)):
        a, b = chosen[m], chosen[min(m + 1, len(chosen) - 1)]
        count = intersect(start, rows, a, b, both)
        high = widest_margin(both, 0, count, low, high, active)
    return high
