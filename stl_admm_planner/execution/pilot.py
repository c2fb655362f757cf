"""Keeps a course that ends in a certified stop, and moves that stop on along the plan.

The stream plays only this course. So if all else hangs or dies, the robot still comes to rest.
"""

from collections.abc import Callable
from math import atan2, hypot, inf, pi

import numpy as np

from stl_admm_planner.execution.course import Course
from stl_admm_planner.execution.lookout import REFUGES, SAME_TIME, Lookout, Stop
from stl_admm_planner.execution.settings import Setpoint
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.runtime.arrays import Floats

GUARD = 0.03  # seconds: a course may change only after the setpoints that may be on their way
_PAST = 2.0  # seconds of the course that are kept, for odometry that comes late
_STRIDE = 0.1  # seconds by which the stop moves on at a time
_HEADING_SPEED = 0.1  # m/s, under which the flight has no direction


class Pilot:
    """`setpoint` may be called from another thread than the rest."""

    def __init__(
        self, lookout: Lookout, clock: Callable[[], float], point: Floats, yaw: float
    ) -> None:
        self._lookout, self._clock = lookout, clock
        self.course = Course.resting(point, clock())
        self.route: Course | None = None  # the plan, while it is being followed
        self.agreed = -inf  # until when the course is the route
        self._yaw, self._turned = yaw, clock()

    def follow(self, plan: Trajectory, time: float) -> Course:
        """Take a plan that begins on the course at `time`, as soon as it has a way to stop."""
        self.route, self.agreed = self.course.branched(time, plan), time
        return self.route

    def advance(self, now: float, ahead: float) -> bool:
        """Put the stop `ahead` seconds or more off. False once the robot must take it instead."""
        route = self.route
        if route is None or self.agreed >= min(now + ahead, route.end):
            return True
        wanted = max(now + ahead, self.agreed) + _STRIDE
        for time in (wanted, self.agreed + (wanted - self.agreed) / 3):
            stop = self._lookout.with_stop(route.since(now - _PAST), now, time)
            if (
                stop
                and self._is_no_worse(stop, route, now)
                and self._commit(stop.course, self.agreed)
            ):
                self.agreed = inf if stop.parting >= route.end else stop.parting
                return True
        if self._clock() + GUARD < self.agreed:
            return True
        self.route = None
        return False

    def reconsider(self, now: float) -> None:
        """Move the stop on now, if by the newest predictions it is in the way of something."""
        is_near = self.route is not None and now + 2 * GUARD < self.agreed < now + REFUGES[-1]
        if is_near and self._lookout.first_hit(self.course, now) < inf:
            self.advance(now, self.agreed - now + GUARD)

    def _is_no_worse(self, stop: Stop, route: Course, now: float) -> bool:
        """Just ahead of something fast no stop is clear, and keeping to a clear plan is safest."""
        if stop.hit == inf or self._lookout.first_hit(route, self.agreed) == inf:
            return True
        return stop.hit >= self._lookout.first_hit(self.course, now)

    def stop(self) -> None:
        """Come to rest as soon as that is safe, or if it is not, then as soon as possible."""
        now, self.route, lookout = self._clock(), None, self._lookout
        time, course = now + 2 * GUARD, self.course.since(now - _PAST)
        if time >= course.end:
            return
        sooner = lookout.with_stop(course, now, time)
        if not lookout.is_seen_free(course.after(now)):
            stops = [sooner.course] if sooner else [course, *lookout.stops(course, time)]
            self._commit(min(stops, key=lambda each: each.end), time)
        elif sooner is not None:
            # To be hit later, or never, counts for more than to rest sooner.
            hit, is_sooner = lookout.first_hit(course, now), sooner.course.end < course.end
            if sooner.hit > hit + SAME_TIME or (is_sooner and sooner.hit >= hit):
                self._commit(sooner.course, time)

    def setpoint(self, now: float, heading: float | str | None, rate: float) -> Setpoint:
        position, velocity, acceleration = self.course.state(now)
        if isinstance(heading, str):
            x, y, _ = velocity
            heading = atan2(y, x) if hypot(x, y) > _HEADING_SPEED else None
        step, self._turned = max(now - self._turned, 0.0), now
        turn = 0.0 if heading is None else (heading - self._yaw + pi) % (2 * pi) - pi
        turn = float(np.clip(turn, -rate * step, rate * step))
        self._yaw = (self._yaw + turn + pi) % (2 * pi) - pi
        return Setpoint(position, velocity, acceleration, self._yaw)

    def _commit(self, course: Course, parting: float) -> bool:
        """Working it out took time, and the stream may have passed the point where the two part."""
        is_in_time = self._clock() + GUARD < parting
        if is_in_time:
            self.course = course
        return is_in_time
