"""Curves on the clock, in the odometry's frame."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stl_admm_planner.geometry.bezier import basis, differentiate, elevate
from stl_admm_planner.geometry.frames import Frame
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.runtime.arrays import Floats


@dataclass(frozen=True, eq=False)
class Course:
    """A 3-D curve whose time 0 is `begin`. It never changes, so any thread may read it."""

    curve: Trajectory
    begin: float

    @classmethod
    def resting(cls, point: Floats, since: float) -> "Course":
        return cls(Trajectory([[point] * 6], [1.0]), since - 1.0)

    @property
    def end(self) -> float:
        return self.begin + self.curve.duration

    def state(self, time: float | Floats) -> Floats:
        """The position, velocity and acceleration, along the last axis but one."""
        at, knots = np.asarray(time - self.begin), self.curve.knot_times
        segment = np.searchsorted(knots[1:-1], at, side="right")
        share = np.asarray((at - knots[segment]) / self.curve.durations[segment])
        weights = basis(self.curve.degree, np.asarray(share.clip(0, 1)))
        states: Floats = np.einsum("...j,...ojk->...ok", weights, self._derivatives[segment])
        states[(at < 0) | (at > knots[-1]), 1:] = 0.0
        return states

    @cached_property
    def _derivatives(self) -> Floats:
        """Of each segment, all in one degree, so that a state is one product."""
        points, durations = self.curve.control_points, self.curve.durations
        orders = (differentiate(points, durations, order) for order in range(3))
        return np.stack([elevate(each, self.curve.degree) for each in orders], axis=1)

    def position(self, time: float | Floats) -> Floats:
        return self.curve(time - self.begin)

    def after(self, time: float) -> Trajectory:
        return self.curve.after(time - self.begin)

    def branched(self, time: float, onward: Trajectory) -> "Course":
        """This course up to `time`, and from there another curve."""
        return Course(self.curve.before(time - self.begin).then(onward), self.begin)

    def since(self, time: float) -> "Course":
        """Without the segments that ended before a time."""
        curve, knots = self.curve, self.curve.knot_times
        first = int(np.searchsorted(knots[1:-1], time - self.begin))
        rest = Trajectory(curve.control_points[first:], curve.durations[first:])
        return Course(rest, self.begin + float(knots[first]))


def transformed(curve: Trajectory, frame: Frame, dimension: int = 3) -> Trajectory:
    return Trajectory(frame.points(curve.control_points)[..., :dimension], curve.durations)


def levelled(frame: Frame, point: Floats) -> Frame:
    """Without its tilt, which must not lift a level flight. It still agrees at `point`."""
    level = Frame.turned(frame.yaw, np.zeros(3))
    return Frame(level.rotation, frame.points(point) - level.points(point))
