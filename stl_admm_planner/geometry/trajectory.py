"""A piecewise Bezier curve in time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.bezier import basis, beginning, differentiate, elevate
from stl_admm_planner.runtime.arrays import Floats, running_total


@dataclass(frozen=True, eq=False, init=False)
class Trajectory:
    """A curve that starts at time 0, and rests at its ends outside its own span.

    Attributes:
        control_points: Metres, shaped (segments, degree + 1, dimension).
        durations: Seconds, one for each segment.
    """

    control_points: Floats
    durations: Floats

    def __init__(self, control_points: ArrayLike, durations: ArrayLike) -> None:
        try:
            points = np.array(control_points, float, order="C")
            times = np.array(durations, float)
        except (TypeError, ValueError):
            raise InputError("segments", "must hold only numbers, and share one degree") from None
        if points.ndim != 3 or not points.size or points.shape[2] not in (2, 3):
            raise InputError("segments", "each needs control points of two or three coordinates")
        if times.shape != (len(points),):
            raise InputError("segments", "each needs one duration")
        points.flags.writeable = times.flags.writeable = False  # a certified curve stays as it is
        vars(self).update(control_points=points, durations=times)

    @property
    def degree(self) -> int:
        """That of every segment."""
        return int(self.control_points.shape[1]) - 1

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return int(self.control_points.shape[2])

    @property
    def knot_times(self) -> Floats:
        """Seconds at which each segment starts, and then at which the last one ends."""
        return running_total(self.durations)

    @property
    def duration(self) -> float:
        """Seconds from start to end."""
        return float(self.knot_times[-1])

    def __call__(self, times: ArrayLike, derivative: int = 0) -> Floats:
        """The position in metres at `times` in seconds, or a derivative of it in m/s, m/s^2, ...

        It is shaped like `times`, plus an axis of coordinates.
        """
        if derivative < 0:
            raise InputError("derivative", f"must not be negative, but is {derivative}")
        at, knots = np.asarray(times, float), self.knot_times
        segment = np.searchsorted(knots[1:-1], at, side="right")
        fractions = np.asarray((at - knots[segment]) / self.durations[segment]).clip(0, 1)
        points = differentiate(self.control_points, self.durations, derivative)
        weights = basis(points.shape[1] - 1, np.asarray(fractions))
        values: Floats = (weights[..., None, :] @ points[segment])[..., 0, :]
        if derivative:
            values[(at < 0) | (at > knots[-1])] = 0.0
        return values

    def before(self, time: float) -> "Trajectory":
        """The part from time 0 up to a positive `time` in seconds, with any rest after its end."""
        if not 0 < time < np.inf:
            raise InputError("time", f"must be positive, but is {time}")
        knots = self.knot_times
        whole = int(np.searchsorted(knots, time)) - 1
        if whole == len(self.durations):
            last = np.broadcast_to(self.control_points[-1, -1], self.control_points.shape[1:])
        else:
            last = beginning(
                self.control_points[whole], (time - knots[whole]) / self.durations[whole]
            )
        return Trajectory(
            [*self.control_points[:whole], last], [*self.durations[:whole], time - knots[whole]]
        )

    def after(self, time: float) -> "Trajectory":
        """The part from `time` on, which is its time 0. Past the end, that is a second of rest."""
        knots = self.knot_times
        first = int(np.searchsorted(knots, max(time, 0.0), side="right")) - 1
        if first == len(self.durations):
            return Trajectory(self.control_points[-1:, -1:].repeat(self.degree + 1, axis=1), [1.0])
        left = min(knots[first + 1] - time, self.durations[first])
        piece = beginning(self.control_points[first, ::-1], left / self.durations[first])[::-1]
        return Trajectory(
            [piece, *self.control_points[first + 1 :]], [left, *self.durations[first + 1 :]]
        )

    def then(self, other: "Trajectory") -> "Trajectory":
        """This curve followed by another, which should begin where this one ends."""
        degree = max(self.degree, other.degree)
        parts = [elevate(each.control_points, degree) for each in (self, other)]
        return Trajectory(np.concatenate(parts), np.append(self.durations, other.durations))
