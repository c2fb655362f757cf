"""The clock guards along a path, as linear bounds on its knot times."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from stl_admm_planner.runtime.arrays import Floats, Ints
from stl_admm_planner.runtime.compiled import kernel
from stl_admm_planner.stl.automaton import Automaton
from stl_admm_planner.stl.labels import bits_of
from stl_admm_planner.stl.obligations import BEFORE, ORIGIN

NO_EVENT = -1

PastEvent = tuple[int, float, float]  # an edge, and the times between which it was taken
_Bounds = dict[tuple[int, int, int], float]


class Schedule(NamedTuple):
    """Row `r` says `t[later[r]] - t[earlier[r]] + shares[r] * theta <= limits[r]`; `t[0]` is 0."""

    earlier: Ints
    later: Ints
    shares: Floats
    limits: Floats


class Taken(NamedTuple):
    """An automaton edge that is taken at a knot, or at some time between two."""

    event: int
    early: int
    late: int


def schedule_of(
    automaton: Automaton,
    past: Sequence[PastEvent],
    events: Sequence[Taken],
    end: int,
    tail: Sequence[int],
    horizon: float,
) -> Schedule:
    """Bounds for a path of `end` segments.

    The edges in `past` are taken before time zero, and those in `tail` at rest after the plan.
    Their times are eliminated.
    """
    before, after = range(-len(past), 0), range(end + 1, end + 1 + len(tail))
    bounds: _Bounds = {(0, end, 0): horizon}
    bounds.update({(knot + 1, knot, 0): 0.0 for knot in before})
    bounds.update({(knot, knot - 1, 0): 0.0 for knot in after})
    for knot, (_, earliest, latest) in zip(before, past, strict=True):
        _tighten(bounds, (knot, 0, 0), -earliest)
        _tighten(bounds, (0, knot, 0), latest)
    reset_at = {ORIGIN: (0, 0)}
    for event, early, late in [
        *(Taken(each[0], knot, knot) for knot, each in zip(before, past, strict=True)),
        *events,
        *(Taken(each, knot, knot) for knot, each in zip(after, tail, strict=True)),
    ]:
        edge = automaton.edges[event]
        for side, time in edge.guards:
            since = reset_at[time.clock]
            earlier, later = (since[0], late) if side == BEFORE else (early, since[1])
            _tighten(bounds, (earlier, later, -side * time.theta), side * time.offset)
        reset_at.update(dict.fromkeys(bits_of(edge.resets), (early, late)))
    for knot in (*before, *reversed(after)):
        bounds = _eliminate(bounds, knot)
    rows = np.array([(*key, limit) for key, limit in bounds.items() if limit < inf], float)
    earlier, later, shares, limits = rows.reshape(-1, 4).T.copy()
    return Schedule(earlier.astype(np.int64), later.astype(np.int64), shares, limits)


@kernel
def largest_shift(schedule: Schedule, least: Floats, cap: float) -> float:
    """The largest theta up to `cap` with every duration at `least` or more; -1 if there is none."""
    low, high, theta = -1.0, cap, 0.0
    times = np.empty(len(least) + 1)  # the earliest, by Bellman and Ford's method
    for trial in range(22):
        for knot in range(len(times)):
            times[knot] = 0.0
        settled = False
        for _ in range(len(schedule.limits) + 2):
            for m in range(len(least)):
                times[m + 1] = max(times[m + 1], times[m] + least[m])
            settled = True
            for row in range(len(schedule.limits)):
                needed = times[schedule.later[row]] + schedule.shares[row] * theta
                if needed - schedule.limits[row] > times[schedule.earlier[row]] + 1e-9:
                    times[schedule.earlier[row]], settled = needed - schedule.limits[row], False
            if settled or times[0] > 0.0:
                break
        low, high = (theta, high) if settled else (low, theta)
        if low < 0.0 or low == cap:
            break
        theta = cap if trial == 0 else 0.5 * (low + high)
    return low


def _tighten(bounds: _Bounds, key: tuple[int, int, int], limit: float) -> None:
    if limit < bounds.get(key, inf):
        bounds[key] = limit


def _eliminate(bounds: _Bounds, knot: int) -> _Bounds:
    """Fourier-Motzkin elimination: chain each bound into the knot with each bound out of it."""
    kept = {key: limit for key, limit in bounds.items() if knot not in key[:2]}
    into = [(i, share, limit) for (i, j, share), limit in bounds.items() if j == knot != i]
    for (i, later, share), limit in bounds.items():
        if i == knot != later:
            for earlier, first_share, first_limit in into:
                _tighten(kept, (earlier, later, share + first_share), limit + first_limit)
        elif i == knot == later:
            _tighten(kept, (0, 0, share), limit)
    return kept
