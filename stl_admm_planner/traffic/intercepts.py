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
from stl_admm_planner.geometry.moving import KeepOut, Moving
from stl_admm_planner.geometry.outlines import support
from stl_admm_planner.geometry.shapes import Box, Ellipsoid, Polytope, Shape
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

_SLACKS = (1.15, 1.6, 2.5, 4.0, 8.0, 1.0)  # times the straight flight that is allowed for each leg
_CALLS = 2  # on a region, in the time that it takes to move by its own width
_INSET = 0.5  # the share of its spare room that is left for the flight between those
_MOMENTS = 400  # that are tried for each meeting
_FORMS = "F[a,b] R, F[a,b] G[c,d] R, G[a,b] R or G !R, joined to the rest by '&'"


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
            for time in _moments(region, begin, begin + meeting.dwell):
                regions[name := f"{meeting.name} at {time:.9g} s"] = _placed(scenario, region, time)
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
        case Always(_, _, Not(Region(name))):  # it is avoided all the time
            yield _kept_out(scenario, moving[name])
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


def _placed(scenario: Scenario, region: Moving, time: float) -> Shape:
    """Where a region is at a time. A plan for the most robustness keeps to its middle anyway."""
    shape, offset = region.shape, region.offset(time)
    middle = (
        shape.vertices.mean(axis=0) if isinstance(shape, Polytope) else np.mean(shape.bounds(), 0)
    )
    room = float(shape.depth(middle))
    inset = (
        0.0 if scenario.robustness == "spatial" else _INSET * max(room - scenario.margin.spatial, 0)
    )
    return _shrunk(shape, offset, inset)


def _kept_out(scenario: Scenario, region: Moving) -> KeepOut:
    """Grown by the margin, and by the robot's radius too where its start and goal leave room."""
    ends = [(scenario.start, scenario.elapsed), (scenario.goal, scenario.horizon or inf)]
    gaps = [
        -float(region.shape.depth(np.array(place) - region.offset(time)))
        for place, time in ends
        if place is not None
    ]
    least = scenario.margin.spatial
    growth = least + min(scenario.radius, max(min(gaps) - least, 0.0) / 2)
    return KeepOut(_shrunk(region.shape, 0 * region.offset(0), -growth), region.motion)


def _shrunk(shape: Shape, offset: Floats, inset: float) -> Shape:
    """Where a shape's predicate is `inset` or more, moved by an offset."""
    if isinstance(shape, Box):
        return Box(shape.min + offset + inset, shape.max + offset - inset)
    if isinstance(shape, Polytope):
        return Polytope(shape.A, shape.b + shape.A @ offset - inset)
    return Ellipsoid(shape.center + offset, shape.radii * (1 - inset / shape.radii.min()))
