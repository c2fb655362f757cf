"""A mission for several robots, and its plan. Units are metres and seconds."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Literal

from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.result import Status
from stl_admm_planner.scenario import Scenario

Minimise = Literal["sum", "last"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Team:
    """Two robots always stay the sum of their radii apart: before, during and after their flights.

    Attributes:
        robots: Each one's own mission by its name, usually in one world. A task may be "true".
        task: What the team must do as well, with `NAME`, `any`, `all`, `atleast` and `near`.
        start_times: Seconds for which some robots rest at their starts.
        downwash: Differences in z between two robots count this many times less.
        minimise: In sharing out the task and giving way: the "sum" of the flight times, or the
            time of the "last".
        failed: Robots that rest at their `start` from now on, with no task or goal of their own.
            What they have `flown` still counts for the team's task.
    """

    robots: Mapping[str, Scenario]
    task: str = "true"
    start_times: Mapping[str, float] = field(default_factory=dict)
    downwash: float = 1.0
    minimise: Minimise = "sum"
    failed: Collection[str] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class TeamPlan:
    """The outcome. Only a "success" has trajectories, and those are certified together.

    Attributes:
        status: As for one robot.
        message: Why there is no plan, and which robots or parts are at fault.
        trajectories: By name. All start at time 0, or where their robots' `flown` ends.
        recoveries: Each robot's `recovery` in seconds, if it has one.
        spatial_robustness: Of the whole task, in metres, never overstated.
        temporal_robustness: Seconds by which all may be early or late together.
        timing: Seconds: "total", and the part of it in each phase.
    """

    status: Status
    message: str = ""
    trajectories: Mapping[str, Trajectory] = field(default_factory=dict)
    recoveries: Mapping[str, float] = field(default_factory=dict)
    spatial_robustness: float = 0.0
    temporal_robustness: float = 0.0
    timing: dict[str, float] = field(default_factory=dict)
