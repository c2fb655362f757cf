"""One interface for predicates: each is a convex set, and a view of the trajectory to hold in it.

A region views the position, and a speed bound the velocity. A region that moves views the position
less its own offset at each time, and `near` one robot's less another's.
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
class View:
    """Derivative `order` of a curve. It may `drift` by so many m/s if the robot is late."""

    trajectory: Trajectory
    order: int = 0
    has_goal: bool = False
    drift: float = 0.0

    def sweep(self) -> Sweep:
        curve = self.trajectory
        points = differentiate(curve.control_points, curve.durations, self.order)
        return curve_of(points, curve.knot_times, rests_at_zero=self.order > 0)


def velocity_rows(leaf: SpeedBound, holds: bool = True) -> Floats:
    """The velocities at which a bound holds or, if it is on an axis, fails."""
    if leaf.axis < 0:
        return ball_row(max(leaf.bound, _STILL), 3)
    sign = 1.0 if leaf.below == holds else -1.0
    return axis_row(leaf.axis, sign, sign * leaf.bound)


def speed_spans(leaf: SpeedBound, holds: bool, trajectory: Trajectory) -> Spans:
    """When a bound holds, or fails. On its boundary it holds."""
    sets = ConvexSets(np.arange(2), velocity_rows(leaf), np.zeros((1, 3)), np.zeros((1, 3)))
    inside = time_sets(set_program(sets, INSIDE), View(trajectory, 1).sweep(), -TOLERANCE).of(0)
    return inside if holds else gaps(inside)
