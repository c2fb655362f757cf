"""A route as the search hands it on, and how long its steps take."""

from dataclasses import dataclass

import numpy as np

from stl_admm_planner.graph.route import Route
from stl_admm_planner.planning.mission import Mission
from stl_admm_planner.runtime.arrays import Floats, Ints
from stl_admm_planner.runtime.compiled import kernel
from stl_admm_planner.search.pace import Pace, travel_time
from stl_admm_planner.search.slowing import slowed_times
from stl_admm_planner.search.terrain import Terrain


@dataclass(frozen=True)
class Proposal:
    """A route, or None for ADMM to find one, with the robustness that it `promise`s."""

    terrain: Terrain
    pace: Pace
    route: Route | None
    ceiling: float
    promise: float = 0.0
    durations: Floats | None = None  # of its steps, if they are timed to keep clear of movers


def travel_times(mission: Mission, terrain: Terrain, route: Route, pace: Pace) -> Floats:
    """Each step's share of the time between the events around it."""
    points, speeds = route.points, mission.units.speeds
    slowed = np.zeros(len(route.steps))
    if len(rows := terrain.slowing.rows):
        slowed = slowed_times(rows, terrain.slowed_by(route.steps), np.diff(points, axis=0))
    return _shares(points, speeds, mission.by_axis, slowed, np.array(route.stages), pace)


@kernel
def _shares(
    points: Floats, speeds: Floats, by_axis: bool, slowed: Floats, stages: Ints, pace: Pace
) -> Floats:
    lengths, wholes = np.empty(len(stages)), np.zeros(len(stages))
    for step in range(len(stages)):
        square = most = 0.0
        for axis in range(3):
            seconds = abs(points[step + 1, axis] - points[step, axis]) / speeds[axis]
            square, most = square + seconds * seconds, max(most, seconds)
        lengths[step] = max(most if by_axis else np.sqrt(square), slowed[step])
        wholes[stages[step]] += lengths[step]
    for step in range(len(stages)):
        whole = wholes[stages[step]]
        lengths[step] = max(travel_time(pace, whole) * lengths[step] / max(whole, 1e-300), pace.gap)
    return lengths
