"""What is being maximised. All that differs between the three kinds of plan is here."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stl_admm_planner.certificate import Certificate
from stl_admm_planner.geometry.margins import chain_margin
from stl_admm_planner.geometry.sets import CLEAR, margin_at
from stl_admm_planner.graph.pareto import MarginRange
from stl_admm_planner.graph.route import Route
from stl_admm_planner.graph.schedule import largest_shift
from stl_admm_planner.planning.mission import Mission
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Margin, Robustness
from stl_admm_planner.search.terrain import Terrain
from stl_admm_planner.stl.syntax import latest_time

# In own units, what a margin is worth by default: more than any detour or wait costs.
_SPATIAL_REWARD, _TEMPORAL_REWARD = 1000.0, 20.0
_KEPT_REWARD = 300.0  # of the little spatial margin that every plan keeps
_GIVE = 1e-3  # the share of that margin to which the polish may fall back


class Margins(NamedTuple):
    """The paper's rho and theta as the solvers' variables, in own units."""

    spatial: MarginRange
    temporal: MarginRange
    kept: MarginRange  # the spatial one for the polish, which may give some of it up to be feasible


class Objective:
    """The cost alone. The subclasses put a robustness first."""

    clearance = 0.05  # the share of the widest spatial margin that a plan keeps all the same
    density = 1.15  # of segments
    resolution = 0.004  # the share of the robustness within which routes are not told apart
    to_the_wall = False  # whether the cover must reach as deep into each region as it can

    def value(self, certificate: Certificate) -> float:
        return 0.0

    def weight(self, mission: Mission) -> float:
        """The cost that a metre or a second of robustness is worth."""
        return 0.0

    def ceiling(self, mission: Mission, terrain: Terrain, flight: float) -> float:
        """No plan is more robust. `flight` is about how many seconds one lasts."""
        return 0.0

    def demand(self, least: Margin, value: float) -> Margin:
        """The robustness that a route must have, if it is to have this `value`."""
        return least

    def first_bid(self, low: float, high: float) -> float:
        """The robustness to search for first, when a route with `low` is in hand."""
        return (low + high) / 2

    def reach(self, mission: Mission) -> float:
        """The spatial margin for which sets must stay true."""
        return 0.0

    def promise(self, mission: Mission, terrain: Terrain, route: Route, times: Floats) -> float:
        """The robustness that a route allows, if its steps take these `times` or more."""
        return 0.0

    def falls_short(self, spatial_margin: float, promise: float) -> bool:
        """Whether a path that ADMM has put in a route's place may be less robust than that."""
        return False

    def margins(self, mission: Mission, terrain: Terrain, ceiling: float) -> Margins:
        units, least = mission.units, mission.margin
        margin, clear = terrain.margin / units.length, max(least.spatial, CLEAR) / units.length
        reward = _KEPT_REWARD * max(1.0, len(mission.errands) / 10)  # each visit pulls against it
        kept = MarginRange(min(max(_GIVE * margin, clear), margin), margin, reward)
        theta = least.temporal / units.time
        return Margins(MarginRange(margin, margin, 0.0), MarginRange(theta, theta, 0.0), kept)


class SpatialRobustness(Objective):
    resolution = 0.001
    to_the_wall = True

    def value(self, certificate: Certificate) -> float:
        return certificate.spatial

    def weight(self, mission: Mission) -> float:
        narrowness = mission.size / max(mission.widest, 1e-3 * mission.size)
        reward = max(_SPATIAL_REWARD, 20 * narrowness) * mission.options.weights.time
        return mission.options.robustness_weight or reward / mission.units.per(1)

    def ceiling(self, mission: Mission, terrain: Terrain, flight: float) -> float:
        return mission.widest if terrain.least else 0.0

    def demand(self, least: Margin, value: float) -> Margin:
        return replace(least, spatial=max(least.spatial, value))

    def first_bid(self, low: float, high: float) -> float:
        return high * (1 - self.resolution / 2)  # the regions' sizes are often the only bound

    def reach(self, mission: Mission) -> float:
        return mission.widest

    def promise(self, mission: Mission, terrain: Terrain, route: Route, times: Floats) -> float:
        if mission.scenario.flown is not None or not terrain.is_plain(route):
            return terrain.least
        sets, conditions = terrain.corridor(route), terrain.cells.conditions
        past = conditions.margin(route.past_label, mission.values_at("start", conditions.literals))
        rooms = [terrain.reach, past, margin_at(sets.rows_at(0), np.zeros(3))]
        if mission.goal is not None:
            rooms.append(margin_at(sets.rows_at(len(route.steps) - 1), mission.goal))
        high, chain = max(min(rooms), terrain.least), np.arange(len(route.steps))
        return chain_margin(sets.start, sets.rows, chain, min(terrain.margin, high), float(high))

    def falls_short(self, spatial_margin: float, promise: float) -> bool:
        return spatial_margin < (1 - self.resolution) * promise

    def margins(self, mission: Mission, terrain: Terrain, ceiling: float) -> Margins:
        plain, units = super().margins(mission, terrain, ceiling), mission.units
        if not terrain.least:
            return plain
        reward = self.weight(mission) / mission.options.weights.time * units.per(1)
        sought = MarginRange(plain.spatial.low, terrain.reach / units.length, reward)
        return Margins(sought, plain.temporal, sought._replace(low=plain.kept.low))


class TemporalRobustness(Objective):
    clearance = 0.01  # a spatial margin costs time
    density = 1.4  # it is won by flying close to the limits

    def value(self, certificate: Certificate) -> float:
        return certificate.temporal

    def weight(self, mission: Mission) -> float:
        return mission.options.robustness_weight or _TEMPORAL_REWARD * mission.options.weights.time

    def ceiling(self, mission: Mission, terrain: Terrain, flight: float) -> float:
        scenario = mission.scenario
        return scenario.horizon or max(latest_time(mission.task), scenario.elapsed + flight)

    def demand(self, least: Margin, value: float) -> Margin:
        return replace(least, temporal=max(least.temporal, value))

    def promise(self, mission: Mission, terrain: Terrain, route: Route, times: Floats) -> float:
        cap = float(self.ceiling(mission, terrain, times.sum()))
        return largest_shift(route.schedule(mission.automaton, mission.horizon), times, cap)

    def falls_short(self, spatial_margin: float, promise: float) -> bool:
        return True  # the path search prices each guard alone, so it gives no bound

    def margins(self, mission: Mission, terrain: Terrain, ceiling: float) -> Margins:
        reward = self.weight(mission) / mission.options.weights.time
        plain = super().margins(mission, terrain, ceiling)
        high = max(ceiling / mission.units.time, plain.temporal.low)
        return plain._replace(temporal=MarginRange(plain.temporal.low, high, reward))


OBJECTIVES: dict[Robustness, Objective] = {
    "none": Objective(),
    "spatial": SpatialRobustness(),
    "temporal": TemporalRobustness(),
}
