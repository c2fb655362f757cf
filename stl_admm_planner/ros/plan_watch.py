"""Holds plans against the node's newest map."""

import threading
import traceback
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace

from rclpy.node import Node
from std_msgs.msg import Header

from stl_admm_planner.certificate.clearance import clearance_faults
from stl_admm_planner.certificate.recovery import while_recovering
from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.sweep import curve_of
from stl_admm_planner.geometry.worlds import Map
from stl_admm_planner.msg import PlanStatus
from stl_admm_planner.result import Plan
from stl_admm_planner.ros.context import LATCHED
from stl_admm_planner.ros.own_map import OwnMap
from stl_admm_planner.scenario import Scenario


@dataclass
class WatchedPlan:
    plan: Plan
    scenario: Scenario  # with the last map on which the plan held
    header: Header
    on_own_map: bool

    def blockage(self, world: Map, elapsed: float = 0.0) -> str | None:
        """Why the plan, from `elapsed` seconds on, does not hold on a map."""
        if world is self.scenario.map or self.plan.trajectory is None:
            return None
        scenario = replace(self.scenario, map=world)
        rules = [(scenario, max(elapsed, self.plan.recovery))]
        if elapsed < self.plan.recovery:
            rules.append((while_recovering(scenario), max(elapsed, 0.0)))
        for rule, time in rules:
            rest = self.plan.trajectory.after(time)
            curve = curve_of(rest.control_points, rest.knot_times + time)
            if fault := next(clearance_faults(rule, curve), None):
                return f"the plan {fault}"
        self.scenario = scenario
        return None


class PlanWatch:
    """Publishes `plan_status`. It has a thread of its own, since a new map is slow to index."""

    def __init__(self, node: Node, own_map: OwnMap) -> None:
        self.status: PlanStatus | None = None
        self._node, self._own_map = node, own_map
        self._topic = node.create_publisher(PlanStatus, "plan_status", LATCHED)
        self._thread = ThreadPoolExecutor(max_workers=1, thread_name_prefix="plan_watch")
        self._queued: Future[None] | None = None
        self._watched: WatchedPlan | None = None
        self._lock = threading.Lock()  # so that news of an old plan never follows a new plan's

    def follow(self, watched: WatchedPlan) -> None:
        """Take the plan that has just been published."""
        with self._lock:
            self._watched = watched if watched.on_own_map else None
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
        stamp, now = watched.header.stamp, self._node.get_clock().now().nanoseconds / 1e9
        try:
            world, _ = self._own_map.get(threading.Event(), 0.0)
            reason = watched.blockage(world, now - stamp.sec - stamp.nanosec / 1e9)
        except InputError as error:
            reason = f"the newest map cannot be used: {error}"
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
