"""The continuous problem along one path, in the problem's own units."""

from typing import NamedTuple

from stl_admm_planner.graph.pareto import Margin
from stl_admm_planner.graph.schedule import Schedule
from stl_admm_planner.runtime.arrays import Floats, Ints


class Program(NamedTuple):
    """Minimise the weighted derivatives and time, less the rewards of the two margins."""

    dimension: int
    set_start: Ints
    rows: Floats
    chosen: Ints  # each segment's set
    schedule: Schedule
    limits: Floats  # for each derivative, the bound on each axis
    by_axis: Ints  # for each derivative: 0 if its first entry of `limits` bounds the norm
    weights: Floats  # of time, then of each derivative
    spatial: Margin
    temporal: Margin
    shortest: float  # duration of a segment
    has_goal: bool


class Curve(NamedTuple):
    """Knot states (knot, derivative, axis), durations, and the spatial and temporal margin.

    The first knot is fixed, as are the last one's derivatives and, given a goal, its position.
    """

    states: Floats
    durations: Floats
    margins: Floats

    def copy(self) -> "Curve":
        return Curve(self.states.copy(), self.durations.copy(), self.margins.copy())
