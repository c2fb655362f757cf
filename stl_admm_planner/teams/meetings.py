"""Gives each meeting a place and a time, which makes it a plain duty of each robot."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from math import inf, pi, sin

import numpy as np

from stl_admm_planner.geometry.shapes import Ellipsoid
from stl_admm_planner.result import Plan
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Margin, Scenario, starting_at
from stl_admm_planner.stl.normal_form import literals
from stl_admm_planner.stl.syntax import Always, And, Eventually, Formula, Region
from stl_admm_planner.teams.duties import Meeting
from stl_admm_planner.teams.language import Near, alone, robots_of
from stl_admm_planner.validation.clearance import clearance_at

SLACKS = (1.1, 1.5, 2.2, 3.5, 1.3, 1.8)  # times the flight to a meeting, in each attempt
_OVERLAP = 0.05  # seconds by which all are there early, and stay late


class Diary:
    """Books meetings one after another, each as soon as its robots can come from their last.

    A later `attempt` leaves more time for the robots' other duties, and takes other places.
    """

    def __init__(
        self,
        robots: Mapping[str, Scenario],
        solve: Callable[[Scenario, Formula], Plan],
        attempt: int,
    ) -> None:
        self.robots, self._solve, self._attempt = dict(robots), solve, attempt
        self.duties: dict[str, list[Formula]] = {name: [] for name in robots}
        self._free = {name: robot.elapsed for name, robot in robots.items()}
        self._place = {name: np.array(robot.start, float) for name, robot in robots.items()}

    def book(self, meeting: Meeting) -> bool:
        wanted = own_conditions(meeting.together)
        if nears := [each for each in meeting.together if isinstance(each, Near)]:
            seats = self._seats(nears, wanted)
            if seats is None:
                return False
            for name, seat in seats.items():
                robot, key = self.robots[name], f"{meeting.text} ({len(self.duties[name])})"
                self.robots[name] = replace(robot, regions={**robot.regions, key: seat})
                wanted.setdefault(name, []).append(Region(key, text=meeting.text))
        late = max(self.robots[name].margin.temporal for name in wanted)
        arrival = max(self._arrival(name, And(tuple(each))) for name, each in wanted.items())
        time = min(max(arrival, meeting.earliest) + late + _OVERLAP, meeting.latest - late)
        if arrival == inf or time < 0:
            return False
        stay = max(time - _OVERLAP, 0.0), time + meeting.dwell + _OVERLAP
        for name, each in wanted.items():
            self.duties[name].append(Always(*stay, And(tuple(each)), text=meeting.text))
            self._free[name] = stay[1] + late
        for name, each in own_conditions(meeting.before).items():
            self.duties[name].append(
                Always(0.0, time + _OVERLAP, And(tuple(each)), text=meeting.text)
            )
        return True

    def _arrival(self, name: str, condition: Formula) -> float:
        robot = self.robots[name]
        at_rest = np.outer([1, 0, 0], self._place[name])
        leg = replace(
            starting_at(robot, at_rest, None),
            goal=None, horizon=None, robustness="none", moving_obstacles=(), moving_regions={},
            margin=Margin(spatial=robot.margin.spatial),
        )  # fmt: skip
        if any(region in robot.moving_regions for region, _ in literals(condition)):
            return inf
        flight = self._solve(leg, Eventually(0.0, inf, condition)).trajectory
        if flight is None:
            return inf
        self._place[name] = flight(flight.duration)
        return self._free[name] + SLACKS[self._attempt] * flight.duration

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
        if not isinstance(each, Near):
            found.setdefault(robots_of(each)[0], []).append(alone(each))
    return found
