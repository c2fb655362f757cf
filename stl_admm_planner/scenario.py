"""A mission: the world, the robot and the task. Units are metres and seconds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from stl_admm_planner.geometry.limits import Limit as Limit
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.geometry.worlds import Map, map_bounds
from stl_admm_planner.runtime.arrays import Floats

Robustness = Literal["none", "spatial", "temporal"]


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Bounds on the derivatives, in m/s, m/s^2 and m/s^3.

    A number bounds the norm, a sequence each axis, and None nothing. A `SplitLimit` bounds level
    flight, climb and descent apart.
    """

    velocity: Limit = None
    acceleration: Limit = None
    jerk: Limit = None


@dataclass(frozen=True, kw_only=True)
class Margin:
    """The least robustness that a plan may have: `spatial` in metres, `temporal` in seconds."""

    spatial: float = 0.0
    temporal: float = 0.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Scenario:
    """Everything that decides whether a plan is right. Fields are those of a scenario file.

    `flown` continues a mission: it is the track from the task's time 0 up to `start`. The task
    and the horizon then count from the beginning of that track, and the plan from its end.
    """

    task: str
    start: Sequence[float]
    regions: Mapping[str, Shape] = field(default_factory=dict)
    workspace: Shape | None = None
    obstacles: Sequence[Shape] = ()
    free: Sequence[Shape] = ()
    map: Map | None = None
    start_velocity: Sequence[float] | None = None
    start_acceleration: Sequence[float] | None = None
    goal: Sequence[float] | None = None
    horizon: float | None = None
    radius: float = 0.0
    limits: Limits = Limits()
    robustness: Robustness = "none"
    flown: Trajectory | None = None
    name: str = ""
    margin: Margin = Margin()

    @property
    def dimension(self) -> int:
        return len(self.start)

    @property
    def elapsed(self) -> float:
        """Seconds of the mission that have been flown already."""
        return 0.0 if self.flown is None else self.flown.duration


def bounds_of(limits: Limits) -> tuple[Limit, Limit, Limit]:
    return limits.velocity, limits.acceleration, limits.jerk


def ends_of(scenario: Scenario) -> dict[str, Floats]:
    """The start, and the goal if there is one."""
    ends = {"start": scenario.start, "goal": scenario.goal}
    return {name: np.array(end, float) for name, end in ends.items() if end is not None}


def scenario_bounds(scenario: Scenario) -> Floats:
    """The two corners of a box around all free space."""
    space = scenario.free if scenario.workspace is None else [scenario.workspace]
    if not space and scenario.map is not None:
        return map_bounds(scenario.map)
    corners = np.array([corner for shape in space for corner in shape.bounds()])
    return np.array([corners.min(axis=0), corners.max(axis=0)])
