"""Solves the routes that are proposed, certifies what comes out, and keeps the best plan."""

from collections.abc import Iterable
from itertools import islice
from math import inf
from typing import Any

from stl_admm_planner.certificate import certify
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.planning.attempt import Attempt, Candidate
from stl_admm_planner.planning.budget import Budget
from stl_admm_planner.planning.incumbent import Incumbent
from stl_admm_planner.planning.lines import Line
from stl_admm_planner.planning.mission import Mission
from stl_admm_planner.planning.objective import Objective
from stl_admm_planner.planning.proposal import Proposal
from stl_admm_planner.planning.routes import Round, Router
from stl_admm_planner.result import Plan
from stl_admm_planner.stl.syntax import latest_time

QUICK_ROUNDS = 4  # of the route search, after which a quick try gives up
# More segments often mend a curve that fails. From a line their number is only a guess.
_REFINEMENTS = {"search": (0, 1), "line": (0, 3)}


class Selection:
    """The best plan so far is always certified, and is what a time limit returns."""

    def __init__(self, mission: Mission, objective: Objective, budget: Budget) -> None:
        self._mission, self._objective, self._budget = mission, objective, budget
        self._best: Plan | None = None
        self._attempts, self._merit, self._robustness = 0, inf, -inf
        self._tried: set[Any] = set()
        self.promise = -inf  # the most robustness that a certified route had promised
        self._incumbent = Incumbent(mission, objective)
        budget.best = self._incumbent.plan or budget.best

    def best_of(self, proposals: Round) -> Plan | None:
        # With a weight of the user's, a less robust but shorter plan may be the better one.
        weighed = self._mission.options.robustness_weight is not None
        for proposal in proposals:
            if self._best is None or weighed or proposal.promise > self._robustness:
                self._try(proposal)
        return self._incumbent.unless_beaten_by(self._best)

    def failure(self) -> str:
        """What was tried, for a mission that got no plan."""
        if not self._attempts:
            return "The search found no route that meets the task within the robot's limits."
        hint = " More segments may help." if self._mission.options.segments else ""
        tried = f"{self._attempts} attempts on {len(self._tried)} route(s)"
        return f"None of {tried} gave a trajectory that could be certified.{hint}"

    def _try(self, proposal: Proposal) -> None:
        mission, terrain, route = self._mission, proposal.terrain, proposal.route
        key = (
            proposal.key if isinstance(proposal, Line) else route and route.key,
            terrain.margin,
            bool(terrain.least),
            mission.movers and proposal.pace,
        )
        if key in self._tried:
            return
        self._tried.add(key)
        refinements = _REFINEMENTS[mission.options.init]
        for refinement in refinements[:1] if mission.options.segments else refinements:
            self._attempts += 1
            if self._budget.logs:
                self._budget.log("attempt %d, %s", self._attempts, _described(mission, proposal))
            self._budget.enter("admm")
            attempt = Attempt(mission, self._objective, proposal, refinement, self._budget)
            if self._keep_best(attempt.candidates()):
                self.promise = max(self.promise, proposal.promise)
                return

    def _keep_best(self, candidates: Iterable[Candidate]) -> bool:
        """Whether any candidate was certified."""
        mission, certified = self._mission, False
        for candidate in candidates:
            self._budget.enter("certify")
            trajectory, hint = _long_enough(mission, candidate.trajectory), candidate.spatial_margin
            certificate = certify(mission.scenario, trajectory, mission.task, hint=hint)
            if certificate.faults:
                self._budget.log("not certified: %s", "; ".join(certificate.faults))
                continue
            self._budget.log(
                "certified: %d segments, cost %.4g", len(trajectory.durations), candidate.cost
            )
            certified, robustness = True, self._objective.value(certificate)
            merit = candidate.cost - self._objective.weight(mission) * robustness
            if merit < self._merit:
                self._merit, self._robustness = merit, robustness
                self._best = Plan(
                    status="success",
                    trajectory=trajectory,
                    spatial_robustness=certificate.spatial,
                    temporal_robustness=certificate.temporal,
                    cost=candidate.cost,
                    visits=certificate.visits,
                    corridor=candidate.corridor,
                    solution=candidate.solution,
                    history=candidate.history,
                )
                self._budget.best = self._incumbent.unless_beaten_by(self._best)
        return certified


def first_plan(
    mission: Mission, objective: Objective, budget: Budget, rounds: int | None = None
) -> Plan | None:
    """Search and solve on one cover, with no proofs, and perhaps in only some `rounds`."""
    routes = islice(Router(mission, objective, budget).rounds(), rounds)
    return next(filter(None, map(Selection(mission, objective, budget).best_of, routes)), None)


def _long_enough(mission: Mission, trajectory: Trajectory) -> Trajectory:
    """With no horizon its duration can cap a plan's temporal robustness, so it may rest on."""
    scenario, needed = mission.scenario, mission.margin.temporal
    if scenario.horizon or needed <= max(
        scenario.elapsed + trajectory.duration, latest_time(mission.task)
    ):
        return trajectory
    return trajectory.before(max(needed - scenario.elapsed, trajectory.duration + mission.gap))


def _described(mission: Mission, proposal: Proposal) -> str:
    """A route by its waypoints, each with the regions that the robot must be in on the way."""
    if proposal.route is None:
        return "from a straight line"
    conditions, places = proposal.terrain.cells.conditions, []
    for step in proposal.route.steps:
        point = ", ".join(
            f"{x:.4g}" for x in (step.point + mission.origin)[: mission.scenario.dimension]
        )
        places.append(
            f"({point}){''.join(f' in {name}' for name in conditions.entered(step.label))}"
        )
    return f"at a margin of {proposal.terrain.margin:.3g} m: {' > '.join(places)}"
