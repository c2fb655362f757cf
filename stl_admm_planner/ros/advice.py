"""What the node adds to an answer about its own settings, of which the planner knows nothing."""

from dataclasses import replace

import numpy as np

from stl_admm_planner import msg
from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.sets import padded
from stl_admm_planner.geometry.worlds import GridMap, to_frame
from stl_admm_planner.result import Plan
from stl_admm_planner.ros.goals import field_replacing_node_map
from stl_admm_planner.ros.own_map import OwnMap
from stl_admm_planner.ros.reading import Request
from stl_admm_planner.scenario import ends_of

_OCCUPIED = 100  # no free_threshold frees this value


def unused_map_warnings(message: msg.Map, own_map: OwnMap) -> tuple[str, ...]:
    field = field_replacing_node_map(message)
    if field is None or not own_map.exists():
        return ()
    remedy = "set map.use_node_map"
    remedy += f" in place of map.{field}" if field in ("grid", "cloud") else " as well"
    return (
        f"map.{field} turns off the node's map, {own_map.name}, so a plan may cross its walls. "
        f"To keep clear of them, {remedy}.",
    )


def explain_refusal(error: InputError, request: Request) -> InputError:
    """Names `free_threshold` if a start or goal is refused where only cost is in the way."""
    scenario, grid = request.scenario, request.scenario.map
    if request.grid is None or not isinstance(grid, GridMap) or grid.name not in error.cause:
        return error
    if error.field not in ("start", "goal") or scenario.dimension != 2:
        return error
    centre = to_frame(grid, padded(ends_of(scenario)[error.field]))[:2] / grid.resolution
    reach = scenario.radius / grid.resolution
    across, along = (
        np.maximum(np.abs(np.arange(count) + 0.5 - middle) - 0.5, 0)
        for count, middle in zip(grid.blocked.shape, centre[::-1], strict=True)
    )
    rows, columns = across <= reach, along <= reach
    window = np.ix_(rows, columns)
    under = (np.hypot(across[rows, None], along[columns]) <= reach) & grid.blocked[window]
    costs = np.asarray(request.grid.data, np.int8).reshape(grid.blocked.shape)[window][under]
    if not len(costs) or costs.min() < 0 or costs.max() >= _OCCUPIED:
        return error
    advice = f"Cells there cost up to {costs.max()}, and {_threshold(request)}"
    return InputError(error.field, f"{error.cause}. {advice}")


def explain_failure(plan: Plan, request: Request) -> Plan:
    """Names `free_threshold` if there is no plan on a grid where it blocks some cells."""
    if request.grid is None or plan.status not in ("infeasible", "not_found"):
        return plan
    cells = np.asarray(request.grid.data, np.int8)
    if not (count := np.count_nonzero((cells > request.free_threshold) & (cells < _OCCUPIED))):
        return plan
    advice = f"{count:,} blocked cells cost less than {_OCCUPIED}, and {_threshold(request)}."
    return replace(plan, message=f"{plan.message} {advice}")


def _threshold(request: Request) -> str:
    return (
        f"the node's free_threshold is {request.free_threshold}: "
        "raise it if that cost is only a costmap's inflation"
    )
