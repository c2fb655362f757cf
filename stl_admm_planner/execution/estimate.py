"""Where the robot really is, and has been."""

from math import exp, inf

import numpy as np

from stl_admm_planner.execution.course import Course
from stl_admm_planner.geometry.frames import Frame
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.runtime.arrays import Floats

_SMOOTHING = 0.2  # seconds over which the tracking error is averaged
_PERIOD = 0.08  # least seconds between two points of the track
_MOVED = 0.02  # metres of setpoint motion that any working sensor would show


class Estimate:
    """The robot is at its setpoint plus a smoothed error, which takes out noise but adds no lag.

    So straying and a jump of the localiser are one thing: a change of `frame`.
    """

    def __init__(self, dimension: int) -> None:
        self.localiser = Frame()  # from the odometry's frame to the map's
        self.heard = -inf  # the stamp of the last measurement that was believed
        self._dimension, self._error = dimension, np.zeros(3)
        self._last = np.full(3, np.nan), np.zeros(3)  # that measurement, and its setpoint
        self._times: list[float] = []
        self._legs: list[Floats] = []
        self._reached = np.zeros(3)  # where the last leg ends, in the odometry's frame

    @property
    def frame(self) -> Frame:
        """From a setpoint to where the robot will then be in the map."""
        return Frame(shift=self._error).then(self.localiser)

    def observe(self, stamp: float, position: Floats, course: Course) -> None:
        wanted = course.position(stamp)
        is_same = np.array_equal(position, self._last[0])
        is_frozen = is_same and np.linalg.norm(wanted - self._last[1]) > _MOVED
        if is_frozen or stamp <= self.heard or not np.isfinite(position).all():
            return
        self._error += (1 - exp((self.heard - stamp) / _SMOOTHING)) * (
            position - wanted - self._error
        )
        self.heard, self._last = stamp, self._last if is_same else (position, wanted)

    def begin(self, time: float, course: Course) -> None:
        """Make this the mission's time 0."""
        self._times, self._reached = [time], course.position(time) + self._error

    def record(self, now: float, course: Course) -> None:
        if self._times and now >= self._times[-1] + _PERIOD:
            self._legs.append(self._legs_to(course, np.array([now]))[0])
            self._times.append(now)
            self._reached = course.position(now) + self._error

    def track(self, course: Course, until: float) -> Trajectory | None:
        """The mission so far, and on along the course. None if it has not begun by then."""
        if not self._times:
            return None
        count = max(int(np.ceil((until - self._times[-1]) / _PERIOD - 1e-3)), 0)
        ahead = np.linspace(self._times[-1], until, count + 1)[1:]
        legs = [*self._legs, *self._legs_to(course, ahead)]
        return Trajectory(legs, np.diff([*self._times, *ahead])) if legs else None

    def _legs_to(self, course: Course, times: Floats) -> Floats:
        """A jump of the localiser falls between two legs, so that it does not count as speed."""
        points = np.concatenate([[self._reached], course.position(times) + self._error])
        points = self.localiser.points(points)[:, : self._dimension]
        return np.stack([points[:-1], points[1:]], axis=1)
