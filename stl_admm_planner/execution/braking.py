"""Ways to bring a course to rest, the shortest first. None of them is certified yet.

In each, the deceleration builds up, holds and fades.
"""

from collections.abc import Iterator

import numpy as np

from stl_admm_planner.execution.course import Course
from stl_admm_planner.geometry.bezier import quintics
from stl_admm_planner.geometry.limits import leading, share_of
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Limits

_TILTING = 0.12  # the least seconds for the deceleration to build up, even with no limit on jerk
_STRETCHES = 1.02 * 1.25 ** np.arange(11)  # of the durations that the limits alone allow


def stops_along(course: Course, time: float, limits: Limits) -> Iterator[Trajectory]:
    """Keep to the course's path, which is known to be clear, while its clock runs down."""
    for durations in _phases(course.state(time)[1], limits):
        slope = -np.array([[0], [1], [1], [1], [0]]) / (durations.sum() - durations[0])
        clock = _integrated(np.array([time]), np.ones(1), slope, durations)
        states, rate = course.state(clock[:, 0, 0]), clock[:, 1]
        states[:, 2] = rate**2 * states[:, 2] + slope * states[:, 1]
        states[:, 1] *= rate
        yield _to_rest(states, durations)


def stops_ahead(course: Course, time: float, limits: Limits) -> Iterator[Trajectory]:
    """Give up the turn, which leaves all of the acceleration for braking."""
    position, velocity, acceleration = course.state(time)
    for durations in _phases(velocity + acceleration * _TILTING / 2, limits):
        held = -(velocity + acceleration * durations[0] / 2) / (durations.sum() - durations[0])
        pushes = np.array([acceleration, held, held, held, 0 * held])
        yield _to_rest(_integrated(position, velocity, pushes, durations), durations)


def _phases(velocity: Floats, limits: Limits) -> Iterator[Floats]:
    """The seconds of building up, of each half of the hold, and of fading."""
    braking = float(share_of(limits.acceleration, -velocity))
    ramp = max(_TILTING, leading(limits.acceleration) / leading(limits.jerk))
    ramp = max(min(ramp, np.sqrt(braking * ramp)), _TILTING / 2)
    half = max(braking - ramp, ramp / 4) / 2
    return (stretch * np.array([ramp, half, half, ramp]) for stretch in _STRETCHES)


def _integrated(position: Floats, velocity: Floats, pushes: Floats, durations: Floats) -> Floats:
    """The states at the knots of an acceleration that is linear between them."""
    states = [np.array([position, velocity, pushes[0]])]
    for after, time in zip(pushes[1:], durations, strict=True):
        p, v, a = states[-1]
        moved = p + v * time + (2 * a + after) * time**2 / 6
        states.append(np.array([moved, v + (a + after) * time / 2, after]))
    return np.array(states)


def _to_rest(states: Floats, durations: Floats) -> Trajectory:
    states[-1, 1:] = 0.0  # but for rounding, they are already
    return Trajectory(quintics(states, durations), durations)
