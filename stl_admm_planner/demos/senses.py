"""What the simulated drone knows of itself and of its world."""

import array

import numpy as np
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from std_msgs.msg import Header

from stl_admm_planner.geometry.frames import Frame
from stl_admm_planner.ros.context import LATCHED
from stl_admm_planner.ros.frames import FrameSender
from stl_admm_planner.ros.maps import grid_to_message
from stl_admm_planner.ros.stamps import stamp_of
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.sim.explore import sensor_of
from stl_admm_planner.sim.sensors import DriftingOdometry, wind_at

_SCAN_PERIOD = 0.099  # seconds


class ExactSenses:
    """The drone knows its state in the map, sees nothing, and flies in still air.

    Attributes:
        frame_id: Of odometry and setpoints.
        flown: Seconds spent moving. Odometry drifts only then, or a long wait would end in a wall.
    """

    def __init__(self, frame_id: str) -> None:
        self.frame_id, self.flown = frame_id, 0.0

    def to_map(self) -> Frame:
        return Frame()

    def wind(self, now: float) -> Floats:
        return np.zeros(3)

    def sense(self, now: float, position: Floats) -> Floats:
        """Publish what else it senses, and return the measured position."""
        return position


class RoughSenses(ExactSenses):
    """Noisy odometry in `odom`, which drifts; a localiser on /tf; a range sensor's `map`; wind."""

    def __init__(self, node: Node, map_frame: str, world: Scenario, seed: int) -> None:
        super().__init__("odom")
        self._map_frame, self._seed, self._scanned = map_frame, seed, -np.inf
        self._odometry = DriftingOdometry(np.random.default_rng(seed))
        self._sensor, self._sender = sensor_of(world), FrameSender(node)
        self._grid = grid_to_message(self._sensor.truth)
        self._maps = node.create_publisher(OccupancyGrid, "map", LATCHED)

    def to_map(self) -> Frame:
        return self._odometry.to_map(self.flown)

    def wind(self, now: float) -> Floats:
        return wind_at(now, self._seed)

    def sense(self, now: float, position: Floats) -> Floats:
        if now >= self._scanned + _SCAN_PERIOD:
            self._scanned, localiser = now, self._odometry.localiser(self.flown)
            self._sender.send(self._map_frame, self.frame_id, localiser, stamp_of(now))
            if self._sensor.scan(position):
                self._grid.header = Header(frame_id=self._map_frame, stamp=stamp_of(now))
                self._grid.data = array.array("b", self._sensor.cells.tobytes())
                self._maps.publish(self._grid)
        return self._odometry.measure(self.flown, position)
