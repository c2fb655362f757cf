"""A route as the search hands it on, and how long its steps take."""

from dataclasses import dataclass
from math import inf

import numpy as np

from stl_admm_planner.graph.route import Route
from stl_admm_planner.planning.mission import Mission
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.search.pace import Pace, to_travel_times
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
    legs = np.diff([np.zeros(3), *(step.point for step in route.steps)], axis=0)
    lengths = np.linalg.norm(legs / mission.units.speeds, inf if mission.by_axis else 2, axis=1)
    if len(rows := terrain.slowing.rows):
        lengths = np.maximum(lengths, slowed_times(rows, terrain.slowed_by(route.steps), legs))
    stage = np.array(route.stages)
    whole = np.bincount(stage, lengths)[stage]
    needed = whole.copy()
    to_travel_times(pace, needed)
    return np.maximum(needed * lengths / np.maximum(whole, 1e-300), pace.gap)
