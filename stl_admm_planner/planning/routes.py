"""Proposes routes, best first: at a likely pace, then at bolder and more careful ones."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

import numpy as np

from stl_admm_planner.arrays import Floats
from stl_admm_planner.geometry.margins import chain_margin
from stl_admm_planner.graph.feasibility import step_sets
from stl_admm_planner.graph.frontier import Query
from stl_admm_planner.graph.pace import Pace, to_travel_times
from stl_admm_planner.graph.route import Route, find_route
from stl_admm_planner.graph.schedule import NO_EVENT, largest_shift
from stl_admm_planner.graph.shortening import shortened
from stl_admm_planner.planning.budget import Budget
from stl_admm_planner.planning.mission import Mission
from stl_admm_planner.planning.terrain import Terrain
from stl_admm_planner.planning.touching import TOUCHING

_SEARCHES = ((1.0, 40_000), (1.25, 60_000), (2.0, 300_000), (5.0, 3_000_000))  # greed, expansions
_MARGIN_TRIALS = 12


class Setting(NamedTuple):
    margin: float  # as a share of the usual margin
    slowness: float
    ramp: float  # as a share of a full stop at each event
    detail: int
    brake: bool = False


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
    Setting(0.0, 1.0, 0.6, 1),
    Setting(0.0, 0.65, 0.0, 5),
)
_WITHOUT_SPEED_LIMIT = tuple(Setting(m, s, 0.0, 1) for s in (0.3, 0.1, 0.02) for m in (1.0, 0.0))


@dataclass(frozen=True)
class Proposal:
    """A route, or None for ADMM to find one. `promise` estimates the robustness being sought."""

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
        tracking = 0.25 * min(mission.scenario.radius, mission.widest)
        self.usual_margin = max(share * min(mission.widest, 0.2 * mission.size), tracking, 0.0)
        self.theta_cap = mission.horizon
        self._terrains: dict[tuple[float, int, bool], Terrain] = {}
        self._searches = list(_SEARCHES)

    def rounds(self) -> Iterator[list[Proposal]]:
        """Groups of proposals. One group holds those worth comparing, the most robust first."""
        ladder = _LADDER
        if self.mission.scenario.limits.velocity is None:
            ladder += _WITHOUT_SPEED_LIMIT
        if np.any(self.mission.scenario.start_velocity) and self.mission.units.ramp:
            ladder = tuple(each._replace(brake=brake) for each in ladder for brake in (False, True))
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
            if not hopeless and not self._propose(Setting(0.0, ladder[-1].slowness, 0.0, 5)):
                return
            hopeless.append(setting)

    def without_route(self) -> Proposal:
        setting = _LADDER[0]
        self._cap_theta(self.mission.size / self.mission.units.per(1))
        return Proposal(self._terrain(self._margin(setting), setting), self._pace(setting), None)

    def _widen(self, first: Proposal, setting: Setting) -> list[Proposal]:
        """Search for routes of more and more robustness, until there is none."""
        mode = self.mission.scenario.robustness
        high = {"none": 0.0, "spatial": self.mission.widest, "temporal": self.theta_cap}[mode]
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
        margin = wanted if wanted and mode == "spatial" else self._margin(setting)
        theta = wanted if mode == "temporal" else 0.0
        terrain, pace = self._terrain(margin, setting), self._pace(setting)
        # A search for more robustness may fail, and must not take long to do so.
        for greed, expansions in self._searches[: 1 if wanted else None]:
            query = Query(
                terrain.roadmap, mission.logic, terrain.estimates, pace, theta, mission.horizon,
                mission.last_release, greed,
            )  # fmt: skip
            route, exhausted = find_route(mission.automaton, query, expansions, self.budget.check)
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
        route = shortened(mission.automaton, terrain.cells, route, braking, pinned, bend)
        return self._rated(Proposal(terrain, pace, route, theta), route)

    def _rated(self, proposal: Proposal, route: Route) -> Proposal:
        """Add the proposal's promise, and fly the events that can't all precede time zero."""
        mission, terrain = self.mission, proposal.terrain
        while True:
            least = travel_times(mission, route, proposal.pace)
            schedule = route.schedule(mission.automaton, mission.horizon)
            self._cap_theta(float(least.sum()))
            cap = self.theta_cap if mission.scenario.robustness == "temporal" else 0.0
            shift = largest_shift(schedule, least, cap)
            if not route.head or largest_shift(schedule, 0.8 * least, cap) >= proposal.theta:
                break
            route = replace(route, head=route.head[:-1], steps=(route.head[-1], *route.steps))
        promise = max(shift, proposal.theta)
        if mission.scenario.robustness == "spatial":
            start, rows = step_sets(mission.automaton, terrain.cells, route.steps)
            chain = np.arange(len(route.steps))
            promise = chain_margin(start, rows, chain, terrain.margin, terrain.reach)
        return replace(proposal, route=route, promise=promise)

    def _cap_theta(self, flight: float) -> None:
        """Without a horizon a plan's duration caps its temporal robustness, so guess that once."""
        if self.theta_cap == inf:
            self.theta_cap = max(self.mission.last_release, flight)

    def _margin(self, setting: Setting) -> float:
        return setting.margin * self.usual_margin or TOUCHING

    def _pace(self, setting: Setting) -> Pace:
        gap = self.mission.gap * min(setting.slowness, 1.0)
        return Pace(setting.slowness, setting.ramp * self.mission.units.ramp, gap)

    def _terrain(self, margin: float, setting: Setting) -> Terrain:
        key = margin, setting.detail, setting.brake
        if key not in self._terrains:
            spatial = self.mission.scenario.robustness == "spatial"
            reach = max(margin, self.mission.widest if spatial else self.usual_margin)
            self._terrains[key] = Terrain(self.mission, margin, reach, *key[1:])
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
