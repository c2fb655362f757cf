"""A rough price for a share of many duties, where planning each share would take too long."""

from functools import cache
from math import dist, inf

import numpy as np

from stl_admm_planner.geometry.limits import leading
from stl_admm_planner.scenario import ends_of
from stl_admm_planner.stl.appointments import Appointment
from stl_admm_planner.stl.normal_form import literals
from stl_admm_planner.team import Team
from stl_admm_planner.teams.duties import HOPELESS, Duty, Way
from stl_admm_planner.teams.language import alone, robots_of

Place = tuple[float, ...]


class Guess:
    """Each robot's seconds of flight, by the shortest tree over its places. It ignores walls."""

    def __init__(self, team: Team) -> None:
        self._robots, self._failed, self._seconds = team.robots, team.failed, cache(self._flight)
        self._known: dict[int, list[tuple[str, Place]]] = {}  # by id, as formulas are slow to hash

    def times(self, way: Way) -> list[float]:
        places: dict[str, list[Place]] = {name: [] for name in self._robots}
        for duty in way:
            if id(duty) not in self._known:
                self._known[id(duty)] = self._visits(duty)
            for name, place in self._known[id(duty)]:
                places[name].append(place)
        return [self._seconds(name, tuple(own)) for name, own in places.items()]

    def _visits(self, duty: Duty) -> list[tuple[str, Place]]:
        return [
            (name, tuple(np.mean(self._robots[name].regions[region].bounds(), axis=0).tolist()))
            for formula in (duty.conditions if isinstance(duty, Appointment) else [duty])
            for name in robots_of(formula)
            for region, inside in literals(alone(formula))
            if inside and region in self._robots[name].regions
        ]

    def _flight(self, name: str, places: tuple[Place, ...]) -> float:
        if name in self._failed:
            return HOPELESS * len(places)
        robot = self._robots[name]
        speed, push = leading(robot.limits.velocity), leading(robot.limits.acceleration)
        start, *goal = (tuple(end.tolist()) for end in ends_of(robot).values())
        gaps, length = {place: dist(start, place) for place in (*places, *goal)}, 0.0
        while gaps:  # Prim's algorithm
            length += gaps.pop(nearest := min(gaps, key=gaps.__getitem__))
            gaps = {place: min(gap, dist(place, nearest)) for place, gap in gaps.items()}
        return length / speed + len(places) * speed / push if speed < inf else length
