"""Shapes that move, and one curve as another sees it."""

from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.bezier import elevate
from stl_admm_planner.geometry.shapes import LARGEST, Shape
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.runtime.compiled import kernel
from stl_admm_planner.runtime.size_limits import MAX_TRACK_SEGMENTS, check_size


@dataclass(frozen=True, eq=False, init=False)
class Moving:
    """A shape that moves without turning.

    Attributes:
        shape: Where it is at an offset of zero.
        motion: Rows of a time of the mission in seconds, and an offset in metres. It moves evenly
            between them, and rests before the first and after the last.
    """

    shape: Shape
    motion: Floats
    is_solid: ClassVar[bool] = True

    def __init__(self, shape: Shape, motion: ArrayLike) -> None:
        if not isinstance(shape, Shape):
            raise InputError("shape", "must be a Box, a Polytope or an Ellipsoid")
        try:
            rows = np.array(motion, float)
        except (TypeError, ValueError):
            rows = np.zeros(0)
        if rows.ndim != 2 or not len(rows) or rows.shape[1] != shape.dimension + 1:
            raise InputError("motion", f"needs rows of a time and {shape.dimension} offsets")
        check_size("motion", len(rows), MAX_TRACK_SEGMENTS, "rows")
        if not (np.abs(rows) <= LARGEST).all():
            raise InputError("motion", f"holds a number that is not finite, or is past {LARGEST:g}")
        if (np.diff(rows[:, 0]) <= 0).any():
            raise InputError("motion", "its times must increase")
        rows.flags.writeable = False
        vars(self).update(shape=shape, motion=rows)

    @property
    def top_speed(self) -> float:
        """In m/s."""
        steps = np.diff(self.motion, axis=0)
        return float((np.linalg.norm(steps[:, 1:], axis=1) / steps[:, 0]).max(initial=0.0))

    def offset(self, times: ArrayLike) -> Floats:
        """Metres, at some times of the mission."""
        at = np.asarray(times, float)
        return np.stack([np.interp(at, self.motion[:, 0], axis) for axis in self.motion.T[1:]], -1)

    def path(self, since: float = 0.0) -> Trajectory:
        """Its offset, as a curve whose time 0 is a time of the mission."""
        return _path(self, since)


@lru_cache(256)  # a team asks for each many times
def _path(mover: Moving, since: float) -> Trajectory:
    times = np.append(since, mover.motion[mover.motion[:, 0] > since, 0])
    times = times if len(times) > 1 else np.array([since, since + 1])
    points = mover.offset(times)
    return Trajectory(np.stack([points[:-1], points[1:]], axis=1), np.diff(times))


class KeepOut(Moving):
    """One that the robot's centre must keep out of, whatever its radius."""

    is_solid = False


def difference(a: Trajectory, b: Trajectory) -> Trajectory:
    """`a - b` at every time, on the knots of both. Each rests after its end."""
    knots, degree = np.sort(np.concatenate([a.knot_times, b.knot_times])), max(a.degree, b.degree)
    knots = knots[np.concatenate([[True], knots[1:] > knots[:-1]])]
    pieces = np.empty((2, len(knots) - 1, degree + 1, a.dimension))
    for curve, out in zip((a, b), pieces, strict=True):
        _cut_at(elevate(curve.control_points, degree).copy(), curve.knot_times, knots, out)
    return Trajectory(pieces[0] - pieces[1], knots[1:] - knots[:-1])


def may_meet(a: Trajectory, b: Trajectory, lower: Floats, upper: Floats) -> bool:
    """False if, by the boxes of their segments, `a - b` is never between two corners."""
    return _boxes_meet(a.control_points, a.durations, b.control_points, b.durations, lower, upper)


@kernel
def _boxes_meet(
    a: Floats, a_times: Floats, b: Floats, b_times: Floats, lower: Floats, upper: Floats
) -> bool:
    """The last segment of each stands for its rest too."""
    i = j = 0
    a_end, b_end = a_times[0], b_times[0]
    while True:
        meets = True
        for axis in range(len(lower)):
            low, high = np.inf, -np.inf
            for own in a[i, :, axis]:
                for other in b[j, :, axis]:
                    low, high = min(low, own - other), max(high, own - other)
            meets &= low <= upper[axis] and lower[axis] <= high
        if meets or (i == len(a) - 1 and j == len(b) - 1):
            return meets
        if j == len(b) - 1 or (i < len(a) - 1 and a_end <= b_end):
            i += 1
            a_end += a_times[i]
        else:
            j += 1
            b_end += b_times[j]


@kernel
def _cut_at(points: Floats, own: Floats, knots: Floats, out: Floats) -> None:
    """The control points between some times, which include all of the curve's `own` knots."""
    segment, degree = 0, points.shape[1] - 1
    for piece in range(len(out)):
        while segment + 1 < len(points) and own[segment + 1] <= knots[piece]:
            segment += 1
        duration = own[segment + 1] - own[segment]
        last = min((knots[piece + 1] - own[segment]) / duration, 1.0)
        share = min((knots[piece] - own[segment]) / duration, 1.0) / max(last, 1e-300)
        for axis in range(points.shape[2]):
            row = out[piece, :, axis]
            for j in range(degree + 1):
                row[j] = points[segment, j, axis]
            for step in range(degree):  # de Casteljau's method keeps the part up to `last`
                for j in range(degree, step, -1):
                    row[j] = row[j - 1] + last * (row[j] - row[j - 1])
            for step in range(degree, 0, -1):  # and then that from `share` of it on
                for j in range(step):
                    row[j] += share * (row[j + 1] - row[j])


def polyline(curve: Trajectory, tolerance: float) -> Floats:
    """Rows of a time and a point. Between them, a line is within `tolerance` of the curve."""
    bends = np.linalg.norm(np.diff(curve.control_points, 2, axis=1), axis=2).max(axis=1, initial=0)
    counts = np.ceil(np.sqrt(bends * curve.degree * (curve.degree - 1) / 8 / tolerance)).clip(1)
    steps = np.append(0, counts.cumsum())
    times = np.interp(np.arange(steps[-1] + 1), steps, curve.knot_times)
    return np.column_stack([times, curve(times)])
