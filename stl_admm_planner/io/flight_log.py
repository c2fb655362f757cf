"""Where a robot was and when, from a CSV file or a ROS 2 bag, as a track."""

import logging
from dataclasses import dataclass

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.shapes import LARGEST
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.runtime.size_limits import MAX_LOG_SAMPLES, check_size

_SAME_TIME = 1e-6  # seconds
_LONG_GAP = 1.0  # seconds
_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class FlightLog:
    """Samples as they were recorded. `is_torn` says that the writer did not close the log."""

    name: str
    times: Floats
    points: Floats
    is_torn: bool

    def track(self, dimension: int, skip: float = 0.0) -> Trajectory:
        """Straight lines between the samples. Time 0 is `skip` seconds after the first."""
        check_size(self.name, len(self.times), MAX_LOG_SAMPLES, "samples")
        if self.points.shape[1] < dimension:
            raise InputError(self.name, "has no column z, but the scenario is 3-D")
        times, points = self._usable(self.points[:, :dimension])
        if skip >= times[-1]:
            raise InputError(self.name, f"lasts {times[-1]:g} s, so none is left after {skip:g} s")
        steps = np.diff(times)
        if steps[gap := (steps * (times[1:] > skip)).argmax()] > _LONG_GAP:
            _log.warning(
                "%s: has no sample for %.4g s after %.4g s, so a straight line stands in",
                *(self.name, steps[gap], times[gap] - skip),
            )
        return Trajectory(np.stack([points[:-1], points[1:]], axis=1), steps).after(skip)

    def _usable(self, points: Floats) -> tuple[Floats, Floats]:
        known = np.isfinite(self.times) & np.isfinite(points).all(axis=1)
        if lost := int((~known).sum()):
            _log.warning("%s: skipped %d samples with no time or position", self.name, lost)
        times, points = self.times[known], points[known]
        if len(times):  # the clock runs from the first sample, even if that has no position
            first = self.times[np.isfinite(self.times)][0]
            times, points = np.append(first, times) - first, np.vstack([points[0], points])
        steps = np.diff(times, prepend=-np.inf)
        if (steps < 0).any():
            at = int((steps < 0).argmax())
            cause = (
                f"its time runs back by {-steps[at]:.4g} s, {times[at - 1]:.6g} s from its start"
            )
            raise InputError(self.name, f"{cause}: it must hold one flight of one robot, in order")
        times, points = times[steps > _SAME_TIME], points[steps > _SAME_TIME]
        if len(times) < 2:
            raise InputError(self.name, "needs positions at two different times, at least")
        if max(times[-1], np.abs(points).max()) > LARGEST:
            raise InputError(self.name, f"holds a time or a position past {LARGEST:g}")
        return times, points
