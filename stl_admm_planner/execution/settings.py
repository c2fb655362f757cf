"""What the executor is told, and what it reports."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from stl_admm_planner.execution.monitor import Verdict
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.runtime.arrays import Floats

Activity = Literal["planning", "flying", "stopping", "holding", "paused"]
Ending = Literal[
    "met",
    "invalid",
    "no_odometry",
    "no_plan",
    "no_answer",
    "violated",
    "no_safe_way",
    "cancelled",
    "no_predictions",
]


@dataclass(frozen=True, kw_only=True)
class Settings:
    """In metres, seconds and radians.

    Attributes:
        tolerance: How far the robot may be off its plan, through tracking error and the
            localiser together, before it replans. At most half the radius counts.
        reserve: The share of the limits on acceleration and jerk that plans leave for stopping.
        lead: How long after it is asked for a new plan takes over. It doubles while plans are late.
        odometry_timeout: After this long without news of the robot, it stops.
        patience: How long it holds, for odometry, a plan or a safe way, before it gives up.
        yaw: A heading in the map, "along" the flight, or None to keep the present one.
        yaw_rate: The most by which the yaw turns in a second.
        height: The z in the map at which to fly a 2-D mission, or None to keep the present one.
        start_time: The mission's time 0 on the clock, or None for as soon as there is a plan.
    """

    tolerance: float = 0.1
    reserve: float = 0.25
    lead: float = 0.2
    odometry_timeout: float = 0.3
    patience: float = 10.0
    yaw: float | Literal["along"] | None = None
    yaw_rate: float = 1.0
    height: float | None = None
    start_time: float | None = None


class Setpoint(NamedTuple):
    """In the odometry's frame, with three coordinates."""

    position: Floats
    velocity: Floats
    acceleration: Floats
    yaw: float


@dataclass(frozen=True)
class Outcome:
    """How a mission ended. `verdict` is on the measured `track`; both are None if none began."""

    ending: Ending
    reason: str
    verdict: Verdict | None
    track: Trajectory | None
