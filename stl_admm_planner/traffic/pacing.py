"""When events must wait, for a search that takes each as early as it may."""

import numpy as np

from stl_admm_planner.graph.schedule import Schedule
from stl_admm_planner.runtime.arrays import Floats, running_total

_USED = (0.9, 0.97, 1.0)  # shares of a deadline to plan on; the rest is for giving way


def with_earliest_times(schedule: Schedule, travel: Floats) -> Schedule:
    """Also the least times that later deadlines imply: a patrol must last until its last round.

    `travel` has the seconds from each knot to the next.
    """
    limits = schedule.limits
    is_relative = (schedule.earlier > 0) & (schedule.earlier < schedule.later)
    if not is_relative.any():
        return schedule
    unpaced = _earliest(schedule._replace(limits=np.where(is_relative, np.inf, limits)), travel)
    if unpaced is None:
        return schedule
    for share in _USED:
        tight = schedule._replace(limits=np.where(is_relative, share * limits, limits))
        if (times := _earliest(tight, travel)) is not None:
            knots = np.flatnonzero(times > unpaced)
            return Schedule(
                np.append(schedule.earlier, knots), np.append(schedule.later, 0 * knots),
                np.append(schedule.shares, 0.0 * knots), np.append(limits, -times[knots]),
            )  # fmt: skip
    return schedule


def _earliest(schedule: Schedule, travel: Floats) -> Floats | None:
    """Each knot's least time, by Bellman and Ford's method. None if the bounds clash."""
    flown = running_total(travel)
    times = flown.copy()
    for _ in range(len(times) + 1):
        before = times.copy()
        np.maximum.at(times, schedule.earlier, times[schedule.later] - schedule.limits)
        if times[0] > 0:
            return None
        times = flown + np.maximum.accumulate(times - flown)
        if (times <= before + 1e-9).all():
            return times
    return None
