"""Times a route that was found in a still world, so that it keeps clear of what moves."""

from dataclasses import dataclass, replace

from stl_admm_planner.planning.assumptions import Assumption
from stl_admm_planner.planning.budget import Budget
from stl_admm_planner.planning.mission import Mission
from stl_admm_planner.planning.objective import Objective
from stl_admm_planner.planning.proposal import Proposal, travel_times
from stl_admm_planner.planning.surveying import Surveyor
from stl_admm_planner.traffic.detour import Detour, spots_near

_MOST_TICKS = 100  # in a flight, at which a robot that waits for a mover may set off
_BERTH = 0.2  # of the way flown in a ramp's time: about how far a smooth flight is off a route
_SHARES = (0.9, 0.6, 0.0)  # of a route's temporal robustness that giving way is to leave


@dataclass(frozen=True)
class Traffic:
    mission: Mission
    objective: Objective
    surveyor: Surveyor
    budget: Budget

    def past_movers(self, proposal: Proposal, assumption: Assumption) -> Proposal | None:
        mission, route, pace, units = (
            self.mission,
            proposal.route,
            proposal.pace,
            self.mission.units,
        )
        if mission.movers is None or route is None or any(step.crossing for step in route.steps):
            return proposal
        movers, speed, still = mission.movers, float(units.speeds.max()), proposal.terrain
        berth, detail = _BERTH * units.ramp * speed, (assumption.detail + 1) // 2
        spots = spots_near(route, still, movers, mission.scenario.dimension, detail, berth)
        terrain = self.surveyor.with_spots(still, spots)
        detour = Detour(terrain, route, movers, mission.is_moving and units.ramp > 0)
        travel = travel_times(mission, still, route, pace)
        demands = (self.objective.demand(mission.margin, s * proposal.promise) for s in _SHARES)
        for theta in dict.fromkeys(demand.temporal for demand in demands):
            rows = detour.schedule(mission.automaton, mission.horizon, theta, travel)
            least = float(-rows.limits[rows.later == 0].min(initial=0.0))
            tick = max(
                0.7 * float(movers.sizes.min()) / speed, (least + travel.sum()) / _MOST_TICKS
            )
            if found := detour.find(rows, pace, least, tick, berth, self.budget.check):
                return replace(proposal, terrain=terrain, route=found[0], durations=found[1])
        self.budget.log("no way past the movers for %s", assumption)
        return None
