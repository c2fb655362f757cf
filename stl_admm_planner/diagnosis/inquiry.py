"""Decides when to look for a proof, so that a mission with a quick plan never pays for one."""

from collections.abc import Callable
from functools import cached_property, partial
from math import inf
from typing import TypeVar

from stl_admm_planner.diagnosis.outer_cover import outer_cover
from stl_admm_planner.diagnosis.proof import prove
from stl_admm_planner.maps.background import watched
from stl_admm_planner.maps.cover import Cover
from stl_admm_planner.planning.budget import Budget
from stl_admm_planner.planning.strategy import Strategy
from stl_admm_planner.result import Conflict
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.stl.syntax import Formula

Result = TypeVar("Result")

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
        return None if strategy.best else self._conflict(cover)

    def _conflict(self, cover: Cover) -> Conflict | None:
        """What holds on the cover is then tried on regions that hold all the real free space."""
        conflict = self._proof(None) or self._proof(cover)
        if conflict and conflict.cover_only:
            return (self._outer and self._proof(self._outer)) or conflict
        return conflict

    @cached_property
    def _outer(self) -> Cover | None:
        return self._in_background(partial(outer_cover, self._scenario))

    def _proof(self, cover: Cover | None) -> Conflict | None:
        if cover not in self._found:
            self._found[cover] = self._in_background(
                partial(prove, self._scenario, self._task, cover)
            )
        return self._found[cover]

    def _in_background(self, work: Callable[[Callable[[], None]], Result]) -> Result:
        """Some steps of a proof are long calls into libraries, which cannot look at the clock."""
        return watched(lambda tell: work(lambda: tell(0.0)), lambda _: self._budget.check())
