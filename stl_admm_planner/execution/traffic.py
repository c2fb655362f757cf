"""Tells when something that moves would hit a course."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

from stl_admm_planner.certificate.clearance import approaches
from stl_admm_planner.geometry.moving import Moving, difference
from stl_admm_planner.geometry.sweep import curve_of
from stl_admm_planner.geometry.trajectory import Trajectory

_GAP = 1e-4  # metres that are kept even with no radius


@dataclass(frozen=True)
class Traffic:
    """Moving obstacles in the map's frame. `origin` is their time 0 on the clock."""

    obstacles: Sequence[Moving] = ()
    origin: float = 0.0

    def first_hit(self, curve: Trajectory, begin: float, room: float, resting: bool) -> float:
        """When one first comes within `room` of a curve that starts at `begin`. inf is never.

        With `resting`, the robot's rest after the curve counts as well.
        """
        first = inf
        for obstacle in self.obstacles:
            way = obstacle.path(begin - self.origin)
            seen = difference(curve, way if resting else way.before(curve.duration))
            swept = curve_of(seen.control_points, seen.knot_times)
            for _, time in approaches([obstacle.shape], swept, max(room, _GAP)):
                first = min(first, begin + time)
        return first
