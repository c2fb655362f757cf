"""Covers a map once, for many plans."""

import threading
from collections.abc import Callable

from stl_admm_planner.errors import PlannerError
from stl_admm_planner.geometry.worlds import RegionMap
from stl_admm_planner.maps.cover import cover_of
from stl_admm_planner.options import CoverMethod, Options
from stl_admm_planner.result import Progress
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.validation import check_map, validate_options, validate_without_map
from stl_admm_planner.warmup import warm_up_for


def decompose(
    scenario: Scenario,
    cover: CoverMethod = "auto",
    *,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> RegionMap:
    """Cover a scenario's free space with convex regions, as `stl-admm decompose` does.

    The result can be the `map` of any scenario whose radius is no larger. It keeps this
    scenario's workspace and obstacles.

    Raises:
        InputError: The scenario is malformed.
        PlannerError: `cancel` was set.
    """

    def report(state: Progress) -> None:
        if progress is not None:
            progress(state)

    def check(fraction: float) -> None:
        if cancel is not None and cancel.is_set():
            raise PlannerError("covering was cancelled")
        report(Progress(phase="map", fraction=fraction))

    validate_options(Options(cover=cover))
    validate_without_map(scenario)
    warm_up_for(scenario, cover, lambda: report(Progress(phase="compile")))
    check_map(scenario)
    check(0.0)
    # A map's first cover skips side rooms, and a saved one cannot be refined when they are needed.
    refinement = 0 if scenario.map is None else 1
    regions = cover_of(scenario, cover, refinement=refinement, check=check).regions()
    return RegionMap(name="the cover", regions=regions, radius=float(scenario.radius))
