"""What planning reports, while it runs and when it ends."""

from dataclasses import dataclass, field
from typing import Literal

from stl_admm_planner.geometry.shapes import Box
from stl_admm_planner.geometry.trajectory import Trajectory

Status = Literal["success", "infeasible", "not_found", "timeout", "cancelled"]
Phase = Literal["compile", "map", "search", "admm", "polish", "certify"]

COMPILING = "Compiling the kernels. This happens once, and takes a while."


@dataclass(frozen=True)
class Visit:
    """A stay in a named `region`, from `enter` to `leave` in seconds.

    `leave` is infinite if the plan ends there.
    """

    region: str
    enter: float
    leave: float


@dataclass(frozen=True)
class Conflict:
    """A proved reason why a mission cannot be done.

    Attributes:
        parts: A smallest set of parts of the task that cannot hold together, as the task spells
            them. Empty if the goal cannot be reached whatever the task.
        cause: Why they cannot, for people.
        remedy: A change that would mend it, for people.
        cover_only: Whether the proof holds only for the convex regions that cover the map.
    """

    parts: tuple[str, ...]
    cause: str
    remedy: str = ""
    cover_only: bool = False


@dataclass(frozen=True, kw_only=True)
class Progress:
    """A report from a running plan.

    Attributes:
        phase: "compile", "map", "search", "admm", "polish" or "certify".
        fraction: The part of the phase that is done, from 0 to 1, where that is known.
        iteration: ADMM's iterations so far.
        residual: ADMM's primal residual, without a unit.
        dual_residual: ADMM's, from a line.
        cost: That of the curve so far.
        path_changes: How many segments ADMM has moved into another set since its last report.
        robustness: The margin being maximised, in metres or seconds. It is not certified.
        trajectory: The curve so far. It is not certified.
    """

    phase: Phase
    fraction: float = float("nan")
    iteration: int = 0
    residual: float = float("nan")
    robustness: float = float("nan")
    trajectory: Trajectory | None = None
    dual_residual: float = float("nan")
    cost: float = float("nan")
    path_changes: int = 0


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan:
    """The outcome. Only a "success" has a trajectory, and that one is certified.

    Attributes:
        status: "success", "infeasible" (proved), "not_found", "timeout" or "cancelled".
        message: For people: why there is no plan, or a remark on the one that there is.
        trajectory: What to fly.
        spatial_robustness: Metres, never overstated.
        temporal_robustness: Seconds, never overstated.
        cost: The trajectory's, by the options' weights. With the default ones it is in seconds.
        iterations: ADMM's, over all attempts.
        visits: Every stay in a named region, in order of entry.
        corridor: The bounding boxes of the free regions that the plan passes through.
        conflicts: Why the mission is "infeasible".
        warnings: What a person should know before the plan is flown, though it is certified.
        recovery: Seconds from which every rule holds. It is 0 unless the scenario had to `recover`.
        timing: Seconds: "total", and the part of it in each phase, such as "map".
        history: From a line: ADMM's reports in the attempt that gave this plan. The first is the
            line, and one follows every ten iterations, which count from that attempt's start.
        solution: Opaque. A `ConvexProblem` reads it.
    """

    status: Status
    message: str = ""
    trajectory: Trajectory | None = None
    spatial_robustness: float = 0.0
    temporal_robustness: float = 0.0
    cost: float = 0.0
    iterations: int = 0
    visits: tuple[Visit, ...] = ()
    corridor: tuple[Box, ...] = ()
    conflicts: tuple[Conflict, ...] = ()
    timing: dict[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    recovery: float = 0.0
    history: tuple[Progress, ...] = field(default=(), repr=False)
    solution: object = field(default=None, repr=False)
