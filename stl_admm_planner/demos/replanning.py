"""Replanning in flight: when a corridor closes, continue the mission through the action."""

from collections.abc import Callable
from dataclasses import replace

from builtin_interfaces.msg import Time as Stamp
from rclpy.node import Node
from rclpy.time import Time
from std_msgs.msg import Header

from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.options import Options
from stl_admm_planner.result import Plan
from stl_admm_planner.ros.context import LATCHED
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.sim.closure import choose_closure

Until = Callable[[Callable[[], object]], None]  # spins the node until a condition holds
Ask = Callable[[Scenario, Options, Stamp], Plan]  # the stamp is the mission's time 0


class Replanner:
    """Make it before the first goal is sent, so that it hears the drone take off."""

    def __init__(self, node: Node, until: Until, ask: Ask) -> None:
        self._node, self._until, self._ask = node, until, ask
        # The mission's time 0 is the take-off, which comes a little after the first plan's stamp.
        self.take_offs: list[Header] = []
        node.create_subscription(Header, "take_off", self.take_offs.append, LATCHED)

    def close_corridor(self, maze: Scenario, earlier: Trajectory) -> tuple[Scenario, Plan]:
        """Wait for the corridor to close. Returns the rest of the mission, and its plan."""
        log, closure = self._node.get_logger(), choose_closure(maze, earlier)
        self._until(lambda: self.take_offs and self._mission_time() >= closure.seen)
        chances = closure.chances()
        for chance in chances:
            log.info(f"A corridor has closed. Replanning from {chance.switch:.1f} s on.")
            rest = chance.remainder(maze, earlier)
            options, left = Options(warm_start=earlier), chance.switch - self._mission_time()
            if chance is not chances[-1] and left > 0:  # a hard start must leave time for the next
                options = replace(options, time_limit=left / 2)
            # The drone hears the answer from the planner, and flies the old plan until its stamp.
            plan = self._ask(rest, options, self.take_offs[-1].stamp)
            if plan.status not in ("not_found", "timeout"):
                break
        if (late := self._mission_time() - chance.switch) > 0:
            log.warning(f"The answer came {late:.1f} s after the switch. Try a lower speed.")
        return rest, plan

    def _mission_time(self) -> float:
        began = Time.from_msg(self.take_offs[-1].stamp)
        return float(self._node.get_clock().now().nanoseconds - began.nanoseconds) / 1e9
