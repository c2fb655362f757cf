"""Proposes routes: under the likeliest assumptions first, and each as robust as it can be."""

from collections.abc import Generator, Iterator, Sequence
from math import inf

from stl_admm_planner.geometry.limits import leading
from stl_admm_planner.geometry.sets import CLEAR
from stl_admm_planner.planning.assumptions import Assumption, assumptions, boldest
from stl_admm_planner.planning.budget import Budget
from stl_admm_planner.planning.giving_way import Traffic
from stl_admm_planner.planning.lines import Lines
from stl_admm_planner.planning.mission import Mission
from stl_admm_planner.planning.objective import Objective
from stl_admm_planner.planning.proposal import Proposal, travel_times
from stl_admm_planner.planning.surveying import Surveyor, TerrainKey
from stl_admm_planner.search.errands import FEW_ERRANDS, Errand
from stl_admm_planner.search.first_route import Finding, find_route
from stl_admm_planner.search.frontier import Query
from stl_admm_planner.search.itinerary import Dispatcher, Itinerary, any_order
from stl_admm_planner.search.pace import Pace
from stl_admm_planner.search.shortening import shortened
from stl_admm_planner.search.terrain import Terrain

# Greed, and labels. A search that runs out of those gives way to a greedier one, with more.
_EFFORTS = ((1.0, 100_000), (1.25, 200_000), (2.0, 600_000), (5.0, 2_000_000))
_FEW_ROUNDS = 20  # of a patrol, up to which it can try every timing
_BIDS, _MOST_GIVEN_UP = 12, 2  # searches for a more robust route, and those that may run out
_BEND = 0.3  # own lengths, under which a leg pulls less on its ends


Round = list[Proposal]  # those worth comparing, the most robust first


