"""Gives a robot's appointments their times, as if it flew straight from each to the next."""

from collections.abc import Sequence
from math import inf

import numpy as np

from stl_admm_planner.geometry.limits import leading
from stl_admm_planner.geometry.moving import Moving, difference
from stl_admm_planner.geometry.sets import TOLERANCE, pack
from stl_admm_planner.geometry.sweep import INSIDE, curve_of
from stl_admm_planner.runtime.arrays import Bools, Floats
from stl_admm_planner.scenario import Scenario, scenario_bounds
from stl_admm_planner.stl.appointments import Appointment
from stl_admm_planner.stl.normal_form import is_condition, literals
from stl_admm_planner.stl.syntax import Not, Region
from stl_admm_planner.stl.time_sets import set_program, time_sets

_MOMENTS = 400  # that are tried for each appointment
_WITHIN = 1e-3  # seconds after it has entered, when a flown track is clearly in a region
_DELAYS = 40  # of an appointment, so that one which must soon follow it can be kept


def times_for(
    scenario: Scenario, order: Sequence[tuple[Appointment, int | None]], slack: float
) -> list[float] | None:
    """The first time for each at which a flight is there, with `slack` times what it needs."""
    floors = [0.0] * len(order)
    for _ in range(_DELAYS):
        flight, times = _Flight(scenario, slack), list[float]()
        for (each, after), floor in zip(order, floors, strict=True):
            since = 0.0 if after is None else times[after]
            window = max(since + each.earliest, floor), since + each.latest
            if (time := flight.keep(each, *window)) is not None:
                times.append(time)
            elif after is None or (later := flight.keep(each, window[0], inf)) is None:
                return None
            else:
                floors[after] = since + max(later - window[1], 0.1 * each.latest)
                break
        else:
            return times
    return None


class _Flight:
    """Where the robot is after the appointments that it has kept, and when."""

    def __init__(self, scenario: Scenario, slack: float) -> None:
        self._scenario, self._slack, limits = scenario, slack, scenario.limits
        self._lower, self._upper = scenario_bounds(scenario)
        self._size = float(np.linalg.norm(self._upper - self._lower))
        self._speed = min(leading(limits.velocity), self._size)
        is_free = leading(limits.velocity) == inf
        self._ramp = 0.0 if is_free else self._speed / leading(limits.acceleration)
        self._place, self._now = np.array(scenario.start, float), scenario.elapsed

    def keep(self, appointment: Appointment, earliest: float, latest: float) -> float | None:
        scenario = self._scenario
        late = min(scenario.margin.temporal, (latest - earliest) / 2)
        earliest, latest = earliest + late, latest - late
        if (target := _target(scenario, appointment, self._place)) is None:
            return min(self._clear_of(appointment, max(earliest, self._now)), latest)
        region, dwell = target
        time = _begun(scenario, region, dwell, earliest, latest)
        time = self._arrival(appointment, target, earliest, latest) if time is None else time
        if time is None:
            return None
        if time + dwell > self._now:
            self._now = time + dwell + 2 * scenario.margin.temporal
            self._place = _centre(region, time + dwell)
        return time

    def _clear_of(self, appointment: Appointment, time: float) -> float:
        """With nowhere to be, the robot needs time only to leave where it must not be."""
        room = float(_room(self._scenario, appointment, self._place, np.array(time)))
        return time if room > 0 else time + self._slack**2 * (self._ramp - room / self._speed)

    def _arrival(
        self, appointment: Appointment, target: tuple[Moving, float], first: float, last: float
    ) -> float | None:
        region, dwell = target
        scenario, first = self._scenario, max(first, self._now) if last > first else first
        crossing = self._slack * (self._size / self._speed + self._ramp)
        calm = max(float(region.motion[-1, 0]), first) + 2 * crossing
        last = min(last, calm, scenario.horizon or inf)
        moments = np.linspace(min(first, last), last, _MOMENTS)
        distances = np.linalg.norm(_centre(region, moments) - self._place, axis=1)
        possible = moments - self._now >= self._slack * (distances / self._speed + self._ramp)
        for then in (moments, moments + dwell):
            spots = _centre(region, then)
            possible &= ((spots >= self._lower) & (spots <= self._upper)).all(axis=1)
        for then in (moments, moments + dwell / 2, moments + dwell):
            spots = _centre(region, then)
            room = _room(scenario, appointment, spots, then)
            possible &= room >= min(room[possible].max(initial=-inf), 0.0)
            clear = possible & _is_clear(scenario, spots, then)
            possible = clear if clear.any() else possible
        if not possible.any():
            return None if self._slack > 1 else last
        return float(moments[possible.argmax()])


def _target(scenario: Scenario, each: Appointment, place: Floats) -> tuple[Moving, float] | None:
    """The region to be in, and for how long: one that moves, or else the nearest."""
    found = []
    for formula, dwell in each.stays:
        for name, inside in literals(formula) if is_condition(formula) else ():
            if inside and name in scenario.moving_regions:
                return scenario.moving_regions[name], dwell
            if inside and name in scenario.regions:
                found.append((Moving(scenario.regions[name], [[0.0, *0 * place]]), dwell))
    return max(found, key=lambda pair: float(pair[0].shape.depth(place)), default=None)


def _room(scenario: Scenario, each: Appointment, spots: Floats, times: Floats) -> Floats:
    """The metres by which an appointment's literals hold at some spots, at their times."""
    least = np.full(times.shape, inf)
    for formula in each.conditions:
        for name, inside in literals(formula) if isinstance(formula, Region | Not) else ():
            moving = scenario.moving_regions.get(name)
            if shape := moving.shape if moving else scenario.regions.get(name):
                depths = shape.depth(spots - (moving.offset(times) if moving else 0.0))
                least = np.minimum(least, depths if inside else -depths)
    return least


def _centre(region: Moving, times: Floats | float) -> Floats:
    return np.asarray(np.mean(region.shape.bounds(), axis=0) + region.offset(times))


def _begun(
    scenario: Scenario, region: Moving, dwell: float, earliest: float, latest: float
) -> float | None:
    """When the flown track began a stay that has kept an appointment, or is still doing so."""
    if scenario.flown is None:
        return None
    seen, now = difference(scenario.flown, region.path()), scenario.elapsed
    curve = curve_of(seen.control_points, seen.knot_times)
    inside, depth = set_program(pack([region.shape]), INSIDE), scenario.margin.spatial
    for enter, leave in time_sets(inside, curve, max(depth, TOLERANCE)).of(0):
        begin = max(enter + _WITHIN + scenario.margin.temporal, earliest)
        if begin < now and begin <= latest and min(begin + dwell, now) <= leave:
            return begin
    return None


def _is_clear(scenario: Scenario, spots: Floats, times: Floats) -> Bools:
    """About whether the robot fits at each spot at its time. A map is left to the search."""
    depths = [shape.depth(spots) for shape in scenario.obstacles]
    depths += [each.shape.depth(spots - each.offset(times)) for each in scenario.moving_obstacles]
    return np.asarray(np.max([np.full(len(spots), -inf), *depths], axis=0) < -scenario.radius)
