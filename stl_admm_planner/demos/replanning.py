"""Gives the executor cause to replan: a corridor closes on the live map."""

from dataclasses import replace

from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.ros.context import LATCHED
from stl_admm_planner.ros.maps import grid_to_message
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.sim.closure import Closure, choose_closure
from stl_admm_planner.sim.sensors import rasterised

_RESOLUTION = 0.05  # metres, which the maze's walls are multiples of


class ClosingCorridor:
    """Publishes the maze on `map`, and again with one more wall.

    Attributes:
        world: The maze as it now is.
    """

    def __init__(self, node: Node, maze: Scenario) -> None:
        self._node, self._maze, self.world = node, maze, maze
        self._closure: Closure | None = None
        self._maps = node.create_publisher(OccupancyGrid, "map", LATCHED)
        self._publish()

    def follow(self, plan: Trajectory, elapsed: float) -> None:
        """Call it as the mission goes on. The first plan decides where and when."""
        self._closure = self._closure or choose_closure(self._maze, plan)
        if self.world is self._maze and elapsed >= self._closure.time:
            self.world = self._closure.applied(self._maze)
            self._publish()
            self._node.get_logger().info("A corridor has closed.")

    def _publish(self) -> None:
        # The goal carries the walls that were there from the start.
        news = replace(self.world, obstacles=self.world.obstacles[len(self._maze.obstacles) :])
        self._maps.publish(grid_to_message(rasterised(news, _RESOLUTION)))
