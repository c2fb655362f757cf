"""Regions that move, as still ones: choose when to meet each, and be where it is at some moments.

A smooth flight stays with the region between those moments too, which the certificate checks.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from math import inf

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.limits import leading
from stl_admm_planner.geometry.moving import Moving, difference
from stl_admm_planner.geometry.outlines import support
from stl_admm_planner.geometry.sets import TOLERANCE, pack
from stl_admm_planner.geometry.sweep import INSIDE, curve_of
from stl_admm_planner.runtime.arrays import Bools, Floats
from stl_admm_planner.scenario import Scenario, scenario_bounds
from stl_admm_planner.stl.normal_form import literals, normal_form
from stl_admm_planner.stl.syntax import (
    Always,
    And,
    Constant,
    Eventually,
    Formula,
    Not,
    Region,
    parts_of,
)
from stl_admm_planner.stl.time_sets import set_program, time_sets
from stl_admm_planner.traffic.stand_ins import kept_out, placed

_SLACKS = (1.15, 1.6, 2.5, 4.0, 8.0, 1.0)  # times the straight flight that is allowed for each leg
_CALLS = 2  # on a region, in the time that it takes to move by its own width
_MOMENTS = 400  # that are tried for each meeting
_FORMS = "F[a,b] R, F[a,b] G[c,d] R, G[a,b] R or G[a,b] !R, joined to the rest by '&'"


@dataclass(frozen=True)
class _Meeting:
    name: str
    earliest: float
    latest: float
    dwell: float


def as_still(scenario: Scenario, task: Formula) -> Iterator[tuple[Scenario, Formula]]:
    """Missions with no moving region, each with other times for the meetings."""
    moving = scenario.moving_regions
    read = [
        found
        for part in parts_of(task)
        for each in parts_of(normal_form(part))
        for found in _read(each, part.text, scenario)
    ]
    meetings = [each for each in read if isinstance(each, _Meeting)]
    avoided = [each for each in read if isinstance(each, Moving)]
    kept = [each for each in read if not isinstance(each, _Meeting | Moving)]
    meetings.sort(key=lambda each: (each.latest, each.earliest))
    obstacles, tried = [*scenario.moving_obstacles, *avoided], []
    for slack in _SLACKS:
        if (times := _times(scenario, meetings, slack)) is None or times in tried:
            continue
        tried.append(times)
        regions, stays = dict(scenario.regions), []
        for meeting, begin in zip(meetings, times, strict=True):
            region = moving[meeting.name]
            moments = _moments(region, max(begin, scenario.elapsed), begin + meeting.dwell)
            for time in moments[begin < scenario.elapsed :]:
                regions[name := f"{meeting.name} at {time:.9g} s"] = placed(scenario, region, time)
                stays.append(Always(time, time, Region(name, text=name), text=name))
        still = replace(scenario, regions=regions, moving_regions={}, moving_obstacles=obstacles)
        yield still, And((*kept, *stays) or (Constant(True),))


def _read(part: Formula, text: str, scenario: Scenario) -> Iterator[_Meeting | Moving | Formula]:
    """A part in normal form, as meetings, obstacles and parts in which nothing moves."""
    moving = scenario.moving_regions
    if not any(name in moving for name, _ in literals(part)):
        yield replace(part, text=text)
        return
    match part:
        case Always(first, last, And(operands)):
            for operand in operands:
                yield from _read(Always(first, last, operand), text, scenario)
        case Always(first, last, Not(Region(name))):
            yield kept_out(scenario, moving[name], first, last)
        case Always(first, last, Region(name)):
            yield _Meeting(name, first, first, _finite(last, first, moving[name]) - first)
        case Eventually(first, last, Region(name)):
            yield _Meeting(name, first, last, 0.0)
        case Eventually(first, last, Always(begin, end, Region(name))) if end < inf:
            yield _Meeting(name, first + begin, last + begin, end - begin)
        case _:
            raise InputError(
                "task", f"`{text}`: a region R that moves can be planned for only as {_FORMS}"
            )


def _finite(last: float, first: float, region: Moving) -> float:
    return last if last < inf else max(float(region.motion[-1, 0]), first) + 1.0


def _times(scenario: Scenario, meetings: list[_Meeting], slack: float) -> list[float] | None:
    """The first time for each meeting at which a straight flight is there, with some slack."""
    limits, (lower, upper) = scenario.limits, scenario_bounds(scenario)
    speed = min(leading(limits.velocity), float(np.linalg.norm(upper - lower)))
    ramp = 0.0 if leading(limits.velocity) == inf else speed / leading(limits.acceleration)
    place, now, times = np.array(scenario.start, float), scenario.elapsed, []
    for each in meetings:
        region = scenario.moving_regions[each.name]
        if (begun := _begun(scenario, each)) is not None:
            times.append(begun)
            if begun + each.dwell > now:
                now = begun + each.dwell
                place = np.mean(region.shape.bounds(), axis=0) + region.offset(now)
            continue
        centre = np.mean(region.shape.bounds(), axis=0)
        first = (
            max(each.earliest + scenario.margin.temporal, now)
            if each.latest > each.earliest
            else each.earliest
        )
        calm = max(float(region.motion[-1, 0]), first) + 2 * slack * (
            np.linalg.norm(upper - lower) / speed + ramp
        )
        last = min(each.latest, calm, (scenario.horizon or inf))
        moments = np.linspace(min(first, last), last, _MOMENTS)
        spots = centre + region.offset(moments)
        needed = slack * (np.linalg.norm(spots - place, axis=1) / speed + ramp)
        is_inside = [
            ((at >= lower) & (at <= upper)).all(axis=1)
            for at in (spots, centre + region.offset(moments + each.dwell))
        ]
        possible = (moments - now >= needed) & is_inside[0] & is_inside[1]
        for share in (0.0, 0.5, 1.0):
            then = moments + share * each.dwell
            clear = possible & _is_clear(scenario, centre + region.offset(then), then)
            possible = clear if clear.any() else possible
        if not possible.any() and slack > 1:
            return None
        times.append(float(moments[possible.argmax() if possible.any() else -1]))
        now = times[-1] + each.dwell
        place = centre + region.offset(now)
    return times


def _begun(scenario: Scenario, meeting: _Meeting) -> float | None:
    """When the flown track began a stay that has met a meeting, or is still doing so."""
    if scenario.flown is None:
        return None
    region, margin, now = scenario.moving_regions[meeting.name], scenario.margin, scenario.elapsed
    seen, inside = (
        difference(scenario.flown, region.path()),
        set_program(pack([region.shape]), INSIDE),
    )
    stays = time_sets(
        inside, curve_of(seen.control_points, seen.knot_times), max(margin.spatial, TOLERANCE)
    )
    for enter, leave in stays.of(0):
        begin = max(enter, meeting.earliest + margin.temporal * (meeting.latest > meeting.earliest))
        if begin < now and begin <= meeting.latest and min(begin + meeting.dwell, now) <= leave:
            return begin
    return None


def _is_clear(scenario: Scenario, spots: Floats, times: Floats) -> Bools:
    """About whether the robot fits at each spot at its time. A map is left to the search."""
    depths = [shape.depth(spots) for shape in scenario.obstacles]
    depths += [each.shape.depth(spots - each.offset(times)) for each in scenario.moving_obstacles]
    return np.asarray(np.max([np.full(len(spots), -inf), *depths], axis=0) < -scenario.radius)


def _moments(region: Moving, begin: float, end: float) -> list[float]:
    turns, found = region.motion[:, 0], [begin]
    for first, last in pairwise([begin, *turns[(turns > begin) & (turns < end)], end]):
        step = region.offset(last) - region.offset(first)
        way = step / max(float(np.linalg.norm(step)), 1e-300)
        width = float(support(region.shape, np.array([way, -way])).sum())
        count = int(min(np.ceil(_CALLS * np.linalg.norm(step) / max(width, 1e-9)), 1000)) or 1
        found += np.linspace(first, last, count + 1)[1:].tolist() if last > first else []
    return found
