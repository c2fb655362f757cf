"""How to plan: the choices that change which right plan comes back, and how soon."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from stl_admm_planner.geometry.trajectory import Trajectory

Init = Literal["search", "line"]
CoverMethod = Literal["auto", "boxes", "polytopes"]


@dataclass(frozen=True, kw_only=True)
class Weights:
    """The cost: `time` times the duration, plus each weighted integral of a squared derivative.

    Those are `velocity`, `acceleration`, `jerk` and `snap`, in metres and seconds.
    A weight left at None is chosen from the robot's limits and the map's size.
    """

    time: float = 1.0
    velocity: float | None = None
    acceleration: float | None = None
    jerk: float | None = None
    snap: float | None = None


@dataclass(frozen=True, kw_only=True)
class Options:
    """Solver options.

    Attributes:
        degree: 5 is continuous up to acceleration; 7 up to jerk, and slower to plan.
        segments: How many polynomial pieces the plan has. None chooses them from the route.
        init: "search" starts from a timed graph search, "line" from a straight line.
        time_limit: Seconds. At the limit the best certified plan so far is returned.
        weights: The cost's weights.
        robustness_weight: Cost that one metre (spatial) or second (temporal) of robustness is
            worth. None makes it so large that robustness comes first.
        cover: The kind of convex region that covers the map. "auto" chooses by the map.
        warm_start: An earlier plan. Where the route runs along it, the solver starts from it.
        primal_tolerance: From a line, ADMM stops when both residuals are within their tolerances.
        dual_tolerance: Like `primal_tolerance`, it is relative and has no unit.
        max_iterations: From a line, the most that one attempt takes if the residuals stay larger.
    """

    degree: int = 5
    segments: int | None = None
    init: Init = "search"
    time_limit: float = 60.0
    weights: Weights = Weights()
    robustness_weight: float | None = None
    cover: CoverMethod = "auto"
    warm_start: "Trajectory | None" = None
    primal_tolerance: float = 1e-3
    dual_tolerance: float = 1e-2
    max_iterations: int = 2000
