"""The planner: compile the task, cover the map, search, solve and certify."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from itertools import count
from math import inf
from weakref import WeakKeyDictionary

from stl_admm_planner.diagnosis.map_warnings import with_map_warnings
from stl_admm_planner.diagnosis.proofs import Proofs
from stl_admm_planner.diagnosis.refusals import refusal
from stl_admm_planner.diagnosis.suspects import not_found
from stl_admm_planner.diagnosis.traffic import swept_goal
from stl_admm_planner.errors import InputError, PlannerError
from stl_admm_planner.geometry.walls import succeed
from stl_admm_planner.geometry.worlds import Map, RegionMap
from stl_admm_planner.io.scenario_file import ScenarioSource, as_scenario
from stl_admm_planner.maps.cover import Cover, cover_of
from stl_admm_planner.maps.map_cover import CoverCache
from stl_admm_planner.options import CoverMethod, Options
from stl_admm_planner.planning.budget import Budget, Stopped
from stl_admm_planner.planning.compiled_task import compile_task
from stl_admm_planner.planning.incumbent import Incumbent
from stl_admm_planner.planning.intercepting import Solver
from stl_admm_planner.planning.mission import Mission
from stl_admm_planner.planning.objective import OBJECTIVES
from stl_admm_planner.planning.reductions import reduced
from stl_admm_planner.planning.resuming import Precedent
from stl_admm_planner.planning.revisiting import with_revisits
from stl_admm_planner.planning.routes import Router
from stl_admm_planner.planning.selection import QUICK_ROUNDS, Selection, first_plan
from stl_admm_planner.planning.warmup import warm_up_for
from stl_admm_planner.result import Plan, Progress
from stl_admm_planner.runtime.background import unblocked
from stl_admm_planner.scenario import Robustness, Scenario
from stl_admm_planner.stl.syntax import TRUE, Formula
from stl_admm_planner.team import Team, TeamPlan
from stl_admm_planner.validation import (
    check_map,
    check_options_fit,
    validate_options,
    validate_without_map,
)

_NOT_A_MAP = "must be a GridMap, a MeshMap, a VoxelMap or a RegionMap"
_PATIENCE = 0.25  # seconds without a plan, after which a proof is worth its cost
_shared_covers: WeakKeyDictionary[Map, CoverCache] = WeakKeyDictionary()


class Planner:
    """Plans many missions on one map, which it covers once for each robot's radius.

    It also keeps its last plan's corridor. A mission that is continued near that plan, with no new
    way open, is only polished again and certified.

    Planners share nothing that changes, so each thread can have its own.

    Args:
        map: The map of every mission. With None, missions describe their own worlds.
    """

    def __init__(self, map: Map | None = None) -> None:
        if not isinstance(map, Map | None):
            raise InputError("map", _NOT_A_MAP)
        self._map, self._covers = map, CoverCache()
        self._last: Precedent | None = None

    @property
    def map(self) -> Map | None:
        """The map that it plans on."""
        return self._map

    def update_map(self, map: Map) -> None:
        """Plan on another map from now on. The next plan updates the cover where the two differ.

        It returns at once. A plan that is under way keeps its map, and must end before the next.

        Raises:
            InputError: It is not a map.
        """
        if not isinstance(map, Map):
            raise InputError("map", _NOT_A_MAP)
        succeed(self._map, map)
        self._map = map

    def plan(
        self,
        scenario: ScenarioSource,
        options: Options = Options(),
        *,
        robustness: Robustness | None = None,
        progress: Callable[[Progress], None] | None = None,
        cancel: threading.Event | None = None,
    ) -> Plan:
        """Plan a mission on this planner's map. The arguments are those of `plan`.

        Raises:
            InputError: The scenario or the options are malformed, or the scenario has another map.
        """
        mission = self._on_the_map(as_scenario(scenario))
        mission = mission if robustness is None else replace(mission, robustness=robustness)
        validate_options(options)
        budget = Budget(options.time_limit, progress, cancel, logs=True)
        task = validate_without_map(mission)
        check_options_fit(options, mission)
        try:
            self._get_ready(mission, options.cover, budget)
            quickly, _ = self._solvers(options, budget)
            solvers = quickly, partial(self._continued, options=options, budget=budget)
            plan = reduced(mission, task, solvers, budget)
            if mission.moving_regions and options.warm_start is not None:
                incumbent = self._incumbent(mission, task, options, budget)
                plan = incumbent.unless_beaten_by(plan if plan.trajectory else None) or plan
        except Stopped as stop:
            plan = budget.outcome(stop)
        plan = with_map_warnings(plan, mission.map)
        return replace(plan, iterations=budget.iterations, timing=budget.timing())

    def plan_team(
        self,
        team: Team,
        options: Options = Options(),
        *,
        progress: Callable[[Progress], None] | None = None,
        cancel: threading.Event | None = None,
    ) -> TeamPlan:
        """Plan for a team on this planner's map. The arguments are those of `plan_team`."""
        from stl_admm_planner.teams.checks import validate_team
        from stl_admm_planner.teams.members import Desk
        from stl_admm_planner.teams.planning import TeamPlanning

        validate_options(options)
        if isinstance(team, Team) and isinstance(team.robots, Mapping):
            robots = {
                name: self._on_the_map(as_scenario(each)) for name, each in team.robots.items()
            }
            team = replace(team, robots=robots)
        budget = Budget(options.time_limit, progress, cancel, logs=True)
        with budget.paused():  # checking a map may have to compile
            tasks, first = validate_team(team), next(iter(team.robots.values()))
            warm_up_for(first, options.cover, among_others=True, progress=budget.report)
        desk = Desk(
            *self._solvers(options, budget),
            lambda scenario, task: self._cover(scenario, task, options.cover, 0, budget),
            options,
            budget,
        )
        return replace(TeamPlanning(team, *tasks, desk).plan(), timing=budget.timing())

    def _solvers(self, options: Options, budget: Budget) -> tuple[Solver, Solver]:
        """A quick try, which makes no finer cover and explains no failure, and the whole method."""

        def quickly(scenario: Scenario, task: Formula) -> Plan:
            automata = compile_task(task, scenario, options, budget.check)
            cover = self._cover(scenario, task, options.cover, 0, budget)
            mission, objective = (
                Mission(scenario, automata, cover, options),
                OBJECTIVES[scenario.robustness],
            )
            return first_plan(mission, objective, budget, QUICK_ROUNDS) or Plan(status="not_found")

        return quickly, lambda scenario, task: self._solve(scenario, task, options, budget)

    def _continued(
        self, scenario: Scenario, task: Formula, options: Options, budget: Budget
    ) -> Plan:
        if self._last and (plan := self._last.resumed(scenario, task, options, budget)):
            self._last = replace(self._last, scenario=scenario, plan=plan)
            return plan
        plan = self._solve(scenario, task, options, budget)
        self._last = Precedent.of(scenario, options, plan) or self._last
        return plan

    def _incumbent(
        self, scenario: Scenario, task: Formula, options: Options, budget: Budget
    ) -> Incumbent:
        """For moving regions, whose stand-ins the earlier plan has no reason to meet."""
        unplanned = compile_task(TRUE, scenario, options)._replace(written=task)
        cover = self._cover(scenario, task, options.cover, 0, budget)
        mission = Mission(scenario, unplanned, cover, options)
        return Incumbent(mission, OBJECTIVES[scenario.robustness])

    def _solve(self, scenario: Scenario, task: Formula, options: Options, budget: Budget) -> Plan:
        """The whole method. docs/method.md follows it step by step."""
        objective, proofs = OBJECTIVES[scenario.robustness], Proofs(scenario, task, budget.check)
        budget.count_as("search")
        if conflict := swept_goal(scenario):
            return refusal(conflict, scenario)
        is_new = scenario.map is not None and (self._map is None or self._covers.is_empty)
        if is_new and (conflict := proofs.conflict(cover=None)):
            return refusal(conflict, scenario)  # before a first cover, which may take seconds
        for refinement in count():  # finer automata and covers open ways that coarse ones close
            automata = compile_task(task, scenario, options, budget.check, refinement)
            cover = self._cover(scenario, task, options.cover, refinement, budget)
            mission = Mission(scenario, automata, cover, options)
            selection = Selection(mission, objective, budget)
            for routes in Router(mission, objective, budget).rounds():
                if plan := selection.best_of(routes):  # ADMM, the polish and the certificate
                    return with_revisits(plan, mission, cover, budget, selection.promise)
                if budget.elapsed > _PATIENCE and proofs.conflict(cover):
                    break
            conflict = proofs.conflict(cover)
            if conflict and not (conflict.cover_only and mission.can_be_refined):
                return refusal(conflict, scenario)
            if not mission.can_be_refined:
                break
            failure = refusal(conflict, scenario).message if conflict else selection.failure()
            budget.findings = f"On a coarser cover: {failure}"
        return not_found(mission, cover, budget, selection.failure())

    def decompose(
        self,
        scenario: ScenarioSource,
        cover: CoverMethod = "auto",
        *,
        progress: Callable[[Progress], None] | None = None,
        cancel: threading.Event | None = None,
    ) -> RegionMap:
        """Cover a mission's free space. The arguments are those of `decompose`."""
        mission = self._on_the_map(as_scenario(scenario))
        budget = Budget(inf, progress, cancel, report_every=0.0)
        validate_options(Options(cover=cover))
        task = validate_without_map(mission)
        # A map's first cover skips side rooms, and a saved one cannot be refined to reach them.
        refinement = int(mission.map is not None)
        try:
            self._get_ready(mission, cover, budget)
            regions = self._cover(mission, task, cover, refinement, budget).regions()
        except Stopped:
            raise PlannerError("covering was cancelled") from None
        if not regions:
            raise InputError("obstacles", "no free space is left")
        return RegionMap(name="the cover", regions=regions, radius=float(mission.radius))

    def _on_the_map(self, scenario: Scenario) -> Scenario:
        if scenario.map is None or self._map is None or scenario.map is self._map:
            return scenario if self._map is None else replace(scenario, map=self._map)
        raise InputError("map", "is not this planner's: leave it out, or make another Planner")

    def _get_ready(self, scenario: Scenario, method: CoverMethod, budget: Budget) -> None:
        with budget.paused():
            warm_up_for(scenario, method, progress=budget.report)
        if scenario.map is not None:  # indexing its walls takes too long for a cancel to wait
            unblocked(lambda _: check_map(scenario), budget.check)

    def _cover(
        self,
        scenario: Scenario,
        task: Formula,
        method: CoverMethod,
        refinement: int,
        budget: Budget,
    ) -> Cover:
        budget.count_as("map")
        budget.report(Progress(phase="map", fraction=0.0, iteration=budget.iterations))
        cache = self._covers if self._map is not None else None
        cover = cover_of(
            scenario,
            method,
            refinement=refinement,
            to_the_wall=OBJECTIVES[scenario.robustness].to_the_wall,
            task=task,
            cache=cache,
            check=budget.advance,
        )
        budget.count_as("search")
        return cover


def planner_for(world: Map | None) -> Planner:
    """A new planner, with the covers that earlier ones from here have made of the same map."""
    if not isinstance(world, Map):
        return Planner()
    planner = Planner(world)
    planner._covers = _shared_covers.setdefault(world, planner._covers)
    return planner
