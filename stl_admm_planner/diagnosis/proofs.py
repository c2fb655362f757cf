"""The proofs of one mission. Each is tried once, and only when it is asked for."""

from collections.abc import Callable
from functools import cached_property, partial

from stl_admm_planner.diagnosis.conflicts import prove
from stl_admm_planner.diagnosis.margins import margin_conflict
from stl_admm_planner.diagnosis.outer_cover import outer_cover
from stl_admm_planner.maps.cover import Cover
from stl_admm_planner.result import Conflict
from stl_admm_planner.runtime.background import unblocked
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.stl.syntax import Formula


class Proofs:
    """They run on a thread, since some of their steps are long calls into libraries."""

    def __init__(self, scenario: Scenario, task: Formula, check: Callable[[], None]) -> None:
        self._scenario, self._task, self._check = scenario, task, check
        self._found: dict[Cover | None, Conflict | None] = {}

    def conflict(self, cover: Cover | None) -> Conflict | None:
        """What holds on a cover is then tried on regions that hold all the real free space."""
        conflict = self._proof(None) or self._proof(cover)
        if conflict and conflict.cover_only:
            return (self._outer and self._proof(self._outer)) or conflict
        return conflict

    @cached_property
    def _outer(self) -> Cover | None:
        return unblocked(partial(outer_cover, self._scenario), self._check)

    def _proof(self, cover: Cover | None) -> Conflict | None:
        if cover not in self._found:
            given = self._scenario, self._task, cover
            self._found[cover] = unblocked(
                lambda check: prove(*given, check) or margin_conflict(*given, check), self._check
            )
        return self._found[cover]