class Router:
    def __init__(self, mission: Mission, objective: Objective, budget: Budget) -> None:
        self._mission, self._objective, self._budget = mission, objective, budget
        self._surveyor, self._effort = Surveyor(mission, budget.check), 0
        self._traffic = Traffic(mission, objective, self._surveyor, budget)
        self._is_guided, self._orders = False, dict[object, list[Errand]]()
        # A robot that is kept clear of walls by a radius tracks its plan no better elsewhere.
        # One that plans from measured states may be off by up to half of it.
        scenario = mission.scenario
        tracking = (0.5 if scenario.recover else 0.25) * min(scenario.radius, mission.room)
        self._margin = max(objective.clearance * min(mission.room, 0.2 * mission.size), tracking)
        self._assumptions = assumptions(
            leading(scenario.limits.velocity) < inf, mission.is_moving and mission.units.ramp > 0
        )

    def rounds(self) -> Iterator[Round]:
        """A round follows each search. It is empty if that found nothing."""
        mission = self._mission
        if mission.options.init == "line":
            lines = Lines(mission, self._objective, self._budget, self._terrain, self._pace)
            yield from lines.rounds(self._assumptions)
            return
        whole = self._assumptions[0]._replace(least=inf)
        # An itinerary knows only a part of the task, so its failure says little.
        for self._is_guided in (True, False) if len(mission.errands) > FEW_ERRANDS else (False,):
            self._effort = first_effort = int(self._is_guided or mission.rounds > _FEW_ROUNDS)
            if mission.scenario.flown is None and mission.has_end_within(self._margin):
                yield from self._under([whole])  # a visit that an end only grazes is made anew
            yield from self._under(self._assumptions)
            # Where the task allows a margin the plan keeps one, so this is last.
            if mission.regions and not mission.margin.spatial:
                self._effort = first_effort
                yield from self.crossing()

    def crossing(self) -> Iterator[Round]:
        """Rounds whose routes may switch from one condition to another on a boundary."""
        return self._under([each._replace(least=0.0) for each in self._assumptions])

    def _under(self, listed: Sequence[Assumption]) -> Iterator[Round]:
        hopeless: list[Assumption] = []
        for assumption in listed:
            if any(assumption.is_no_bolder_than(tried) for tried in hopeless):
                continue
            if first := (yield from self._first_route(assumption)):
                found = self._more_robust(first, assumption)
                timed = (self._traffic.past_movers(each, assumption) for each in found)
                yield [*filter(None, timed)]
            elif not assumption.brake:
                if not hopeless and not (yield from self._first_route(boldest(listed))):
                    return
                hopeless.append(assumption)

    def _first_route(self, assumption: Assumption) -> Generator[Round, None, Proposal | None]:
        while True:
            self._budget.enter("search")
            proposal, (_, exhausted) = self._search(assumption, 0.0)
            if proposal is not None:
                return proposal
            yield []
            if exhausted or self._effort == len(_EFFORTS) - 1:
                return None
            self._effort += 1

    def _more_robust(self, first: Proposal, assumption: Assumption) -> Round:
        """Bisect on the robustness that the search is asked for."""
        found, high, is_likely_best, failures = [first], first.ceiling, True, 0
        for bid in range(_BIDS):
            low = found[0].promise
            resolution = max(self._objective.resolution * max(low, 0.05 * high), CLEAR)
            if high - low <= 1.01 * resolution or failures == _MOST_GIVEN_UP:
                break
            # Asking for just a little more ends the bidding at once if the best is in hand.
            wanted = low + resolution if is_likely_best else (low + high) / 2
            wanted = wanted if bid else self._objective.first_bid(low, high)
            better, outcome = self._search(assumption, wanted)
            if better is not None:
                found.insert(0, better)
                is_likely_best = better.promise > wanted + resolution
            elif outcome.exhausted or self._effort:
                high, failures = wanted, failures + (not outcome.exhausted)
            else:
                self._effort += 1
        return found

    def _search(self, assumption: Assumption, wanted: float) -> tuple[Proposal | None, Finding]:
        mission, objective = self._mission, self._objective
        demand, (greed, labels) = objective.demand(mission.margin, wanted), _EFFORTS[self._effort]
        terrain, pace = self._terrain(assumption, demand.spatial), self._pace(assumption)
        itinerary = self._itinerary(terrain, pace, demand.temporal)
        query = Query(
            terrain.roadmap, terrain.slowing, mission.logic, terrain.estimates, itinerary, pace,
            demand.temporal, mission.horizon, mission.last_release, greed**2 * mission.blur, greed,
        )  # fmt: skip
        outcome = find_route(mission.automaton, query, terrain.lines, labels, self._budget.check)
        if (route := outcome.route) is None:
            why = "there is none" if outcome.exhausted else f"gave up at greed {greed:g}"
            self._budget.log("no route for %s and %s: %s", assumption, demand, why)
            return None, outcome
        steps = enumerate(route.steps if assumption.brake else (), 1)
        braking = next((m for m, step in steps if (step.point == terrain.stop).all()), 0)
        pinned = mission.goal is not None or bool(route.tail)
        route = shortened(terrain, route, braking, pinned, _BEND * mission.units.length)
        times = travel_times(mission, terrain, route, pace)
        promise = max(objective.promise(mission, terrain, route, times), wanted)
        ceiling = objective.ceiling(mission, terrain, float(times.sum()))
        return Proposal(terrain, pace, route, ceiling, promise), outcome

    def _itinerary(self, terrain: Terrain, pace: Pace, theta: float) -> Itinerary:
        mission = self._mission
        if not self._is_guided:
            return any_order(mission.automaton)
        elapsed = mission.scenario.elapsed
        dispatcher = Dispatcher(mission.automaton, terrain.roadmap, terrain.estimates, elapsed)
        has_deadlines = any(min(errand.latest, errand.lag) < inf for errand in mission.errands)
        key = (pace, theta) if has_deadlines else None
        if key not in self._orders:
            self._orders[key] = dispatcher.order(mission.errands, pace, theta, self._budget.check)
        return dispatcher.itinerary(self._orders[key])

    def _pace(self, assumption: Assumption) -> Pace:
        gap = self._mission.gap * min(assumption.slowness, 1.0)
        return Pace(assumption.slowness, assumption.ramp * self._mission.units.ramp, gap)

    def _terrain(self, assumption: Assumption, wanted: float) -> Terrain:
        """The terrain on which every route has the spatial robustness that is `wanted`."""
        margin = max(assumption.clearance * self._margin, wanted, CLEAR)
        least = wanted or min(assumption.least, margin)
        reach = max(margin, self._margin, self._objective.reach(self._mission) if least else 0.0)
        return self._surveyor.terrain(TerrainKey(margin, least, reach, *assumption[3:5]))
