"""A whole flight in one thread and in simulated time: drone, sensors, executor and planner."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.execution.executor import Executor
from stl_admm_planner.execution.predictions import Prediction
from stl_admm_planner.execution.requests import PlanRequest
from stl_admm_planner.execution.settings import Outcome, Setpoint, Settings
from stl_admm_planner.geometry.frames import Frame
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.options import Options
from stl_admm_planner.planner import Planner
from stl_admm_planner.result import Plan
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.sim.sensors import DriftingOdometry, RangeSensor, wind_at

STEP = 0.02  # seconds between two setpoints
_STEPS_PER_LOOK, _STEPS_PER_SCAN = 2, 5


class Drone(Protocol):
    @property
    def position(self) -> Floats: ...

    def steer(self, setpoint: Setpoint, wind: Floats) -> None: ...


class PointMass:
    """A drone for many quick flights: a mass under a stiff controller, which the wind pushes."""

    def __init__(self, start: Floats) -> None:
        self.position, self._velocity = np.array(start, float), np.zeros(3)

    def steer(self, setpoint: Setpoint, wind: Floats) -> None:
        push = setpoint.acceleration + 0.4 * wind
        push += 16 * (setpoint.position - self.position) + 8 * (setpoint.velocity - self._velocity)
        self.position = self.position + STEP * self._velocity + STEP**2 / 2 * push
        self._velocity = self._velocity + STEP * push


class Flight:
    """Change the attributes between steps to inject faults.

    Attributes:
        latency: The simulated seconds that each plan takes. Infinity is a planner that hangs.
        odometry_state: "live", "lost" or "frozen".
        slip: An error of the localiser, on top of its own.
    """

    def __init__(
        self,
        mission: Scenario,
        drone: Drone,
        seed: int,
        sensor: RangeSensor | None = None,
        settings: Settings = Settings(),
        options: Options = Options(),
        predictions: Sequence[Prediction] = (),
    ) -> None:
        self.drone, self.sensor, self._seed = drone, sensor, seed
        self.odometry = DriftingOdometry(np.random.default_rng(seed))
        self.now, self.latency, self.odometry_state, self.slip = 0.0, 0.06, "live", Frame()
        self._measured = self.odometry.measure(0.0, drone.position)
        self.executor = Executor(
            mission, lambda: self.now, self._measured, 0.0, settings, options, predictions
        )
        self.setpoints: list[Setpoint] = []
        self._points, self._dimension = [drone.position.copy()], mission.dimension
        self._planner = Planner(mission.map)
        self._asked: tuple[float, PlanRequest] | None = None

    def run(self, seconds: float, each_step: Callable[[], None] = lambda: None) -> Outcome | None:
        """Fly until the mission ends, or for so long."""
        end = self.now + seconds
        while self.executor.outcome is None and self.now < end:
            each_step()
            self._step(len(self.setpoints))
        return self.executor.outcome

    def track(self) -> Trajectory:
        """Where the drone truly was, from the mission's time 0."""
        points = np.array(self._points)[:, : self._dimension]
        whole = Trajectory(np.stack([points[:-1], points[1:]], axis=1), [STEP] * (len(points) - 1))
        return whole.after(round((self.executor.began or 0.0) / STEP) * STEP + 1e-9)

    def _step(self, count: int) -> None:
        executor, now, position = self.executor, self.now, self.drone.position
        if self.odometry_state == "live":
            self._measured = self.odometry.measure(now, position)
        if self.odometry_state != "lost":
            executor.observe(now, self._measured, self.odometry.localiser(now).then(self.slip))
        if self.sensor and count % _STEPS_PER_SCAN == 0 and self.sensor.scan(position):
            executor.see(*self.sensor.maps())
        if self._asked is not None and now >= self._asked[0] + self.latency:
            request, self._asked = self._asked[1], None
            executor.answer(request, self._plan(request))
        if count % _STEPS_PER_LOOK == 0 and (asked := executor.step()):
            self._asked = now, asked
        self.setpoints.append(setpoint := executor.setpoint(now))
        # The drone closes its loop in the odometry's frame, so it drifts along with that.
        frame = self.odometry.to_map(now)
        placed = frame.points(setpoint.position), *frame.vectors(np.array(setpoint[1:3]))
        self.drone.steer(
            Setpoint(placed[0], placed[1], placed[2], setpoint.yaw), wind_at(now, self._seed)
        )
        self._points.append(self.drone.position.copy())
        self.now = (count + 1) * STEP

    def _plan(self, request: PlanRequest) -> Plan | InputError:
        """The real clock plays no part, so that a seed always gives the same flight."""
        if (world := request.scenario.map) is not self._planner.map:
            self._planner = Planner(world)
        try:
            return self._planner.plan(request.scenario, replace(request.options, time_limit=10.0))
        except InputError as error:
            return error
