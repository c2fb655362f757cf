"""Holds courses against the newest map and predictions, as the robot believes itself placed."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf
from typing import NamedTuple

from stl_admm_planner.certificate.clearance import clearance_faults
from stl_admm_planner.certificate.motion import limit_faults
from stl_admm_planner.certificate.recovery import RECOVERY_RADIUS
from stl_admm_planner.execution.braking import stops_ahead, stops_along
from stl_admm_planner.execution.climb import limits_in_space
from stl_admm_planner.execution.course import Course, levelled, transformed
from stl_admm_planner.execution.traffic import Traffic
from stl_admm_planner.geometry.frames import Frame
from stl_admm_planner.geometry.sweep import curve_of
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.geometry.walls import succeed
from stl_admm_planner.geometry.worlds import Map
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Scenario, scaled_limits
from stl_admm_planner.validation.clearance import clearance_at

_OVERSPEED = 1.1  # a stop that begins while speeding up, or while recovering, cannot help it
_NEARER = 0.8  # of its present clearance, for a robot that is already too near a wall
# Seconds further along a course at which to stop instead, if something would hit the robot at rest.
REFUGES = (0.0, 0.25, 0.5, 1.0, 1.5, 2.0, 3.0, 5.0)
SAME_TIME = 0.05  # seconds by which a hit must be put off, to be worth going further


class Stop(NamedTuple):
    course: Course
    parting: float  # until when it is the course that it was made from
    hit: float  # when something that moves would first be too near


class Lookout:
    """A course must keep the radius less the `tolerance` by which the robot may be off its plan."""

    def __init__(self, mission: Scenario, tolerance: float) -> None:
        limits = scaled_limits(limits_in_space(mission), (_OVERSPEED, 1.0, 1.0))
        # A course has three coordinates, and even that of a 2-D mission may climb.
        self._motion = Scenario(task=mission.task, start=(0, 0, 0), limits=limits)
        self._radius = mission.radius - min(tolerance, mission.radius / 2)
        self._known = self._seen = mission
        self._frame, self._room = Frame(), self._radius
        self.traffic = Traffic()

    def see(self, known: Map | None, seen: Map | None) -> None:
        """`seen` is the same map with all that is unknown blocked."""
        succeed(self._known.map, known)
        succeed(self._seen.map, seen)
        self._known, self._seen = replace(self._known, map=known), replace(self._seen, map=seen)

    def stand(self, frame: Frame, position: Floats) -> None:
        """Take the transform from a course to the map, and the present point of the course."""
        point = frame.points(position)[: self._seen.dimension]
        here = clearance_at(self._seen, point, self._radius)
        nearer = min(max(_NEARER * here, RECOVERY_RADIUS), self._radius)
        self._frame, self._room = frame, self._radius if here >= self._radius else nearer

    def blockage(self, curve: Trajectory) -> str | None:
        """What a curve comes too near to, of the walls that are known."""
        return self._fault(self._known, curve)

    def is_seen_free(self, curve: Trajectory) -> bool:
        return self._fault(self._seen, curve) is None

    def first_hit(self, course: Course, now: float, *, resting: bool = True) -> float:
        """When something that moves would first be too near. inf is never."""
        if not self.traffic.obstacles:
            return inf
        placed = transformed(course.after(now), self._frame, self._seen.dimension)
        return self.traffic.first_hit(placed, now, self._radius, resting)

    def stops(self, course: Course, time: float) -> Iterator[Course]:
        """The course up to `time`, then the shortest stop of each kind that keeps the limits."""
        for kind in (stops_along, stops_ahead):
            if stop := next(filter(self._is_gentle, kind(course, time, self._motion.limits)), None):
                yield course.branched(time, stop)

    def with_stop(self, course: Course, now: float, time: float) -> Stop | None:
        """The course up to `time` and then to rest, if from now on that is seen to be free.

        It goes further if nothing that moves would then hit the robot, or would do so later.
        """
        best = None
        for further in REFUGES if self.traffic.obstacles else REFUGES[:1]:
            parting = time + further
            for each in [course] if parting >= course.end else self.stops(course, parting):
                if not self.is_seen_free(each.after(now)):
                    continue
                if (hit := self.first_hit(each, now)) == inf:
                    return Stop(each, parting, hit)
                if best is None or hit > best.hit + SAME_TIME:
                    best = Stop(each, parting, hit)
            if parting >= course.end:
                break
        return best

    def _is_gentle(self, stop: Trajectory) -> bool:
        frame = self._frame if self._seen.dimension == 3 else levelled(self._frame, stop(0.0))
        points = frame.vectors(stop.control_points)
        return not any(limit_faults(self._motion, points, stop.durations))

    def _fault(self, world: Scenario, curve: Trajectory) -> str | None:
        placed = transformed(curve, self._frame, world.dimension)
        swept = curve_of(placed.control_points, placed.knot_times)
        return next(clearance_faults(replace(world, radius=self._room), swept), None)
