"""A mission: the world, the robot and the task. Units are metres and seconds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from stl_admm_planner.geometry.limits import Limit as Limit
from stl_admm_planner.geometry.limits import scaled
from stl_admm_planner.geometry.moving import Moving
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.geometry.worlds import Map, map_bounds
from stl_admm_planner.runtime.arrays import Floats

Robustness = Literal["none", "spatial", "temporal"]


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Bounds on `velocity` in m/s, `acceleration` in m/s^2 and `jerk` in m/s^3.

    A number bounds the norm, a sequence each axis, and None nothing. A `SplitLimit` bounds level
    flight, climb and descent apart.
    """

    velocity: Limit = None
    acceleration: Limit = None
    jerk: Limit = None


def scaled_limits(limits: Limits, factors: Sequence[float]) -> Limits:
    pairs = zip(vars(limits).items(), factors, strict=True)
    return Limits(**{name: scaled(limit, factor) for (name, limit), factor in pairs})


@dataclass(frozen=True, kw_only=True)
class Margin:
    """The least robustness that a plan may have: `spatial` in metres, `temporal` in seconds."""

    spatial: float = 0.0
    temporal: float = 0.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Scenario:
    """Everything that decides whether a plan is right. Fields are those of a scenario file.

    Attributes:
        task: A Signal Temporal Logic formula, with times in seconds.
        start: Two or three coordinates, in metres.
        regions: The shapes that the task names.
        workspace: The robot stays inside it.
        obstacles: The robot stays out of these.
        free: Convex regions, in whose union the robot's centre stays.
        map: Walls from a grid, a mesh, voxels or a saved cover.
        start_velocity: In m/s. None is rest.
        start_acceleration: In m/s^2. None is zero.
        goal: Where the plan comes to rest, in metres. None lets it rest anywhere.
        horizon: The most seconds that the mission may last.
        radius: Metres to keep from obstacles, the map and the workspace's edge.
        limits: Bounds on velocity, acceleration and jerk.
        robustness: Which to maximise: "none", "spatial" or "temporal".
        flown: Continues a mission: the track from the task's time 0 up to `start`. The task and
            the horizon then count from the beginning of that track, and the plan from its end.
        name: For the titles of pictures.
        margin: The least robustness that a plan may have.
        recover: Plan from a start that is within `radius` of a wall, or over a limit.
        moving_obstacles: Those of a file's `obstacles` that have a `motion`.
        moving_regions: Those of its `regions` that have one.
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
    recover: bool = False
    moving_obstacles: Sequence[Moving] = ()
    moving_regions: Mapping[str, Moving] = field(default_factory=dict)

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return len(self.start)

    @property
    def elapsed(self) -> float:
        """Seconds of the mission that have been flown already."""
        return 0.0 if self.flown is None else self.flown.duration


def bounds_of(limits: Limits) -> tuple[Limit, Limit, Limit]:
    return limits.velocity, limits.acceleration, limits.jerk


def region_names(scenario: Scenario) -> list[str]:
    return [*scenario.regions, *scenario.moving_regions]


def start_state(scenario: Scenario) -> Floats:
    """The position, velocity and acceleration at the start."""
    given = scenario.start, scenario.start_velocity, scenario.start_acceleration
    return np.array([[0.0] * scenario.dimension if each is None else each for each in given], float)


def starting_at(scenario: Scenario, state: Floats, flown: Trajectory | None) -> Scenario:
    """The same mission, continued from a position, velocity and acceleration."""
    start, velocity, acceleration = state.tolist()
    return replace(
        scenario, start=start, start_velocity=velocity, start_acceleration=acceleration, flown=flown
    )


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
