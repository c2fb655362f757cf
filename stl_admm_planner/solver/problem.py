"""The continuous problem along one path, in its own units. ADMM and the polish both read it.

Segment `m` is a Bezier curve with points `b[m, j]` and a duration `T[m]`. Its derivative `r` has
the points `b_r[m, j] / T[m]^r`. The problem is that of the paper's section VI-A:

    minimise    sum_m (w_0 T[m] + sum_r w_r |derivative r|^2 over the segment)     weights
                - reward * rho - reward * theta                                    spatial, temporal
    subject to  b[m, j] in its set, tightened by rho                               corridor
                b_r[m, j] / T[m]^r in its set                                      envelope
                the clocks' bounds on the knot times, tightened by theta           schedule
                normal . b[m, j] <= offset + rate * (the time of b[m, j])          planes
                T[m] >= shortest
docs/solver.md shows how to add a kind of constraint.
"""

from typing import NamedTuple

import numpy as np

from stl_admm_planner.graph.pareto import MarginRange
from stl_admm_planner.graph.schedule import Schedule
from stl_admm_planner.runtime.arrays import Floats, Ints

# A plane's columns: its segment, the first control point that it bounds, normal, offset and rate.
PLANE_WIDTH = 7


class Corridor(NamedTuple):
    """Segment `m` lies in the set `chosen[m]`. Set `i` is `rows[start[i] : start[i + 1]]`."""

    start: Ints
    rows: Floats
    chosen: Ints


class Envelope(NamedTuple):
    """Derivative `r` of segment `m` lies in `rows[ranges[m, r, 0] : ranges[m, r, 1]]`."""

    rows: Floats
    ranges: Ints


class Program(NamedTuple):
    dimension: int
    corridor: Corridor
    envelope: Envelope
    schedule: Schedule
    weights: Floats  # of time, then of each derivative
    spatial: MarginRange  # rho
    temporal: MarginRange  # theta
    shortest: float
    has_goal: bool
    planes: Floats = np.zeros((0, PLANE_WIDTH))  # only the polish holds a curve to these


class Curve(NamedTuple):
    """Knot states (knot, derivative, axis), durations, and the spatial and temporal margin.

    The first knot is fixed, as are the last one's derivatives and, given a goal, its position.
    """

    states: Floats
    durations: Floats
    margins: Floats

    def copy(self) -> "Curve":
        return Curve(self.states.copy(), self.durations.copy(), self.margins.copy())
