"""Gives each meeting a place and a time, which makes it a plain duty of each robot."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from math import inf, pi, sin

import numpy as np

from stl_admm_planner.certificate.verdict import mission_monitor
from stl_admm_planner.geometry.moving import Moving
from stl_admm_planner.geometry.shapes import Ellipsoid
from stl_admm_planner.result import Plan
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Margin, Scenario, starting_at
from stl_admm_planner.stl.appointments import Appointment, Stay, in_order
from stl_admm_planner.stl.normal_form import is_condition, literals
from stl_admm_planner.stl.syntax import Always, And, Eventually, Formula, Region, parts_of
from stl_admm_planner.teams.language import Near, alone, on, robots_of
from stl_admm_planner.validation.clearance import clearance_at

SLACKS = (1.1, 1.5, 2.2, 3.5, 1.3, 1.8)  # times the flight to a meeting, in each attempt
_LAST_STRETCH = 0.25  # of that flight, which a robot may have left while it waits for a hand-over
_OVERLAP = 0.05  # seconds by which all are there early, and stay late


class Diary:
    """Books meetings one after another, each as soon as its robots can come from their last.

    `tasks` are what each robot must do besides. A later `attempt` leaves more time for that, and
    takes other places.
    """

    def __init__(
        self,
        robots: Mapping[str, Scenario],
        tasks: Mapping[str, Formula],
        solve: Callable[[Scenario, Formula], Plan],
        attempt: int,
    ) -> None:
        self.robots, self._tasks, self._solve, self._attempt = dict(robots), tasks, solve, attempt
        self.duties: dict[str, list[Formula]] = {name: [] for name in robots}
        self._free = {name: robot.elapsed for name, robot in robots.items()}
        self._released = dict.fromkeys(robots, -inf)  # from waiting for a hand-over
        self._place = {name: np.array(robot.start, float) for name, robot in robots.items()}

    def first_missed(self, meetings: Sequence[Appointment]) -> Appointment | None:
        """Book these and all that follow from them."""
        times: list[float] = []
        waits = Counter(name for each in meetings for name in robots_of(And(each.before)))
        # A robot is awaited only after those that it waits for.
        meetings = sorted(
            meetings, key=lambda m: sum(waits[n] for n in own_conditions(m.conditions))
        )
        # A robot that waits for a hand-over is less free, so late attempts book those first.
        for each, after in in_order(meetings, by_deadline=self._attempt < len(SLACKS) // 2):
            if (time := self._book(each, 0.0 if after is None else times[after])) is None:
                return each
            times.append(time)
        return None

    def _book(self, meeting: Appointment, since: float) -> float | None:
        if (stays := self._seated(meeting)) is None:
            return None
        wanted = own_conditions([formula for formula, _ in stays if is_condition(formula)])
        late = max(robot.margin.temporal for robot in self.robots.values())
        ready = self._settled if meeting.is_final else self._arrival
        arrivals = [ready(name, And(tuple(each))) for name, each in wanted.items()]
        first = max([since + meeting.earliest, *arrivals])
        is_fixed = meeting.earliest == meeting.latest
        time = min(first + late + _OVERLAP, since + meeting.latest - late * (not is_fixed))
        if first == inf or time < 0:
            return None
        # What is past cannot be helped, and the certificate judges it.
        now = min(robot.elapsed for robot in self.robots.values())
        spans = [(formula, min(max(since, now), time), time) for formula in meeting.before]
        for formula, begin, end in [*spans, *((f, time, time + dwell) for f, dwell in stays)]:
            if is_condition(formula):
                begin, end = max(begin - _OVERLAP, since), end + _OVERLAP
            for name in robots_of(formula) or self.robots:
                self.duties[name].append(Always(begin, end, alone(formula), text=meeting.text))
                if name in wanted and is_condition(formula) and end < inf:
                    self._free[name] = max(self._free[name], end + late)
        for name in robots_of(And(meeting.before)):
            self._released[name] = max(self._released[name], time + _OVERLAP + 2 * late)
        return time

    def _seated(self, meeting: Appointment) -> list[Stay] | None:
        """Its stays, with a seat for each robot in place of `near`."""
        stays = [each for each in meeting.stays if not isinstance(each.formula, Near)]
        if not (nears := [each for each in meeting.conditions if isinstance(each, Near)]):
            return stays
        if (seats := self._seats(nears, own_conditions(meeting.conditions))) is None:
            return None
        dwell = max(dwell for each, dwell in meeting.stays if each in nears)
        for name, seat in seats.items():
            robot, key = self.robots[name], f"{meeting.text} ({len(self.duties[name])})"
            self.robots[name] = replace(robot, regions={**robot.regions, key: seat})
            stays.append(Stay(on(name, Region(key, text=meeting.text)), dwell))
        return stays

    def _arrival(self, name: str, condition: Formula) -> float:
        robot, place, free = self.robots[name], self._place[name], self._free[name]
        named = {region for region, _ in literals(condition)}
        moving = {
            region: Moving(each.shape, each.motion - np.eye(robot.dimension + 1)[0] * free)
            for region, each in robot.moving_regions.items()
            if region in named
        }
        leg = replace(
            starting_at(robot, np.outer([1, 0, 0], place), None),
            goal=None, horizon=None, robustness="none", moving_obstacles=(), moving_regions=moving,
            margin=Margin(spatial=robot.margin.spatial),
        )  # fmt: skip
        flight = self._solve(leg, Eventually(0.0, inf, condition)).trajectory
        if flight is None:
            return inf
        self._place[name] = flight(flight.duration)
        allowed = SLACKS[self._attempt] * flight.duration
        return max(free + allowed, self._released[name] + _LAST_STRETCH * allowed)

    def _settled(self, name: str, condition: Formula) -> float:
        """When a robot that does all its other duties first can hold a condition for good."""
        robot, for_good = self.robots[name], Always(0.0, inf, condition)
        parts = *parts_of(self._tasks[name]), *self.duties[name], Eventually(0.0, inf, for_good)
        if (flight := self._solve(robot, And(parts)).trajectory) is None:
            return inf
        monitor = mission_monitor(robot, for_good, flight)
        ((since, _),) = monitor.truth(monitor.signals)
        return robot.elapsed + SLACKS[self._attempt] * max(since - robot.elapsed, 0.0)

    def _seats(
        self, nears: Sequence[Near], wanted: Mapping[str, list[Formula]]
    ) -> dict[str, Ellipsoid] | None:
        """Balls on a ring: robots in them are all near, and yet apart."""
        names = robots_of(And(tuple(nears)))
        count, robots = len(names), [self.robots[name] for name in names]
        apart, across = (
            2 * max(r.radius for r in robots),
            sin(pi * (count // 2) / count) / sin(pi / count),
        )
        margin = max(r.margin.spatial for r in robots)
        most = (min(near.distance for near in nears) - margin - across * apart) / (2 * across + 2)
        if most <= 1e-6:
            return None
        found = []
        for size, centre in product((most, most / 4), self._centres(names, wanted)):
            ring = (apart + 2 * size) / (2 * sin(pi / count))
            bearings = [np.arctan2(*(self._place[name] - centre)[1::-1]) for name in names]
            angles = min(bearings) + 2 * pi / count * np.argsort(np.argsort(bearings))
            ways = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])[:, : len(centre)]
            seats = dict(zip(names, centre + ring * ways, strict=True))
            rooms = [(self.robots[name], seat) for name, seat in seats.items()]
            if all(clearance_at(r, at, r.radius + size) >= r.radius + size for r, at in rooms):
                found.append({name: Ellipsoid(at, size + margin) for name, at in seats.items()})
                if len(found) > (0 if wanted else self._attempt):
                    break
        return found[-1] if found else None

    def _centres(
        self, names: Sequence[str], wanted: Mapping[str, list[Formula]]
    ) -> Iterator[Floats]:
        """In a region that the meeting names, or else between the robots, or nearer to one."""
        for name in names:
            regions = self.robots[name].regions
            for region, inside in literals(And(tuple(wanted.get(name, ())))):
                if inside and region in regions:
                    yield np.mean(regions[region].bounds(), axis=0)
        places = np.array([self._place[name] for name in names])
        for share in (0.0, 0.5, 1.0, 0.25, 0.75, 0.125, 0.375, 0.625, 0.875):
            centres = places.mean(axis=0) + share * (places - places.mean(axis=0))
            yield from centres if share else centres[:1]


def own_conditions(conditions: Sequence[Formula]) -> dict[str, list[Formula]]:
    """Those that speak of one robot, by its name."""
    found: dict[str, list[Formula]] = {}
    for each in conditions:
        if len(names := robots_of(each)) == 1:
            found.setdefault(names[0], []).append(alone(each))
    return found
