"""The robustness of a trajectory against any task, in continuous time and never overstated."""

from collections.abc import Mapping
from math import isclose

import numpy as np

from stl_admm_planner.geometry.sets import TOLERANCE
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.geometry.sweep import Curve, curve_of
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.stl.predicates import landmarks
from stl_admm_planner.stl.syntax import Formula
from stl_admm_planner.stl.time_sets import FINEST, formula_program, time_sets

_ACCURACY = 1e-4  # of spatial robustness, relative


def robustness(
    task: Formula, regions: Mapping[str, Shape], trajectory: Trajectory, horizon: float | None
) -> tuple[float, float]:
    """Spatial and temporal robustness. The task is met if the first is at least `-TOLERANCE`."""
    return Monitor(task, regions, trajectory).robustness(horizon)


class Monitor:
    """One task on one trajectory, which must be finite and have positive durations."""

    def __init__(
        self,
        task: Formula,
        regions: Mapping[str, Shape],
        trajectory: Trajectory,
        curve: Curve | None = None,
    ) -> None:
        self._program, self._root = formula_program(task, regions)
        self._curve = curve or curve_of(trajectory.control_points, trajectory.knot_times)
        self._duration = trajectory.duration
        corners = [corner for shape in regions.values() for corner in landmarks(shape)]
        extent = np.ptp([*corners, *self._curve.corners[1, :, : trajectory.dimension]], axis=0)
        # No predicate exceeds this in size, so it can stand for the infinite value of `true`.
        self._ceiling = max(float(np.linalg.norm(extent)), 1.0)

    def robustness(self, horizon: float | None, hint: float | None = None) -> tuple[float, float]:
        """Both values. A `hint` at the spatial one only saves time."""
        cap = float(self._duration if horizon is None else horizon)
        tolerated = self.slack(-TOLERANCE)
        if tolerated is None:
            return self._bisect(-self._ceiling, -TOLERANCE, hint), 0.0
        strict = self.slack(0.0)
        if strict is None:
            return -TOLERANCE, min(tolerated, cap)
        # The tolerance may bridge regions that touch, but should not pad an ordinary figure.
        temporal = strict if isclose(strict, tolerated, rel_tol=1e-3) else tolerated
        return self._bisect(0.0, self._ceiling, hint), min(temporal, cap)

    def slack(self, level: float, precision: float = FINEST) -> float | None:
        """Seconds early or late for which the task keeps a spatial margin; None if it has none."""
        spans = time_sets(self._program, self._curve, level, precision).of(self._root)
        for start, end in spans.tolist():
            if start <= 0.0 <= end:
                return float(min(abs(start), abs(end)))
        return None

    def _bisect(self, low: float, high: float, hint: float | None) -> float:
        """Nearly the highest level at which the task holds, given that it holds at `low`."""
        guesses = [hint + abs(hint) * _ACCURACY * side for side in (0.4, -0.4)] if hint else []
        while high - low > max(_ACCURACY * abs(low), 10 * FINEST):
            if guesses:
                level = guesses.pop()
                precision = 0.1 * _ACCURACY * abs(level)
            else:  # a wide bracket needs only coarse answers
                level, precision = (low + high) / 2, (high - low) / 32
            if not low < level < high:
                continue
            if self.slack(level, precision) is None:
                high = min(high, level + precision)
            else:
                low = level
        return low
