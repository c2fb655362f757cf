"""One robot of a team, which is planned for many times: with other duties, among other robots."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from stl_admm_planner.certificate.verdict import mission_monitor
from stl_admm_planner.geometry.moving import Moving
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.maps.cover import Cover
from stl_admm_planner.options import Options
from stl_admm_planner.planning.budget import Budget
from stl_admm_planner.planning.compiled_task import CompiledTask, compile_task
from stl_admm_planner.planning.intercepting import Solver
from stl_admm_planner.planning.mission import Mission
from stl_admm_planner.planning.objective import OBJECTIVES
from stl_admm_planner.planning.reductions import reduced
from stl_admm_planner.planning.selection import QUICK_ROUNDS, first_plan
from stl_admm_planner.result import Plan
from stl_admm_planner.scenario import Robustness, Scenario, start_state
from stl_admm_planner.stl.syntax import Formula
from stl_admm_planner.teams.checks import at_rest


@dataclass(frozen=True)
class Desk:
    """What a team needs of the planner."""

    quickly: Solver
    thoroughly: Solver
    cover: Callable[[Scenario, Formula], Cover]
    options: Options
    budget: Budget

    def solve(self, scenario: Scenario, task: Formula, quickly: bool = False) -> Plan:
        solvers = [self.quickly] + [self.thoroughly] * (not quickly)
        return reduced(scenario, task, solvers, self.budget)


class Member:
    """A robot that waits for its `start_time` is one that has flown nowhere until then."""

    def __init__(self, scenario: Scenario, task: Formula, start_time: float, desk: Desk) -> None:
        self.scenario, self.task, self._desk = scenario, task, desk
        self._rest: Trajectory | None = None
        self._ready: tuple[CompiledTask, Cover] | None = None
        if start_time > scenario.elapsed:
            self._wait(start_time - scenario.elapsed)

    def delayed(self, seconds: float) -> "Member | None":
        """The same robot, setting off later. None if it is already moving."""
        if start_state(self.scenario)[1:].any():
            return None
        other = copy(self)
        other._wait(seconds)
        return other

    def seeking(self, robustness: Robustness) -> "Member":
        other = copy(self)
        other.scenario, other._ready = replace(self.scenario, robustness=robustness), None
        return other

    def plan(self, others: Sequence[Moving] = (), *, quickly: bool = False) -> Plan:
        """A quick try makes no finer cover, and does not explain a failure."""
        scenario, desk = self.scenario, self._desk
        among = replace(scenario, moving_obstacles=[*scenario.moving_obstacles, *others])
        if not quickly or scenario.recover or scenario.moving_regions:
            plan = desk.solve(among, self.task, quickly)
        else:
            plan = self._quick(among) or Plan(status="not_found")
        if plan.trajectory is None or self._rest is None:
            return plan
        recovery = plan.recovery and plan.recovery + self._rest.duration
        return replace(plan, trajectory=self._rest.then(plan.trajectory), recovery=recovery)

    def _wait(self, seconds: float) -> None:
        flown, rest = (
            self.scenario.flown,
            Trajectory(np.tile(self.scenario.start, (1, 2, 1)), [seconds]),
        )
        self.scenario = replace(self.scenario, flown=flown.then(rest) if flown else rest)
        self._rest, self._ready = self._rest.then(rest) if self._rest else rest, None

    def _quick(self, among: Scenario) -> Plan | None:
        desk, objective = self._desk, OBJECTIVES[among.robustness]
        if self._ready is None:
            compiled = compile_task(self.task, among, desk.options, desk.budget.check)
            self._ready = compiled, desk.cover(self.scenario, self.task)
        mission = Mission(among, *self._ready, desk.options)
        return first_plan(mission, objective, desk.budget, QUICK_ROUNDS)


class Wreck(Member):
    """A robot that has failed. It meets only those duties that its past and its rest meet."""

    def plan(self, others: Sequence[Moving] = (), *, quickly: bool = False) -> Plan:
        rest = at_rest(self.scenario)
        monitor = mission_monitor(self.scenario, self.task, rest)
        if monitor.leeway(monitor.signals) is None:
            return Plan(status="infeasible", message="It has failed, and its duties are not met.")
        return Plan(status="success", trajectory=rest)
