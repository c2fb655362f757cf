"""Proposes routes, best first: at a likely pace, then at bolder and more careful ones."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

import numpy as np

from stl_admm_planner.arrays import Floats
from stl_admm_planner.geometry.margins import chain_margin
from stl_admm_planner.geometry.sets import CLEAR, GAIN, depths
from stl_admm_planner.graph.frontier import Query
from stl_admm_planner.graph.pace import Pace, to_travel_times
from stl_admm_planner.graph.route import Route, find_route
from stl_admm_planner.graph.schedule import NO_EVENT, largest_shift
from stl_admm_planner.graph.shortening import shortened
from stl_admm_planner.graph.terrain import Terrain
from stl_admm_planner.planning.budget import Budget
from stl_admm_planner.planning.mission import Mission
from stl_admm_planner.planning.surveying import terrain_of
from stl_admm_planner.stl.syntax import latest_time

_SEARCHES = ((1.0, 40_000), (1.25, 60_000), (2.0, 300_000), (5.0, 3_000_000))  # greed, expansions
_MARGIN_TRIALS = 12


class Setting(NamedTuple):
    margin: float  # as a share of the usual margin
    slowness: float
    ramp: float  # as a share of a full stop at each event
    detail: int
    brake: bool = False
    least: float = CLEAR  # metres that the past and the ends must keep; up to the margin


_LADDER: tuple[Setting, ...] = (
    Setting(1.0, 1.0, 0.6, 1),
    Setting(1.0, 0.9, 0.2, 3),
    Setting(1.0, 1.3, 1.0, 1),
    Setting(0.1, 0.8, 0.0, 3),
    Setting(0.1, 1.15, 0.8, 5),
    Setting(1.0, 1.8, 1.5, 1),
    Setting(0.1, 1.0, 0.4, 5),
    Setting(0.001, 1.0, 0.6, 3),
    Setting(0.001, 0.65, 0.0, 5),
)
_WITHOUT_SPEED_LIMIT = tuple(Setting(m, s, 0.0, 1) for s in (0.3, 0.1, 0.02) for m in (1.0, 0.001))


@dataclass(frozen=True)
class Proposal:
    """A route, or None for ADMM to find one. `promise` estimates the robustness being sought."""

    mission: Mission
    terrain: Terrain
    pace: Pace
    route: Route | None
    theta: float = 0.0
    promise: float = 0.0


class Router:
    def __init__(self, mission: Mission, budget: Budget) -> None:
        self.mission, self.budget = mission, budget
        share = 0.01 if mission.scenario.robustness == "temporal" else 0.05  # margin costs time
        # A robot that is kept clear of walls by a radius tracks its plan no better elsewhere.
        tracking = 0.25 * min(mission.scenario.radius, mission.room)
        self.usual_margin = max(share * min(mission.room, 0.2 * mission.size), tracking, 0.0)
        self.theta_cap = mission.horizon
        self._terrains: dict[tuple[float, float, int, bool], Terrain] = {}
        self._searches = list(_SEARCHES)

    def rounds(self) -> Iterator[list[Proposal]]:
        """Groups of proposals. One group holds those worth comparing, the most robust first."""
        mission, ladder = self.mission, _LADDER
        if mission.scenario.limits.velocity is None:
            ladder += _WITHOUT_SPEED_LIMIT
        if np.any(mission.scenario.start_velocity) and mission.units.ramp:
            ladder = tuple(each._replace(brake=brake) for each in ladder for brake in (False, True))
        if mission.scenario.flown is None and mission.has_end_within(self.usual_margin):
            whole = ladder[0]._replace(least=inf)  # a visit that an end only grazes is made anew
            if first := self._propose(whole):
                yield self._widen(first, whole)
        # Where the task allows a margin the plan keeps one, so touching comes last.
        yield from self._climb(ladder)
        if mission.regions:
            yield from self._climb([each._replace(least=0.0) for each in ladder])

    def _climb(self, ladder: Sequence[Setting]) -> Iterator[list[Proposal]]:
        hopeless: list[Setting] = []
        for setting in ladder:
            if any(np.greater_equal(setting[:3], tried[:3]).all() for tried in hopeless):
                continue
            self.budget.enter("search")
            if first := self._propose(setting):
                yield self._widen(first, setting)
                continue
            if setting.brake:
                continue
            if not hopeless and not self._propose(ladder[-1]._replace(detail=5, brake=False)):
                return
            hopeless.append(setting)

    def without_route(self) -> Proposal:
        setting = _LADDER[0]._replace(least=inf)
        self._cap_theta(self.mission.size / self.mission.units.per(1))
        return Proposal(self.mission, self._terrain(setting), self._pace(setting), None)

    def _widen(self, first: Proposal, setting: Setting) -> list[Proposal]:
        """Search for routes of more and more robustness, until there is none."""
        mode = self.mission.scenario.robustness
        high = {
            "none": 0.0,
            "spatial": self.mission.widest * bool(setting.least),
            "temporal": self.theta_cap,
        }[mode]
        found = [first]
        for trial in range(_MARGIN_TRIALS):
            low = found[0].promise
            resolution = (0.001 if mode == "spatial" else 0.004) * max(low, 0.05 * high)
            if high - low <= resolution:
                break
            # Asking for just a little more ends the search at once if the best is in hand.
            wanted = low + resolution if trial % 2 else (low + high) / 2
            if trial == 0 and mode == "spatial":
                wanted = high - resolution
            if wider := self._propose(setting, wanted):
                found.insert(0, wider)
            else:
                high = wanted
        return found

    def _propose(self, setting: Setting, wanted: float = 0.0) -> Proposal | None:
        mission, mode = self.mission, self.mission.scenario.robustness
        theta = wanted if mode == "temporal" else 0.0
        terrain = self._terrain(setting, wanted if mode == "spatial" else 0.0)
        pace = self._pace(setting)
        # A search for more robustness may fail, and must not take long to do so.
        for greed, expansions in self._searches[: 1 if wanted else None]:
            query = Query(
                terrain.roadmap, mission.logic, terrain.estimates, pace, theta, mission.horizon,
                mission.last_release, greed,
            )  # fmt: skip
            route, exhausted = find_route(
                mission.automaton, query, terrain.lines, expansions, self.budget.check
            )
            if route is not None or exhausted:
                break
            if not wanted:
                self._searches = self._searches[1:] or self._searches
        if route is None:
            return None
        pinned = mission.goal is not None or bool(route.tail)
        stops = [np.array_equal(step.point, terrain.stop) for step in route.steps]
        braking = stops.index(True) + 1 if setting.brake and any(stops) else 0
        bend = 0.3 * mission.units.length
        route = shortened(terrain, route, braking, pinned, bend)
        return self._rated(Proposal(mission, terrain, pace, route, theta), route)

    def _rated(self, proposal: Proposal, route: Route) -> Proposal:
        """Add the proposal's promise."""
        mission, mode = self.mission, self.mission.scenario.robustness
        least = travel_times(mission, route, proposal.pace)
        self._cap_theta(float(least.sum()))
        promise = 0.0
        if mode == "temporal":
            schedule = route.schedule(mission.automaton, mission.horizon)
            promise = max(largest_shift(schedule, least, self.theta_cap), proposal.theta)
        elif mode == "spatial":
            promise = self._spatial_promise(proposal.terrain, route)
        return replace(proposal, route=route, promise=promise)

    def _spatial_promise(self, terrain: Terrain, route: Route) -> float:
        """The margin that the route's sets allow, and its past and its given ends."""
        mission, conditions = self.mission, terrain.cells.conditions
        if mission.scenario.flown is not None or not terrain.is_plain(route):
            return terrain.least
        sets = terrain.step_sets([*route.steps, *route.tail])
        start = np.append(sets.start[: len(route.steps)], sets.start[-1])
        past = conditions.margin(route.past_label, mission.values_at("start", conditions.literals))
        ends = [(sets.rows_at(0), np.zeros(3))]
        ends += [] if mission.goal is None else [(sets.rows[start[-2] :], mission.goal)]
        gained = ((rows[rows[:, GAIN] > 0], point) for rows, point in ends)
        rooms = ((depths(rows, point) / rows[:, GAIN]).min(initial=inf) for rows, point in gained)
        high = max(min(terrain.reach, past, *rooms), terrain.least)
        chain = np.arange(len(route.steps))
        return chain_margin(start, sets.rows, chain, min(terrain.margin, high), high)

    def _cap_theta(self, flight: float) -> None:
        """Without a horizon a plan's duration may cap its temporal robustness: guess it once."""
        if self.theta_cap == inf:
            self.theta_cap = max(latest_time(self.mission.task), flight)

    def _pace(self, setting: Setting) -> Pace:
        gap = self.mission.gap * min(setting.slowness, 1.0)
        return Pace(setting.slowness, setting.ramp * self.mission.units.ramp, gap)

    def _terrain(self, setting: Setting, wanted: float = 0.0) -> Terrain:
        """The terrain on which every route has the spatial robustness that is `wanted`."""
        margin = max(setting.margin * self.usual_margin, wanted, CLEAR)
        key = margin, wanted or min(setting.least, margin), setting.detail, setting.brake
        if key not in self._terrains:
            spatial = self.mission.scenario.robustness == "spatial" and setting.least
            reach = max(margin, self.usual_margin, self.mission.widest if spatial else 0.0)
            self._terrains[key] = terrain_of(self.mission, *key[:2], reach, *key[2:])
        return self._terrains[key]


def travel_times(mission: Mission, route: Route, pace: Pace) -> Floats:
    """Each step's share of the time between the events around it."""
    legs = np.diff([np.zeros(3), *(step.point for step in route.steps)], axis=0)
    legs /= mission.units.speeds
    lengths = np.abs(legs).max(axis=1) if mission.by_axis else np.linalg.norm(legs, axis=1)
    stage = np.cumsum([0] + [step.event != NO_EVENT for step in route.steps[:-1]])
    whole = np.bincount(stage, lengths)[stage]
    needed = whole.copy()
    to_travel_times(pace, needed)
    return np.maximum(needed * lengths / np.maximum(whole, 1e-300), pace.gap)
