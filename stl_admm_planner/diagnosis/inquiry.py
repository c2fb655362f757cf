"""Decides when to look for a proof, so that a mission with a quick plan never pays for one."""

from functools import cached_property
from math import inf

from stl_admm_planner.diagnosis.causes import listed
from stl_admm_planner.diagnosis.outer_cover import outer_cover
from stl_admm_planner.diagnosis.proof import prove
from stl_admm_planner.maps.cover import Cover
from stl_admm_planner.planning.budget import Budget
from stl_admm_planner.planning.strategy import Strategy
from stl_admm_planner.result import Conflict, Plan
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.stl.syntax import Formula

_PATIENCE = 0.25  # seconds of search after which a proof is worth its cost


class _Proved(Exception):
    """Unwinds a search that cannot succeed."""


class Inquiry:
    """Each proof is tried once: one with no cover, and one for each cover."""

    def __init__(self, scenario: Scenario, task: Formula, budget: Budget) -> None:
        self._scenario, self._task, self._budget = scenario, task, budget
        self._found: dict[Cover | None, Conflict | None] = {}

    def before_cover(self) -> Conflict | None:
        """A proof that spares the cover of a map, which may take seconds."""
        return None if self._scenario.map is None else self._proof(None)

    def search(self, strategy: Strategy, cover: Cover) -> Conflict | None:
        """Run a strategy, and look for a proof if it is slow or fails."""

        def interrupt() -> None:
            if strategy.attempts == 1:  # a first route is nearly always a plan
                self._budget.set_alarm(0.0, interrupt)
            elif strategy.best is None and self._conflict(cover):
                raise _Proved

        self._budget.set_alarm(_PATIENCE, interrupt)
        try:
            strategy.run()
        except _Proved:
            pass
        finally:
            self._budget.set_alarm(inf, interrupt)
        # A plan with no margin may slip between a door and its wall, where there is no way.
        clear = strategy.best is not None and strategy.best.spatial_robustness > 0
        return None if clear else self._conflict(cover)

    def _conflict(self, cover: Cover) -> Conflict | None:
        conflict = self._proof(None) or self._proof(cover)
        if conflict and conflict.cover_only and self._outer is not None:
            return self._proof(self._outer) or conflict
        return conflict

    @cached_property
    def _outer(self) -> Cover | None:
        return outer_cover(self._scenario, self._budget.check)

    def _proof(self, cover: Cover | None) -> Conflict | None:
        if cover not in self._found:
            self._found[cover] = prove(self._scenario, self._task, cover, self._budget.check)
        return self._found[cover]


def infeasible(conflict: Conflict) -> Plan:
    scope = "only for the map's convex cover" if conflict.cover_only else "for the map"
    parts = f"{listed(conflict.parts)}: " if conflict.parts else ""
    message = f"{parts}{conflict.cause}. {conflict.remedy} This is proved {scope}."
    return Plan(status="infeasible", message=message, conflicts=(conflict,))
