"""Clock zones: all the timings that a route so far still allows, as a difference-bound matrix.

Entry `(i, j)` is an upper bound on `t_i - t_j`. Index 0 is time zero, index 1 the last event,
and the rest are the last resets of the live clocks. A zone lets the search delay an early visit
when a later bound asks for it, which keeping only the earliest times could not.
"""

from typing import NamedTuple

import numpy as np

from stl_admm_planner.graph.logic import CLOCK, KIND, OFFSET, THETA, Logic, is_among
from stl_admm_planner.runtime.arrays import Floats, Ints
from stl_admm_planner.runtime.compiled import subroutine
from stl_admm_planner.search.states import MAX_RUNNING

SCRATCH = (3, MAX_RUNNING + 3)
_ROUNDING = 1e-9


class Zone(NamedTuple):
    """Where a zone's matrix begins in a pool of numbers, and its state's row of clocks."""

    offset: int
    clocks: Ints


@subroutine
def slot(zone: Zone, clock: int) -> int:
    """A clock's index in a zone."""
    for index in range(1, zone.clocks[0] + 1):
        if zone.clocks[index] == clock:
            return index + 1
    return 0


@subroutine
def size_of(zone: Zone) -> int:
    return int(zone.clocks[0]) + 2


@subroutine
def add_event(
    pool: Floats,
    zone: Zone,
    logic: Logic,
    edge: int,
    theta: float,
    travel: tuple[float, float],
    window: tuple[float, float],
    bounds: Floats,
) -> bool:
    """Whether an edge can be taken inside `window`, and a span of `travel` after the last event.

    Leaves the bounds on `t_new - t_i` in `bounds[0]`, and those on `t_i - t_new` in `bounds[1]`.
    """
    size, at = size_of(zone), zone.offset
    for i in range(size):
        bounds[0, i] = min(window[1] + pool[at + i], travel[1] + pool[at + size + i])
        bounds[1, i] = min(pool[at + i * size + 1] - travel[0], pool[at + i * size] - window[0])
    for guard in range(logic.guard_start[edge], logic.guard_start[edge + 1]):
        clock = slot(zone, int(logic.guards[guard, CLOCK]))
        delay = logic.guards[guard, OFFSET] + logic.guards[guard, THETA] * theta
        for i in range(size):
            if logic.guards[guard, KIND] > 0:
                bounds[0, i] = min(bounds[0, i], delay + pool[at + clock * size + i])
            else:
                bounds[1, i] = min(bounds[1, i], pool[at + i * size + clock] - delay)
    least_cycle = np.inf
    for i in range(size):
        least_cycle = min(least_cycle, bounds[0, i] + bounds[1, i])
    return least_cycle >= -_ROUNDING


@subroutine
def write_zone(pool: Floats, old: Zone, new: Zone, logic: Logic, edge: int, bounds: Floats) -> int:
    """Write the zone that follows a successful `add_event`, and return its length."""
    was, size = size_of(old), size_of(new)
    source = bounds[2]  # each new index's old one, or -1 for the new event
    source[0], source[1] = 0, -1
    for index in range(2, size):
        clock = new.clocks[index - 1]
        source[index] = -1 if is_among(logic.resets, edge, clock) else slot(old, clock)
    for i in range(size):
        for j in range(size):
            a, b = int(source[i]), int(source[j])
            if a < 0:
                bound = 0.0 if b < 0 else bounds[0, b]
            elif b < 0:
                bound = bounds[1, a]
            else:
                bound = min(pool[old.offset + a * was + b], bounds[1, a] + bounds[0, b])
            pool[new.offset + i * size + j] = bound
    return size * size
