"""One interface for every predicate: a convex set, and a view of the trajectory to hold in it.

A region views the position, and a speed bound the velocity.
"""

from dataclasses import dataclass

import numpy as np

from stl_admm_planner.geometry.bezier import differentiate
from stl_admm_planner.geometry.limits import axis_row, ball_row
from stl_admm_planner.geometry.sets import TOLERANCE, ConvexSets
from stl_admm_planner.geometry.sweep import INSIDE, Sweep, curve_of
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.stl.syntax import SpeedBound
from stl_admm_planner.stl.time_sets import Spans, gaps, set_program, time_sets

_STILL = TOLERANCE / 2  # m/s: the radius that stands for `speed <= 0`


@dataclass(frozen=True, eq=False)
class Predicate:
    """Holds while derivative `order` of the trajectory is in the set of these `rows`."""

    rows: Floats
    order: int

    def view(self, trajectory: Trajectory) -> Sweep:
        points = differentiate(trajectory.control_points, trajectory.durations, self.order)
        return curve_of(points, trajectory.knot_times, rests_at_zero=self.order > 0)

    def spans(self, trajectory: Trajectory, holds: bool) -> Spans:
        """When it holds, or fails. On its boundary it holds."""
        sets = ConvexSets(np.array([0, len(self.rows)]), self.rows, *np.zeros((2, 1, 3)))
        inside = time_sets(set_program(sets, INSIDE), self.view(trajectory), -TOLERANCE).of(0)
        return inside if holds else gaps(inside)


def velocity_rows(leaf: SpeedBound, holds: bool = True) -> Floats:
    """The velocities at which a bound holds or, if it is on an axis, fails."""
    if leaf.axis < 0:
        return ball_row(max(leaf.bound, _STILL), 3)
    sign = 1.0 if leaf.below == holds else -1.0
    return axis_row(leaf.axis, sign, sign * leaf.bound)


def speed_spans(leaf: SpeedBound, holds: bool, trajectory: Trajectory) -> Spans:
    return Predicate(velocity_rows(leaf), 1).spans(trajectory, holds)
