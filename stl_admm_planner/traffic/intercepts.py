"""Regions that move, as still ones: choose when to meet each, and be where it is at some moments.

A smooth flight stays with the region between those moments too, which the certificate checks.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice, pairwise, product
from math import inf
from typing import NamedTuple

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.moving import Moving
from stl_admm_planner.geometry.outlines import support
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.stl.appointments import Appointment, Stay, appointment_for, in_order, sides
from stl_admm_planner.stl.normal_form import literals, normal_form
from stl_admm_planner.stl.syntax import (
    TRUE,
    Always,
    And,
    Eventually,
    Formula,
    Not,
    Region,
    parts_of,
)
from stl_admm_planner.traffic.stand_ins import drift_of, kept_out, placed
from stl_admm_planner.traffic.timetable import times_for

_SLACKS = (1.15, 1.6, 2.5, 4.0, 8.0, 1.0)  # times the straight flight that is allowed for each leg
_CALLS = 2  # on a region, in the time that it takes to move by its width within the margin
_NARROWEST = 0.2  # of the whole width, that this counts as
_PLAY = 0.01  # seconds by which a call may miss its time, under a temporal margin
_MOST_WAYS = 16  # through the choices of a whole task
_FORM = "a region that moves cannot be planned for inside a temporal operator on the left of a U"


class Span(NamedTuple):
    formula: Formula
    first: float
    last: float
    may_slide: bool = False  # the task is still met if the span is early or late


def ways_to_meet(scenario: Scenario, task: Formula) -> Iterator[Sequence[Appointment]]:
    """For each way through the task's choices, an appointment at time 0 for each of its parts."""
    is_still, choices = partial(_is_still, scenario), []
    for part in parts_of(task):
        for each in parts_of(normal_form(part)):
            ways = [
                Appointment(stays=(Stay(replace(side, text=part.text), 0.0),))
                if is_still(side)
                else appointment_for(side, is_still, part.text)
                for side in sides(each, is_still)
            ]
            if not any(ways):
                raise InputError("task", f"`{part.text}`: {_FORM}")
            choices.append([*filter(None, ways)])
    return islice(product(*choices), _MOST_WAYS)


def as_still(scenario: Scenario, way: Sequence[Appointment]) -> Iterator[tuple[Scenario, Formula]]:
    """Missions with no moving region, each with other times for the appointments."""
    order, tried = in_order([later for each in way for later in each.then]), []
    for slack in _SLACKS:
        if (times := times_for(scenario, order, slack)) is None or times in tried:
            continue
        tried.append(times)
        spans = [Span(formula, 0.0, dwell) for each in way for formula, dwell in each.stays]
        for (each, after), time in zip(order, times, strict=True):
            since, may_slide = 0.0 if after is None else times[after], each.earliest < each.latest
            spans += [Span(replace(f, text=each.text), since, time) for f in each.before]
            for formula, dwell in each.stays:
                spans.append(Span(replace(formula, text=each.text), time, time + dwell, may_slide))
        yield _holding(scenario, spans)


def _holding(scenario: Scenario, spans: Sequence[Span]) -> tuple[Scenario, Formula]:
    moving, now, late = scenario.moving_regions, scenario.elapsed, scenario.margin.temporal
    regions, obstacles = dict(scenario.regions), [*scenario.moving_obstacles]
    parts: list[Formula] = []
    for formula, first, last, may_slide in spans:
        match formula:
            case Not(Region(name)) if name in moving:
                if last >= now:
                    obstacles.append(kept_out(scenario, moving[name], first, last))
            case Region(name) if name in moving:
                first, last = (first, last) if may_slide else (max(first - late, 0.0), last + late)
                at_rest = max(float(moving[name].motion[-1, 0]), first, now)
                moments = _moments(
                    scenario, moving[name], max(first, now), last if last < inf else at_rest
                )
                for time in moments[first < now and last < inf :]:
                    call = f"{name} at {time:.9g} s"
                    regions[call] = placed(scenario, moving[name], time)
                    parts.append(_call(call, time, late, last == inf and time == moments[-1]))
            case _:
                parts.append(Always(first, last, formula, text=formula.text) if last else formula)
    still = replace(scenario, regions=regions, moving_regions={}, moving_obstacles=obstacles)
    return still, And(tuple(parts) or (TRUE,))


def _call(name: str, time: float, late: float, for_good: bool) -> Formula:
    """Be there at a time. A stand-in allows for being `late` already, so the window undoes that."""
    there = Region(name, text=name)
    if for_good or not late or time < late + _PLAY:
        return Always(time, inf if for_good else time, there, text=name)
    return Eventually(time - late - _PLAY, time + late + _PLAY, there, text=name)


def _is_still(scenario: Scenario, formula: Formula) -> bool:
    return not any(name in scenario.moving_regions for name, _ in literals(formula))


def _moments(scenario: Scenario, region: Moving, begin: float, end: float) -> list[float]:
    turns, found = region.motion[:, 0], [begin]
    depth = max(scenario.margin.spatial, drift_of(scenario, region))
    for first, last in pairwise([begin, *turns[(turns > begin) & (turns < end)], end]):
        step = region.offset(last) - region.offset(first)
        way = step / max(float(np.linalg.norm(step)), 1e-300)
        width = float(support(region.shape, np.array([way, -way])).sum())
        width = max(width - 2 * depth, _NARROWEST * width)
        count = int(min(np.ceil(_CALLS * np.linalg.norm(step) / max(width, 1e-9)), 1000)) or 1
        found += np.linspace(first, last, count + 1)[1:].tolist() if last > first else []
    return found
