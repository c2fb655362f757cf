"""Random teams and moving worlds that draw every feature with every other.

A witness flight for each robot comes first. Whatever is then drawn is kept only if the witnesses
are still certified together, with a little to spare.
"""

from dataclasses import replace
from itertools import combinations, product
from typing import Any

import numpy as np

from stl_admm_planner.certificate import certify
from stl_admm_planner.generators.mixed import MODES, random_shape
from stl_admm_planner.generators.nested import ACCELERATION, NAMES, SPEED, random_task, through
from stl_admm_planner.geometry.moving import Moving
from stl_admm_planner.geometry.shapes import Box
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.geometry.worlds import GridMap
from stl_admm_planner.scenario import Limits, Margin, Scenario, starting_at
from stl_admm_planner.team import Team
from stl_admm_planner.teams.checks import certify_team, time_too_near

Flights = dict[str, Trajectory]

_BERTH = 0.05  # metres that the witnesses keep beyond their radii
_CELL = 0.1  # metres
_SHARED = (
    "any({task})",
    "any({task})",
    "all({task})",
    "atleast(2, {task})",
    "(r0({task}) | r1(F {a}))",
    "F[0,{late}] any({a})",
    "F G[0,1] atleast(2, {a})",
    "F[0,{late}] near(r0, r1, 2)",
    "(!r1({a}) U r0({b}))",
    "F (r0({a}) & F r1({b}))",
    "G !atleast(2, {a})",
)
_CHASES = (
    "F[0,{late}] M",
    "F G[0,1] M",
    "F[0,{late}] G[0,2] M",
    "G[{early},{late}] !M",
    "G !M",
    "F ({a} & F M)",
    "F (M & F {a})",
    "(!{a} U M)",
    "(!M U {a})",
    "F[0,{late}] (M | {a})",
)


def mixed_team(seed: int) -> tuple[Team, Flights]:
    """A team of one to six, and its witnesses. A team of one has things that move round it."""
    rng = np.random.default_rng(seed)
    draft = _Draft(rng, 3 if seed % 5 < 2 else 2, int(rng.choice([1, 1, 2, 2, 3, 4, 6])))
    draft.add_walls()
    draft.add_movers()
    draft.add_tasks()
    draft.each(robustness=MODES[seed % 3])
    if rng.random() < 0.15:
        found = certify_team(draft.team, draft.flights)
        margin = Margin(spatial=min(found.spatial, 1) / 2, temporal=min(found.temporal, 2) / 2)
        draft.each(margin=margin)
    return draft.under_way() if rng.random() < 0.15 else (draft.team, draft.flights)


