"""RotorPy's Crazyflie under its SE(3) controller, stepped along trajectories."""

import math

import numpy as np
from numpy.typing import ArrayLike
from rotorpy.controllers.quadrotor_control import SE3Control
from rotorpy.vehicles.crazyflie_params import quad_params
from rotorpy.vehicles.multirotor import Multirotor

from stl_admm_planner.execution.settings import Setpoint
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.runtime.arrays import Floats

STEP = 0.02  # seconds between two runs of the controller
_SETTLING = 2.0  # seconds of hovering that end a flight, so that its overshoot is on record

# RotorPy's own attitude gains need a shorter step than this.
_PARAMETERS = {**quad_params, "kp_att": 160.0, "kd_att": 22.0}
_TILT_LAG = _PARAMETERS["kd_att"] / _PARAMETERS["kp_att"]  # seconds
_ROTORS, _MASS = _PARAMETERS["num_rotors"], _PARAMETERS["mass"]
_HOVER = math.sqrt(_MASS * 9.81 / (_ROTORS * _PARAMETERS["k_eta"]))  # rad/s
_DRAG = _ROTORS * _HOVER / _MASS * np.array([_PARAMETERS[k] for k in ("k_d", "k_d", "k_z")])  # 1/s


class Quadrotor:
    """Hovers at `start` until it is given a trajectory.

    Attributes:
        state: RotorPy's: position `x`, velocity `v`, quaternion `q` and body rates `w`.
    """

    def __init__(self, start: ArrayLike) -> None:
        self.state: dict[str, Floats] = {
            "x": np.array(start, float),
            "v": np.zeros(3),
            "q": np.array([0.0, 0.0, 0.0, 1.0]),
            "w": np.zeros(3),
            "wind": np.zeros(3),
            "rotor_speeds": np.full(_ROTORS, _HOVER),
        }
        # The motors are slow against the step, so one low-order step usually meets the tolerance.
        integrator = {"method": "RK23", "first_step": STEP, "atol": 1e-3, "rtol": 1e-2}
        self._body = Multirotor(_PARAMETERS, self.state, integrator_kwargs=integrator)
        self._controller = SE3Control(_PARAMETERS)
        self._hover_at(self.state["x"])
        self._track: list[Floats] = []
        self._pushed = np.zeros(3)  # what the last setpoint of a stream asked for

    def _hover_at(self, position: Floats) -> None:
        self._setpoints = np.array([[position, np.zeros(3), np.zeros(3)]])
        self._next = 1  # the setpoint of the coming step; past the last, the drone hovers there
        self._waiting: tuple[int, Floats] | None = None  # steps to go, and the next setpoints

    @property
    def flying(self) -> bool:
        return self._next < len(self._setpoints)

    def follow(self, trajectory: Trajectory, delay: float = 0.0) -> None:
        """Fly a 3-D trajectory that starts in `delay` seconds, and the present one until then.

        In flight, one that has already started is joined where it is now. From a hover, it is
        flown from its beginning.
        """
        late = max(-delay, 0.0) if self.flying else 0.0
        wait = math.ceil(max(delay, 0.0) / STEP)
        first = late + wait * STEP - max(delay, 0.0)
        times = np.arange(first, max(trajectory.duration, first) + _SETTLING, STEP)
        push = _push(trajectory, times)
        self._waiting = wait, np.stack([trajectory(times), trajectory(times, 1), push], axis=1)
        # Just before a switch in flight, the tilt is already that of the new trajectory.
        early = np.arange(1, min(wait, int(_TILT_LAG / STEP)) + 1)
        early = early[self._next + wait - early < len(self._setpoints)]
        tilts = _push(trajectory, first - early * STEP)[:, :2]
        self._setpoints[self._next + wait - early, 2, :2] = tilts
        self._take_over()

    def step(self) -> None:
        """Advance by STEP."""
        position, velocity, push = self._setpoints[min(self._next, len(self._setpoints) - 1)]
        self._fly(position, velocity, push, 0.0)
        if self.flying:
            self._next += 1
            self._track.append(self.state["x"].copy())
        if self._waiting is not None:
            self._waiting = self._waiting[0] - 1, self._waiting[1]
            self._take_over()

    @property
    def position(self) -> Floats:
        return self.state["x"]

    def steer(self, setpoint: Setpoint, wind: Floats) -> None:
        """Advance by STEP towards one setpoint of a stream, in a wind of so many m/s."""
        push = setpoint.acceleration + _DRAG * setpoint.velocity
        # A stream does not tell what comes next, so the lag of a tilt is made up by its trend.
        trend, self._pushed = (push - self._pushed) / STEP, push
        push = push + _TILT_LAG * trend * [1, 1, 0]
        self.state["wind"] = wind
        self._hover_at(setpoint.position)  # if the stream ends
        self._fly(setpoint.position, setpoint.velocity, push, setpoint.yaw)

    def _fly(self, position: Floats, velocity: Floats, push: Floats, yaw: float) -> None:
        flat = {"x": position, "x_dot": velocity, "x_ddot": push, "yaw": yaw, "yaw_dot": 0.0}
        command = self._controller.update(0.0, self.state, flat)
        self.state = self._body.step(self.state, command, STEP)

    def track(self) -> Trajectory:
        """The polyline flown since the drone last left a hover."""
        points = np.array(self._track)
        return Trajectory(np.stack([points[:-1], points[1:]], axis=1), [STEP] * (len(points) - 1))

    def _take_over(self) -> None:
        if self._waiting is not None and self._waiting[0] == 0:
            if not self.flying:
                self._track = [self.state["x"].copy()]
            self._setpoints, self._next, self._waiting = self._waiting[1], 0, None


def _push(trajectory: Trajectory, times: Floats) -> Floats:
    """The controller knows neither the rotors' drag nor how long a tilt takes. Feed both ahead."""
    ahead = times + _TILT_LAG * np.array([[1.0], [0.0]])
    push = trajectory(ahead, 2) + _DRAG * trajectory(ahead, 1)
    push[0, :, 2] = push[1, :, 2]  # thrust needs no tilt
    return np.asarray(push[0])
