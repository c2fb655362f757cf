"""When a curve is in each region. It is in or out, never both, and only a crossing changes that."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from math import dist, inf

from stl_admm_planner.geometry.sets import TOLERANCE, pack
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.geometry.sweep import INSIDE, OUTSIDE, Sweep, positions
from stl_admm_planner.stl.predicates import has_interior
from stl_admm_planner.stl.time_sets import Spans, gaps, set_program, time_sets

SAME_PLACE = 4 * TOLERANCE  # boundaries that are crossed within this distance are crossed at once


@dataclass
class Presence:
    """The curve is first clear of the boundary at `times[0]`, and crosses it at the other times.

    From `doubt` on it lies on the boundary, at a goal that was given there.
    """

    first_inside: bool
    times: list[float]
    doubt: float = inf

    def certain(self, inside: bool) -> Spans:
        """When the curve is on one side."""
        spans = list(zip(self.times, [*self.times[1:], self.doubt], strict=False))
        return spans[inside != self.first_inside :: 2]

    def granted(self, inside: bool) -> Spans:
        """When a task may take it to be on one side: a given end on the boundary is on either."""
        return gaps(self.certain(not inside))


def presences(regions: Mapping[str, Shape], curve: Sweep, has_goal: bool) -> dict[str, Presence]:
    sets = pack(list(regions.values()))
    sides = (time_sets(set_program(sets, s), curve, TOLERANCE).each() for s in (INSIDE, OUTSIDE))
    found = {
        name: _presence(inside if has_interior(shape) else gaps(outside), outside, has_goal)
        for (name, shape), inside, outside in zip(regions.items(), *sides, strict=True)
    }
    _align(list(found.values()), curve)
    return found


def _presence(inside: Spans, outside: Spans, has_goal: bool) -> Presence:
    clear = sorted([*((*span, True) for span in inside), *((*span, False) for span in outside)])
    if not clear:
        return Presence(False, [])
    times = [start for i, (start, _, side) in enumerate(clear) if not i or side != clear[i - 1][2]]
    return Presence(clear[0][2], times, clear[-1][1] if has_goal else inf)


def _align(regions: list[Presence], curve: Sweep) -> None:
    """Give one time to the crossings of a shared boundary, which rounding would part."""
    crossings = sorted(
        (region.times[count], index, count)
        for index, region in enumerate(regions)
        for count in range(1, len(region.times))
    )
    if len(crossings) < 2:
        return
    times = [time for time, _, _ in crossings]
    at = positions(curve, times + [(a + b) / 2 for a, b in pairwise(times)]).tolist()
    legs = zip(at, at[len(times) :], at[1:], strict=False)
    steps = [dist(before, between) + dist(between, after) for before, between, after in legs]
    moment, travelled, crossed = 0.0, 0.0, set[int]()
    for (time, index, count), step in zip(crossings, [inf, *steps], strict=True):
        travelled += step
        if travelled > SAME_PLACE or index in crossed:
            moment, travelled, crossed = time, 0.0, set()
        crossed.add(index)
        regions[index].times[count] = moment
