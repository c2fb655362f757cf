"""Shares one time limit between reading a goal and planning it."""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from stl_admm_planner.options import Options
from stl_admm_planner.planning.budget import Budget, Stopped
from stl_admm_planner.result import Plan
from stl_admm_planner.runtime.background import unblocked
from stl_admm_planner.validation import validate_options

Value = TypeVar("Value")


class GoalClock:
    """Runs from its making. Raises InputError for a bad `limit`."""

    def __init__(self, limit: float, stop: threading.Event) -> None:
        validate_options(Options(time_limit=limit))
        self.limit, self.stop = limit, stop
        self._budget, self._reading = Budget(limit, cancel=stop), 0.0

    @property
    def left(self) -> float:
        """The seconds that reading has left for planning."""
        return self.limit - self._reading

    def check(self) -> None:
        """Raises Stopped, which the planner also takes from its `progress` callback."""
        self._budget.check()

    def read(self, work: Callable[[Callable[[], None]], Value]) -> Value:
        """Raises Stopped without waiting for `work`, which then ends at its next check."""
        try:
            value = unblocked(work, self.check)
        finally:
            self._reading = self._budget.timing()["total"]
        if self.left <= 0:
            raise Stopped("timeout")
        return value

    def unread(self, stopped: Stopped) -> Plan:
        """The outcome of a goal that was stopped while it was being read."""
        self._budget.findings = "The goal and its map were still being read."
        return self.with_reading(self._budget.outcome(stopped))

    def with_reading(self, plan: Plan) -> Plan:
        """The planner knew only of the time that was left, and its client knows the whole."""
        total = self._reading + plan.timing.get("total", 0.0)
        return replace(
            plan,
            message=plan.message.replace(f"limit of {self.left:g} s", f"limit of {self.limit:g} s"),
            timing={"read": self._reading, **plan.timing, "total": total},
        )
