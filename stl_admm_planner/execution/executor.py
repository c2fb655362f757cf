"""Flies one mission to its end: when to replan, when to stop, and when to give up."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import inf

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.execution.climb import check_height, climb, limits_in_space
from stl_admm_planner.execution.course import Course, transformed
from stl_admm_planner.execution.estimate import Estimate
from stl_admm_planner.execution.lookout import Lookout
from stl_admm_planner.execution.monitor import PartStatus, TaskMonitor
from stl_admm_planner.execution.pilot import GUARD, Pilot
from stl_admm_planner.execution.predictions import Prediction, among
from stl_admm_planner.execution.requests import (
    PlanRequest,
    at_height,
    continuing,
    request_for,
    within_reach,
)
from stl_admm_planner.execution.settings import Activity, Ending, Outcome, Setpoint, Settings
from stl_admm_planner.execution.traffic import Traffic
from stl_admm_planner.geometry.frames import Frame
from stl_admm_planner.geometry.limits import enclosing
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.geometry.worlds import Map
from stl_admm_planner.options import Options
from stl_admm_planner.result import Plan
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Margin, Scenario, scaled_limits
from stl_admm_planner.validation.motion import check_motion

_REVIEW = 0.4  # seconds between two looks at the task
_SETTLING = 0.5  # seconds at rest before the flight is judged, so that its overshoot is on record
_AHEAD = 0.1  # seconds by which the stop lies beyond the point where a new plan could take over
_LOOKING = np.array([0.0, 2.0])  # seconds ahead at which a change of frame is measured
_THERE = 1e-6  # metres between a setpoint and the start of a plan that are only rounding
_NO_ODOMETRY = "odometry has stopped or frozen"


class Executor:
    """Call `step` every 50 ms or so, and `setpoint` from any one thread at the stream's rate.

    All other methods belong to the thread that calls `step`. Times are those of `clock`.

    Args:
        mission: In the map's frame. Only the number of its start's coordinates is read.
        point: Where the setpoints hold now, in the odometry's frame.
        yaw: Their yaw now.
        predictions: As for `expect`. They must have each region that only the task names.
    """

    def __init__(
        self,
        mission: Scenario,
        clock: Callable[[], float],
        point: Floats,
        yaw: float = 0.0,
        settings: Settings = Settings(),
        options: Options = Options(),
        predictions: Sequence[Prediction] = (),
    ) -> None:
        check_motion(mission)
        check_height(mission, settings.height)
        if enclosing(mission.limits.acceleration, mission.dimension) is None:
            raise InputError("limits.acceleration", "is needed, in every direction, to plan a stop")
        self._clock, self._settings, self._options = clock, settings, options
        self._tolerance = min(settings.tolerance, mission.radius / 2 or inf)
        self._estimate = Estimate(mission.dimension)
        self._lookout = Lookout(mission, self._tolerance)
        self._pilot = Pilot(self._lookout, clock, point, yaw)
        gentler = scaled_limits(mission.limits, (1.0, 1 - settings.reserve, 1 - settings.reserve))
        self._mission = replace(mission, limits=gentler, recover=True)
        self._asked: PlanRequest | None = None
        self._first: tuple[PlanRequest, Plan] | None = None  # until the robot is at its start
        self._planned_in, self._lead = Frame(), settings.lead
        self._needs_plan, self._is_world_new, self._reviewed = True, False, -inf
        self._waiting: dict[Ending, float] = {}  # since when, for each thing that is awaited
        self._ending: Ending | None = None
        self._why_unheard = _NO_ODOMETRY
        self._stalled_at, self._last_route = point, self._pilot.course
        self.is_paused, self.has_planner = False, True
        self.began: float | None = None  # the mission's time 0
        self.reason = "the mission begins"
        self.parts: tuple[PartStatus, ...] = ()
        self.plans: list[tuple[PlanRequest, Plan]] = []
        self.outcome: Outcome | None = None
        self._predictions: tuple[Prediction, ...] = ()
        self._why_blind = ""
        self._monitor = TaskMonitor(among(mission, predictions, clock()))
        self.expect(predictions)

    @property
    def activity(self) -> Activity:
        is_moving = self._clock() < self._pilot.course.end
        if self._pilot.route is not None:
            return "flying" if is_moving else "holding"
        if is_moving:
            return "stopping"
        return "paused" if self.is_paused else "planning" if self._asked else "holding"

    def setpoint(self, now: float) -> Setpoint:
        heading = self._settings.yaw
        if heading is not None and not isinstance(heading, str):
            heading -= self._estimate.localiser.yaw
        return self._pilot.setpoint(now, heading, self._settings.yaw_rate)

    def observe(self, stamp: float, position: Floats, localiser: Frame) -> None:
        """Take odometry, and the transform from its frame to the map's."""
        self._estimate.localiser = localiser
        self._estimate.observe(stamp, position, self._pilot.course)
        self._why_unheard = _NO_ODOMETRY

    def miss(self, reason: str) -> None:
        """Take the reason why odometry cannot be placed in the map, in case that lasts."""
        self._why_unheard = reason

    def see(self, known: Map, seen: Map | None = None) -> None:
        """Take a new map. If that lets plans into unknown space, `seen` has that space blocked."""
        self._mission, self._is_world_new = replace(self._mission, map=known), True
        self._lookout.see(known, seen or known)

    def expect(self, predictions: Sequence[Prediction]) -> None:
        """Take all of the newest predictions. A region that they lack keeps its last one.

        Raises InputError if one does not suit the mission.
        """
        self._why_blind = ""
        named = {each.id for each in predictions if each.is_region}
        kept = (each for each in self._predictions if each.is_region and each.id not in named)
        if (newest := (*predictions, *kept)) != self._predictions:
            among(self._mission, newest, self._clock())  # refuses them before any is taken
            self._predictions = newest
            self._place_traffic(self._origin(self._clock()))

    def lose_predictions(self, reason: str) -> None:
        """The robot stops, by the last that it had, until `expect` is called again."""
        self._why_blind = reason

    def _origin(self, now: float) -> float:
        """The mission's time 0, or the soonest that it can be."""
        if self.began is not None:
            return self.began
        return max(now + self._lead, self._settings.start_time or -inf)

    def _place_traffic(self, origin: float) -> None:
        world = among(self._mission, self._predictions, origin)
        self._lookout.traffic, self._is_world_new = Traffic(world.moving_obstacles, origin), True
        if world.moving_regions:
            self._monitor = TaskMonitor(world)

    def cancel(self, reason: str = "the mission was cancelled") -> None:
        self._end("cancelled", reason)

    def step(self) -> PlanRequest | None:
        """Look after the flight. If this returns a request, give its plan to `answer`."""
        now, pilot = self._clock(), self._pilot
        if self.outcome is not None:
            return None
        self._estimate.record(now, pilot.course)
        self._lookout.stand(self._estimate.frame, pilot.course.position(now))
        if self.began is None:
            self._place_traffic(self._origin(now))
        if now < pilot.course.end and self._is_blocked(now):
            self._halt("the way ahead is blocked")
        if now >= self._reviewed + _REVIEW:
            self._review(now)
        if self._ending is not None:
            pilot.stop()
            if now >= pilot.course.end + _SETTLING:
                self._conclude(now, self._ending)
            return None
        if not self._may_fly(now):
            return None
        if self._first is not None:
            self._approach(now, *self._first)
            return None
        self._check_plan(now)
        if not pilot.advance(now, self._lead + _AHEAD):
            self._stall(now)
        return self._ask(now)

    def answer(self, request: PlanRequest, plan: Plan | InputError) -> None:
        """Take what the planner made of a request. One that is out of date is ignored."""
        now, is_first = self._clock(), self.began is None
        if request is not self._asked or not self._is_current(request, now):
            return
        if isinstance(plan, Plan) and plan.status in ("timeout", "cancelled") and not is_first:
            return  # it counts as late once its time has come
        self._asked = None
        self._waiting.pop("no_answer", None)
        if isinstance(plan, InputError) or plan.trajectory is None:
            self._refused(request, plan)
        elif is_first:
            self._first = request, plan
            self._approach(now, request, plan)
        else:
            self._take_up(now, request, plan, request.time)

    def _approach(self, now: float, request: PlanRequest, plan: Plan) -> None:
        """Go to the first plan's start. That is a route like any other, and stops like one."""
        assert plan.trajectory is not None
        pilot, time = self._pilot, now + self._lead
        if now >= max(pilot.course.end, (pilot.route or pilot.course).end):
            here, start = pilot.course.position(now), request.in_odometry(plan.trajectory)(0.0)
            if np.linalg.norm(start - here) <= _THERE:
                self._first, self.reason = None, request.reason
                self._begin(now, request, plan)
                return
            is_climb = self._settings.height is not None
            aim = f"a height of {request.height:.2f} m" if is_climb else "the start of the plan"
            self.reason = f"going to {aim}"
            pilot.follow(climb(here, start, limits_in_space(self._mission)), time)
        if not pilot.advance(now, self._lead + _AHEAD):
            self._stall(now)

    def _begin(self, now: float, request: PlanRequest, plan: Plan) -> None:
        """Predictions keep to the clock, so a plan among them is best flown when it was meant."""
        fixed, time = self._settings.start_time, self._origin(now)
        if fixed is not None and now + GUARD >= fixed:
            self._end("no_answer", "the robot was not ready by the mission's start_time")
            return
        if self._predictions and now + _AHEAD < request.time:
            time = request.time
        self._place_traffic(time := fixed or time)
        self._take_up(now, request, plan, time)

    def _take_up(self, now: float, request: PlanRequest, plan: Plan, time: float) -> None:
        assert plan.trajectory is not None
        pilot = self._pilot
        self._last_route = pilot.follow(request.in_odometry(plan.trajectory), time)
        if self.began is None:
            self.began, self._mission = time, continuing(self._mission, plan)
            self._estimate.begin(time, pilot.course)
        self.plans.append((replace(request, time=time), plan))
        self._planned_in, self._needs_plan, self._is_world_new = request.frame, False, True
        self._waiting.pop("no_plan", None)
        self._lead = max(self._lead * 0.75, self._settings.lead)
        self._lookout.stand(self._estimate.frame, pilot.course.position(now))
        pilot.advance(now, self._lead + _AHEAD)

    def _is_blocked(self, now: float) -> bool:
        """What moves is a cause to brake only if the plan does not lead clear of it."""
        lookout, course, route = self._lookout, self._pilot.course, self._pilot.route
        if not lookout.is_seen_free(course.after(now)):
            return True
        if lookout.first_hit(course, now, resting=False) == inf:
            return False
        return route is None or lookout.first_hit(route, now + self._lead) < inf

    def _may_fly(self, now: float) -> bool:
        is_stale = now - self._estimate.heard > self._settings.odometry_timeout
        if not is_stale:
            self._waiting.pop("no_odometry", None)
        if not self._why_blind:
            self._waiting.pop("no_predictions", None)
        if self.is_paused:
            self._waiting.clear()
            self._halt("the mission is paused")
        elif is_stale:
            self._wait("no_odometry", now, self._why_unheard)
        elif self._why_blind:
            self._wait("no_predictions", now, self._why_blind)
        elif not self.has_planner:
            self._wait("no_answer", now, "the planner is gone")
        else:
            return True
        self._asked = None
        return False

    def _check_plan(self, now: float) -> None:
        route = self._pilot.route
        if route is None or self._needs_plan:
            return
        points = route.position(now + _LOOKING)
        shift = self._estimate.frame.points(points) - self._planned_in.points(points)
        off = float(np.linalg.norm(shift[:, : self._mission.dimension], axis=1).max())
        if off > self._tolerance:
            self._replan(f"the robot has strayed or been relocated, by {off:.2f} m")
        elif self._is_world_new and (fault := self._lookout.blockage(route.after(now))):
            self._replan(f"the rest of the plan {fault}")
        elif self._is_world_new and (hit := self._lookout.first_hit(route, now + self._lead)) < inf:
            self._replan(f"something that moves would be too near in {hit - now:.1f} s")
        elif self._is_world_new:
            self._pilot.reconsider(now)
        self._is_world_new = False

    def _review(self, now: float) -> None:
        """Hold the flight against the task: what was flown, and that with the rest of the plan."""
        self._reviewed, route, monitor = now, self._pilot.route, self._monitor
        if (track := self._estimate.track(self._pilot.course, now)) is None:
            return
        self.parts, horizon = monitor.status(track), self._mission.horizon or inf
        if lost := [part.text for part in self.parts if part.state == "violated"]:
            self._end("violated", f"the flight has broken {', '.join(lost)}")
        elif route is None or self._needs_plan:
            if track.duration + self._lead >= horizon:
                self._end("violated", "the horizon has passed")
        elif not monitor.is_met(self._with_the_rest(track, route, now)):
            self._replan("the rest of the plan would miss the task")
        elif now >= route.end + _SETTLING and not monitor.gains_by_waiting(track):
            self._end("met", "")

    def _with_the_rest(self, track: Trajectory, route: Course, now: float) -> Trajectory:
        return track.then(transformed(route.after(now), self._estimate.frame, track.dimension))

    def _ask(self, now: float) -> PlanRequest | None:
        asked, pilot = self._asked, self._pilot
        if asked is not None and self._is_current(asked, now):
            if now > asked.time + asked.options.time_limit:  # only the first plan can be this late
                self._wait("no_answer", now, "no plan came in time")
            return None
        if asked is not None and now + GUARD >= asked.time:
            self._lead = min(2 * self._lead, self._settings.patience)
            self._wait("no_answer", now, "no plan came in time")
        self._asked = None
        if not self._needs_plan or self._ending is not None:
            return None
        if self._mission.margin.spatial and (track := self._estimate.track(pilot.course, now)):
            whole = self._with_the_rest(track, self._last_route, now)
            self._mission = within_reach(self._mission, self._monitor.verdict(whole).spatial)
        if now + self._lead > pilot.agreed:  # the old plan cannot be flown until the new one
            pilot.route = None
        options = self._options
        if self.began is not None:
            options = replace(options, time_limit=min(options.time_limit, self._lead))
        origin = self._origin(now)
        world, time = among(self._mission, self._predictions, origin), max(now + self._lead, origin)
        self._asked = request_for(world, options, pilot.course, self._estimate, time, self.reason)
        if self.began is None:  # later plans go on at the height that the setpoints then have
            self._asked = at_height(self._asked, self._settings.height)
        return self._asked

    def _is_current(self, request: PlanRequest, now: float) -> bool:
        if self.began is None:  # the robot holds, and the task's clock has not started
            return True
        is_on_course = np.allclose(self._pilot.course.state(request.time), request.state, 0, 1e-6)
        return is_on_course and now + GUARD < request.time

    def _refused(self, request: PlanRequest, plan: Plan | InputError) -> None:
        """Give up the margin, then the motion, and only then the mission."""
        why = str(plan) if isinstance(plan, InputError) else plan.message
        if self.began is None:
            self._end("invalid" if isinstance(plan, InputError) else "no_plan", why)
        elif self._mission.margin != Margin():
            self._mission = replace(self._mission, margin=Margin())
        elif request.state[1:].any():
            self._halt(why)
        elif self._predictions:  # the next ones may leave a way
            self._wait("no_plan", self._clock(), why)
        else:
            self._end("no_plan", why)

    def _stall(self, now: float) -> None:
        """The robot brakes, since it cannot see far enough. That is fine while it gets on."""
        here = self._pilot.course.position(now)
        if np.linalg.norm(here - self._stalled_at) > 2 * self._tolerance:
            self._stalled_at = here
            self._waiting.pop("no_safe_way", None)
        self._wait("no_safe_way", now, "the way on has not been seen to be free")

    def _wait(self, ending: Ending, now: float, reason: str) -> None:
        self._halt(reason)
        if now - self._waiting.setdefault(ending, now) > self._settings.patience:
            self._end(ending, f"{reason}, for {self._settings.patience:g} s")

    def _replan(self, reason: str) -> None:
        self._needs_plan = True
        self.reason = self.reason if self._ending else reason

    def _halt(self, reason: str) -> None:
        self._pilot.stop()
        self._replan(reason)

    def _end(self, ending: Ending, reason: str) -> None:
        self._halt(reason)
        self._ending, self._asked = self._ending or ending, None

    def _conclude(self, now: float, ending: Ending) -> None:
        track = self._estimate.track(self._pilot.course, now)
        verdict = None if track is None else self._monitor.verdict(track)
        self.parts = verdict.parts if verdict else ()
        if ending == "met" and not (verdict and verdict.met):
            ending, self.reason = "violated", "the robot drifted off as it came to rest"
        self.outcome = Outcome(ending, self.reason, verdict, track)
