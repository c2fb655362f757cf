"""Ways to bring a course to rest, the shortest first. None of them is certified yet."""

from collections.abc import Iterator

import numpy as np

from stl_admm_planner.execution.course import Course
from stl_admm_planner.geometry.bezier import quintics
from stl_admm_planner.geometry.limits import share_of
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.scenario import Limits

_SHORTEST = 0.1  # seconds
_STRETCHES = 1.05 * 1.35 ** np.arange(9)  # of the duration that the acceleration limit alone allows
_KNOTS = np.linspace(0, 1, 5)


def stops_along(course: Course, time: float, limits: Limits) -> Iterator[Trajectory]:
    """Keep to the course's path, which is known to be clear, while its clock runs down."""
    u = _KNOTS
    rate, slope = (1 - 3 * u**2 + 2 * u**3)[:, None], (6 * u**2 - 6 * u)[:, None]
    for duration in _durations(course, time, limits):
        states = course.state(time + duration * (u - u**3 + u**4 / 2))
        states[:, 2] = rate**2 * states[:, 2] + slope / duration * states[:, 1]
        states[:, 1] *= rate
        durations = duration * np.diff(u)
        yield Trajectory(quintics(states, durations), durations)


def stops_ahead(course: Course, time: float, limits: Limits) -> Iterator[Trajectory]:
    """Give up the turn, which leaves all of the acceleration for braking."""
    position, velocity, acceleration = state = course.state(time)
    for duration in _durations(course, time, limits):
        end = position + velocity * duration / 2 + acceleration * duration**2 / 12
        durations = np.array([duration])
        yield Trajectory(quintics(np.array([state, [end, 0 * end, 0 * end]]), durations), durations)


def _durations(course: Course, time: float, limits: Limits) -> list[float]:
    """A smooth stop's deceleration peaks at one and a half times its mean."""
    least = 1.5 * float(share_of(limits.acceleration, -course.state(time)[1]))
    return list(max(least, _SHORTEST) * _STRETCHES)
