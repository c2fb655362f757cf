"""Several simulated drones in one process, so that they share a clock. Each has its namespace."""

from collections.abc import Sequence

from rclpy.node import Node

from stl_admm_planner.demos.drone import DroneNode, fly
from stl_admm_planner.demos.shared_clock import SharedClock
from stl_admm_planner.errors import InputError
from stl_admm_planner.ros.context import noted_signals, ros_context
from stl_admm_planner.ros.markers import robot_rgba
from stl_admm_planner.ros.parameters import declare


def run(ros_arguments: Sequence[str]) -> int:
    """Run the nodes until SIGINT or SIGTERM."""
    signals = noted_signals()
    with ros_context(ros_arguments):
        roster = Node("drones")
        names = declare(roster, "robots", [""], "The drones' namespaces, within this node's.")
        space, clock = roster.get_namespace().rstrip("/"), SharedClock()
        roster.destroy_node()
        if not all(names):
            raise InputError("robots", "must name each drone")
        drones = [DroneNode(clock, f"{space}/{n}", robot_rgba(k)) for k, n in enumerate(names)]
        fly(drones, signals)
    return 0
