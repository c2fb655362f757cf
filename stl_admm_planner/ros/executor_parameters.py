"""The executor's parameters for how it flies, and for what a goal leaves unset."""

from rclpy.node import Node

from stl_admm_planner.execution.settings import Settings
from stl_admm_planner.geometry.shapes import LARGEST
from stl_admm_planner.options import Options
from stl_admm_planner.ros.parameters import SECONDS, declare
from stl_admm_planner.ros.regions import declare_regions
from stl_admm_planner.ros.robot_defaults import RobotDefaults

_SETTINGS = {
    "tolerance": ("Metres that the robot may be off its plan before it replans.", (0.001, LARGEST)),
    "reserve": ("The share of acceleration and jerk that plans leave for stopping.", (0.0, 0.9)),
    "lead": ("Seconds from asking for a new plan to flying it.", (0.1, 60.0)),
    "odometry_timeout": ("Seconds without odometry after which the robot stops.", SECONDS),
    "patience": ("Seconds that it holds for odometry, a plan or a safe way.", SECONDS),
    "yaw_rate": ("Radians by which the yaw may turn in a second.", (0.001, 100.0)),
}
_ROBOT = {"radius": 0.3, "max_velocity": 1.0, "max_acceleration": 2.0}


class Defaults:
    def __init__(self, node: Node) -> None:
        self.settings = Settings(
            **{
                name: declare(node, name, getattr(Settings(), name), about, span=span)
                for name, (about, span) in _SETTINGS.items()
            }
        )
        about = "Seconds of wall-clock time for the first plan, for goals that set no limit."
        self.time_limit = declare(node, "time_limit", Options().time_limit, about, span=SECONDS)
        self.robot, self.regions = RobotDefaults(node, _ROBOT), declare_regions(node)
