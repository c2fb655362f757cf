"""Things that touch leave no gap: walls, edges, and regions that the task forbids at the time."""

from collections.abc import Collection, Iterator
from itertools import compress
from math import inf
from typing import NamedTuple

import numpy as np

from stl_admm_planner.certificate.clearance import approaches, time_of_leaving
from stl_admm_planner.certificate.map_clearance import extent_of, may_touch
from stl_admm_planner.certificate.nudging import Barrier, nudges, time_stuck
from stl_admm_planner.geometry.sets import TOLERANCE, pack
from stl_admm_planner.geometry.sweep import INSIDE, OUTSIDE, Sweep, positions
from stl_admm_planner.geometry.worlds import RegionMap, SolidMap
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.stl.monitor import Monitor, Signals
from stl_admm_planner.stl.time_sets import set_program, time_sets, without

_NUDGE_STEPS = 2  # a certified curve may be one tolerance into each of two things
_NEAR = 10 * TOLERANCE  # no nudge reaches a shape that is farther off
_GAP = TOLERANCE / 10  # that the copy keeps
_HEAD_ON = 1e-4  # metres along a boundary, within which a crossing of it is no touch
_SAMPLES = np.linspace(0, 1, 5)[:, None]


class Seams(NamedTuple):
    """The task's signals, in which the robot has entered each region that it squeezes past."""

    signals: Signals
    fault: str | None = None


class _Touch(NamedTuple):
    """In the mission's time, a span in which the robot is out of a region but on its boundary."""

    region: str
    begin: float
    end: float


def seams_of(scenario: Scenario, curve: Sweep, monitor: Monitor) -> Seams:
    """`curve` is the plan, which is clear of each wall alone. `monitor` has the whole mission."""
    signals, shift = monitor.signals, scenario.elapsed
    still = monitor.regions.keys() - scenario.moving_regions.keys()
    touches = [touch for touch in _touches(monitor, still) if touch.end > shift]
    world = scenario.map if isinstance(scenario.map, SolidMap) else None
    world = world if may_touch(scenario.radius) else None
    walls = list(_walls_touched(scenario, curve))
    while len(walls) + len(touches) + (world is not None) > 1:
        doors = [
            Barrier([monitor.regions[region]], OUTSIDE, _GAP, begin - shift, end - shift)
            for region, begin, end in touches
        ]
        moves = nudges(scenario.dimension, _NUDGE_STEPS)
        time = time_stuck(curve, moves, world, barriers=[*walls, *doors])
        if time is None:
            break
        blur = 1e-9 * (1 + time + shift)
        there = [t for t in touches if t.begin - blur <= time + shift <= t.end + blur]
        choices = [(monitor.leeway(_entering(signals, touch)), touch) for touch in there]
        allowed = [(leeway, touch) for leeway, touch in choices if leeway is not None]
        if not allowed:
            names = " and ".join(touch.region for touch in there)
            things = {0: "two walls", 1: f"{names} and a wall"}.get(len(there), names)
            return Seams(signals, f"slips between {things} at {time:.4g} s, where they touch")
        signals = _entering(signals, entered := max(allowed)[1])
        touches.remove(entered)
    return Seams(signals)


def _entering(signals: Signals, touch: _Touch) -> Signals:
    outside = touch.region, False
    return {**signals, outside: without(signals[outside], [(touch.begin, touch.end)])}


def _touches(monitor: Monitor, still: Collection[str]) -> Iterator[_Touch]:
    names = [name for name, inside in monitor.signals if not inside and name in still]
    if not names:
        return
    sets = pack([monitor.regions[name] for name in names])
    clear = time_sets(set_program(sets, OUTSIDE), monitor.curve, _NEAR)
    crossed = []
    for name, spans in zip(names, clear.each(), strict=True):
        crossings = set(monitor.presences[name].times[1:])
        for begin, end in without(monitor.signals[name, False], spans):
            if crossings & {begin, end} and end - begin < inf:
                crossed.append(_Touch(name, begin, end))
            else:
                yield _Touch(name, begin, end)
    if crossed:
        begins, ends = np.array([touch[1:] for touch in crossed]).T
        times = begins + _SAMPLES * (ends - begins)
        points = positions(monitor.curve, times.ravel()).reshape(*times.shape, 3)
        yield from compress(crossed, (points.max(0) - points.min(0)).max(axis=1) >= _HEAD_ON)


def _walls_touched(scenario: Scenario, curve: Sweep) -> Iterator[Barrier]:
    """Free regions hold the robot's centre whatever its radius, and join where they touch."""
    if scenario.free:
        yield Barrier(scenario.free, INSIDE, -_GAP / 2)
    if isinstance(scenario.map, RegionMap):
        yield Barrier(scenario.map.regions, INSIDE, -_GAP / 2)
    if may_touch(scenario.radius):
        fence = scenario.workspace or extent_of(scenario.map)
        if fence is not None and time_of_leaving([fence], curve, _NEAR) is not None:
            yield Barrier([fence], INSIDE, _GAP)
        for index, _ in approaches(scenario.obstacles, curve, _NEAR, OUTSIDE):
            yield Barrier([scenario.obstacles[index]], OUTSIDE, _GAP)
