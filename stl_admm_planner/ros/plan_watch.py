"""Holds plans against the node's newest map and predictions."""

import threading
import traceback
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

from rclpy.node import Node
from std_msgs.msg import Header

from stl_admm_planner.certificate import certify
from stl_admm_planner.certificate.clearance import clearance_faults
from stl_admm_planner.certificate.moving import traffic_faults
from stl_admm_planner.certificate.recovery import while_recovering
from stl_admm_planner.errors import InputError
from stl_admm_planner.execution.predictions import Prediction, among
from stl_admm_planner.geometry.sweep import curve_of
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.geometry.worlds import Map
from stl_admm_planner.msg import PlanStatus
from stl_admm_planner.ros.context import LATCHED
from stl_admm_planner.ros.own_map import OwnMap
from stl_admm_planner.ros.predictions import Predictions
from stl_admm_planner.ros.reading import Request
from stl_admm_planner.ros.stamps import now_of, seconds_of
from stl_admm_planner.teams.checks import certify_team


class WatchedPlan:
    """Curves and recoveries are by robot. One that is in no team has the name ""."""

    def __init__(
        self,
        request: Request,
        header: Header,
        curves: Mapping[str, Trajectory],
        recoveries: Mapping[str, float],
        heeds_predictions: bool,
    ) -> None:
        self.header, self.heeds_predictions = header, heeds_predictions
        self.on_own_map = request.on_own_map
        self._team, self._curves, self._recoveries = (
            request.crew and request.crew.team,
            curves,
            recoveries,
        )
        self._robots = self._team.robots if self._team else {"": request.scenario}
        self._origin = seconds_of(header.stamp) - request.scenario.elapsed
        # The last on which the plan held.
        self._map, self._predicted = request.scenario.map, set(request.predicted)
        self._regions = {each.id for each in request.predicted if each.is_region}

    def blockage(self, world: Map, elapsed: float = 0.0) -> str | None:
        """Why the plan, from `elapsed` seconds on, does not hold on a map."""
        if world is self._map:
            return None
        for name, trajectory in self._curves.items():
            scenario = replace(self._robots[name], map=world)
            recovery = self._recoveries.get(name, 0.0)
            rules = [(scenario, max(elapsed, recovery))]
            if elapsed < recovery:
                rules.append((while_recovering(scenario), max(elapsed, 0.0)))
            for rule, time in rules:
                rest = trajectory.after(time)
                curve = curve_of(rest.control_points, rest.knot_times + time)
                if fault := next(clearance_faults(rule, curve), None):
                    return f"{_plan_of(name)} {fault}"
        self._map = world
        return None

    def clash(self, predictions: Sequence[Prediction], elapsed: float) -> str | None:
        """Why the plan, from `elapsed` seconds on, does not hold among some predictions."""
        news, time = [each for each in predictions if each not in self._predicted], max(elapsed, 0)
        now = seconds_of(self.header.stamp) + time
        for name, trajectory in self._curves.items():
            bare = replace(self._robots[name], flown=None, moving_obstacles=())
            rest = trajectory.after(time)
            for each in news:
                if any(traffic_faults(among(bare, [each], now), rest)):
                    return f"{_plan_of(name)} comes within {bare.radius:g} m of '{each.id}'"
        regions = [each for each in predictions if each.is_region and each.id in self._regions]
        if set(regions) - self._predicted and (faults := self._faults_among(regions)):
            return f"with the newest prediction, {faults[0]}"
        self._predicted = set(predictions)
        return None

    def _faults_among(self, regions: Sequence[Prediction]) -> Sequence[str]:
        robots = {name: among(each, regions, self._origin) for name, each in self._robots.items()}
        if self._team:
            team = replace(self._team, robots=robots)
            return certify_team(team, self._curves, self._recoveries).faults
        return certify(robots[""], self._curves[""], recovery=self._recoveries[""]).faults


def _plan_of(robot: str) -> str:
    return f"the plan of {robot}" if robot else "the plan"


class PlanWatch:
    """Publishes `plan_status`. It has a thread of its own, since a new map is slow to index."""

    def __init__(self, node: Node, own_map: OwnMap, predictions: Predictions) -> None:
        self.status: PlanStatus | None = None
        self._node, self._own_map, self._predictions = node, own_map, predictions
        self._topic = node.create_publisher(PlanStatus, "plan_status", LATCHED)
        self._thread = ThreadPoolExecutor(max_workers=1, thread_name_prefix="plan_watch")
        self._queued: Future[None] | None = None
        self._watched: WatchedPlan | None = None
        self._lock = threading.Lock()  # so that news of an old plan never follows a new plan's

    def follow(self, watched: WatchedPlan) -> None:
        """Take the plan that has just been published."""
        with self._lock:
            self._watched = watched
            self._say(PlanStatus(header=watched.header, holds=True))
        self.look()

    def look(self) -> None:
        if self._queued is not None:
            self._queued.cancel()
        if self._watched is not None:
            self._queued = self._thread.submit(self._check, self._watched)

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)

    def _check(self, watched: WatchedPlan) -> None:
        elapsed = now_of(self._node) - seconds_of(watched.header.stamp)
        reason, news = None, "map"
        try:
            if watched.on_own_map:
                reason = watched.blockage(self._own_map.get()[0], elapsed)
            if watched.heeds_predictions and reason is None:
                news = "prediction"
                reason = watched.clash(self._predictions.get(), elapsed)
        except InputError as error:
            reason = f"the newest {news} cannot be used: {error}"
        except Exception:  # nobody reads this thread's futures
            self._node.get_logger().error(traceback.format_exc())
            reason = "it could not be checked; the node's log has the details"
        with self._lock:
            if reason is not None and watched is self._watched:
                self._watched = None
                self._node.get_logger().warning(f"The published plan no longer holds: {reason}")
                self._say(PlanStatus(header=watched.header, holds=False, reason=reason))

    def _say(self, status: PlanStatus) -> None:
        self.status = status
        self._topic.publish(status)