class _Draft:
    def __init__(self, rng: np.random.Generator, dimension: int, count: int) -> None:
        self._rng, self._extent = rng, np.array([10.0, 10.0, 5.0][:dimension])
        centres = self._extent * rng.uniform(0.15, 0.85, (len(NAMES), dimension))
        regions = {n: random_shape(rng, at, 0.8, 1.8) for n, at in zip(NAMES, centres, strict=True)}
        self.team = Team(robots={}, downwash=float(rng.choice([1, 2.5])))
        self.flights: Flights = {}
        while len(self.flights) < count:
            name = f"r{len(self.flights)}"
            stops = centres[rng.integers(len(NAMES), size=rng.integers(2, 5))]
            stops = stops + rng.uniform(-0.4, 0.4, stops.shape)
            ends = self._extent * rng.uniform(0.1, 0.9, (2, dimension))
            flight = through(np.vstack([ends[0], stops, ends[1]]), rng)
            robot = Scenario(
                task="true",
                start=ends[0].tolist(),
                goal=ends[1].tolist() if rng.random() < 0.6 else None,
                workspace=Box(-0.2 + 0 * self._extent, 0.2 + self._extent),
                regions=regions,
                radius=float(rng.choice([0.1, 0.15, 0.25])),
                limits=Limits(
                    velocity=SPEED if rng.random() < 0.7 else (SPEED,) * dimension,
                    acceleration=ACCELERATION if rng.random() < 0.8 else None,
                    jerk=60.0 if rng.random() < 0.1 else None,
                ),
            )
            wait = float(rng.integers(1, 4)) * (rng.random() < 0.1)
            flight = Trajectory([[ends[0]] * 6], [wait]).then(flight) if wait else flight
            team = replace(
                self.team,
                robots={**self.team.robots, name: robot},
                start_times={**self.team.start_times, **({name: wait} if wait else {})},
            )
            flights, wide = {**self.flights, name: flight}, _widened(team)
            pairs = combinations(flights, 2)
            meetings = (time_too_near(wide, a, b, flights[a], flights[b]) for a, b in pairs)
            if all(time is None for time in meetings) and not certify(robot, flight).faults:
                self.team, self.flights = team, flights
        self._longest = max(flight.duration for flight in self.flights.values())
        self.each(horizon=float(np.ceil(self._longest)) if rng.random() < 0.7 else None)

    def each(self, **fields: object) -> None:
        self.team = _changed(self.team, fields)

    def add_walls(self) -> None:
        """Loose shapes, or in 2-D perhaps the same as a grid."""
        rng, extent = self._rng, self._extent
        shapes = [random_shape(rng, extent * rng.random(len(extent)), 0.3, 1.3) for _ in range(12)]
        is_grid = len(extent) == 2 and rng.random() < 0.3
        shapes = [each for each in shapes if self._is_clear(_CELL * is_grid, obstacles=[each])]
        if not is_grid:
            self.each(obstacles=shapes)
            return
        centres = _CELL * (np.array(list(product(range(110), repeat=2))) - 4.5)
        blocked = np.any([centres[:, 0] > np.inf, *(s.depth(centres) > 0 for s in shapes)], axis=0)
        origin = (-5 * _CELL, -5 * _CELL, 0.0)
        self.each(map=GridMap(blocked=blocked.reshape(110, 110).T, resolution=_CELL, origin=origin))

    def add_movers(self) -> None:
        rng, found = self._rng, list[Moving]()
        wanted = rng.integers(1, 6) if len(self.flights) == 1 else rng.integers(3)
        for _ in range(30):
            mover = self._wanderer(0.2, 0.8)
            if len(found) < wanted and self._is_clear(moving_obstacles=[mover]):
                found.append(mover)
        self.each(moving_obstacles=found)

    def add_tasks(self) -> None:
        rng, tasks = self._rng, list[str]()
        if rng.random() < 0.4:
            self.each(moving_regions={"M": self._companion()})
            self._try_own("r0", [str(form) for form in rng.permutation(_CHASES)])
        for name in self.flights:
            if rng.random() < 0.6:
                self._try_own(name, [random_task(rng, int(rng.integers(1, 3))) for _ in range(10)])
        wanted = rng.integers(3) if len(self.flights) > 1 else 0
        for _ in range(20):
            part = self._filled(str(rng.choice(_SHARED)))
            if len(tasks) < wanted and self._holds(replace(self.team, task=part)):
                tasks.append(part)
        self.team = replace(self.team, task=" & ".join(tasks) or "true")

    def under_way(self) -> tuple[Team, Flights]:
        """The same mission, continued from a moment of the witnesses' flights."""
        time, robots = self._rng.uniform(0.1, 0.5) * self._longest, {}
        for name, flight in self.flights.items():
            state = np.array([flight(time, order) for order in range(3)])
            robots[name] = starting_at(self.team.robots[name], state, flight.before(time))
        rests = {name: flight.after(time) for name, flight in self.flights.items()}
        return replace(self.team, robots=robots), rests

    def _wanderer(self, least: float, most: float) -> Moving:
        rng, extent = self._rng, self._extent
        places = extent * rng.random((rng.integers(2, 6), len(extent)))
        legs = np.linalg.norm(np.diff(places, axis=0), axis=1) / rng.uniform(0.3, 1.5)
        times = np.append(0, legs.cumsum()) + rng.uniform(0, 3)
        shape = random_shape(rng, places[0], least, most)
        return Moving(shape, np.column_stack([times, places - places[0]]))

    def _companion(self) -> Moving:
        """A region that wanders, or one that passes one of the first witness's pauses slowly."""
        rng, flight = self._rng, self.flights["r0"]
        if rng.random() < 0.3:
            return self._wanderer(0.5, 1.0)
        time = flight.knot_times[-2 - 2 * rng.integers(3)] + 0.5
        velocity = rng.uniform(-0.3, 0.3, len(self._extent))
        shape = random_shape(rng, flight(time), 0.8, 1.4)
        return Moving(shape, [[time + step, *(step * velocity)] for step in (-time, 5.0)])

    def _try_own(self, name: str, forms: list[str]) -> None:
        robot = self.team.robots[name]
        for form in forms:
            part = self._filled(form)
            task = part if robot.task == "true" else f"{robot.task} & {part}"
            if certify(changed := replace(robot, task=task), self.flights[name]).spatial > _BERTH:
                self.team = replace(self.team, robots={**self.team.robots, name: changed})
                return

    def _filled(self, form: str) -> str:
        rng = self._rng
        (a, b), late = rng.choice(list(NAMES), 2, replace=False), rng.integers(5, 30)
        return form.format(task=random_task(rng, 1), a=a, b=b, early=late // 3, late=late)

    def _is_clear(self, more: float = 0.0, **fields: object) -> bool:
        bare = _widened(_changed(self.team, {**fields, "workspace": None}), more)
        return not any(certify(bare.robots[n], f).faults for n, f in self.flights.items())

    def _holds(self, team: Team) -> bool:
        found = certify_team(team, self.flights)
        return not found.faults and found.spatial > _BERTH


def _changed(team: Team, fields: dict[str, Any]) -> Team:
    return replace(team, robots={n: replace(robot, **fields) for n, robot in team.robots.items()})


def _widened(team: Team, more: float = 0.0) -> Team:
    robots = {n: replace(r, radius=r.radius + _BERTH + more) for n, r in team.robots.items()}
    return replace(team, robots=robots)
