"""Tries routes and segment counts until a plan is certified, and keeps the best."""

import logging
from collections.abc import Iterable
from math import inf
from typing import Any

from stl_admm_planner.certificate import certify
from stl_admm_planner.planning.attempt import Attempt, Candidate, robustness_weight
from stl_admm_planner.planning.budget import Budget
from stl_admm_planner.planning.mission import Mission
from stl_admm_planner.planning.routes import Proposal, Router
from stl_admm_planner.result import Plan

_log = logging.getLogger(__name__)
_REFINEMENTS = {"search": (0, 1), "line": (0, 1, 3, 6)}


class Strategy:
    """`best` is always certified, so it can be returned whenever the time runs out."""

    def __init__(self, mission: Mission, budget: Budget) -> None:
        self.mission, self.budget = mission, budget
        self.best: Plan | None = None
        self.attempts = 0
        self._objective, self._robustness = inf, -inf
        self._router = Router(mission, budget)
        self._tried: set[Any] = set()

    def run(self) -> None:
        searching = self.mission.options.init == "search"
        for proposals in self._router.rounds() if searching else [[self._router.without_route()]]:
            for proposal in proposals:
                if self._could_improve(proposal):
                    self._try(proposal)
            if self.best is not None:
                return

    def failure(self) -> str:
        """What was tried, for a mission that got no plan."""
        hint = " More segments may help." if self.mission.options.segments else ""
        if not self.attempts:
            return "The search found no route that meets the task within the robot's limits."
        return (
            f"None of {self.attempts} attempts on {len(self._tried)} route(s) gave a trajectory "
            f"that could be certified.{hint}"
        )

    def _could_improve(self, proposal: Proposal) -> bool:
        # With a weight of the user's, a less robust but shorter plan may be the better one.
        weighed = self.mission.options.robustness_weight is not None
        return self.best is None or weighed or proposal.promise > self._robustness

    def _try(self, proposal: Proposal) -> None:
        key = (
            proposal.route and proposal.route.key,
            proposal.terrain.margin,
            bool(proposal.terrain.least),
        )
        if key in self._tried:
            return
        self._tried.add(key)
        refinements = _REFINEMENTS[self.mission.options.init]
        for refinement in refinements[:1] if self.mission.options.segments else refinements:
            self.attempts += 1
            candidates = Attempt(proposal, self._router.theta_cap, self.budget).candidates(
                refinement
            )
            if self._keep_best(candidates, robustness_weight(proposal)):
                return

    def _keep_best(self, candidates: Iterable[Candidate], weight: float) -> bool:
        """Whether any candidate was certified."""
        scenario, certified = self.mission.scenario, False
        for candidate in candidates:
            self.budget.enter("certify")
            hint = candidate.spatial_margin
            certificate = certify(scenario, candidate.trajectory, self.mission.task, hint=hint)
            if certificate.faults:
                _log.debug("A polished trajectory failed its certificate: %s", certificate.faults)
                continue
            certified = True
            robustness = (
                certificate.spatial if scenario.robustness == "spatial" else certificate.temporal
            )
            if candidate.cost - weight * robustness < self._objective:
                self._objective, self._robustness = candidate.cost - weight * robustness, robustness
                self.best = self.budget.fallback = Plan(
                    status="success",
                    trajectory=candidate.trajectory,
                    spatial_robustness=certificate.spatial,
                    temporal_robustness=certificate.temporal,
                    cost=candidate.cost,
                    visits=certificate.visits,
                    corridor=candidate.corridor,
                )
        return certified
