"""One attempt: from a proposal, through ADMM and the polish, to trajectories to be certified."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from stl_admm_planner.admm.basis import ORDERS, basis_for, control_points, curve_cost
from stl_admm_planner.admm.loop import Phases, Splitting, run_admm
from stl_admm_planner.admm.polish import polish
from stl_admm_planner.admm.program import Curve, Program
from stl_admm_planner.geometry.bezier import shifted
from stl_admm_planner.geometry.margins import chain_margin
from stl_admm_planner.geometry.sets import CLEAR, TOLERANCE, in_units
from stl_admm_planner.geometry.shapes import Box
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.graph.feasibility import (
    FeasibilityGraph,
    Path,
    feasibility_graph,
)
from stl_admm_planner.graph.logic import OFFSET
from stl_admm_planner.graph.pareto import Margin
from stl_admm_planner.graph.route import Route
from stl_admm_planner.planning.budget import Budget
from stl_admm_planner.planning.ends import holding_the_ends
from stl_admm_planner.planning.first_curve import along_lines, along_route
from stl_admm_planner.planning.routes import Proposal
from stl_admm_planner.planning.units import bounds_of, cost_weights
from stl_admm_planner.result import Progress

FROM_ROUTE = Phases(beta=8.0, searches=4, patience=1, boldness=0.15, beam=2)
FROM_LINE = Phases(beta=2.0, searches=20, patience=3, boldness=0.5, beam=4, settling=4, growth=1.05)

# In own units, what a margin is worth by default: more than any detour or wait costs.
_SPATIAL_REWARD, _TEMPORAL_REWARD = 1000.0, 20.0
_KEPT_REWARD = 300.0  # of the little spatial margin that every plan keeps
_ADMM_TEMPORAL_REWARD = 2.0  # more than the penalty can answer would squeeze durations to nothing


@dataclass(frozen=True)
class Candidate:
    trajectory: Trajectory
    cost: float
    spatial_margin: float
    corridor: tuple[Box, ...]


def robustness_weight(proposal: Proposal) -> float:
    """The cost that a metre or a second of the robustness being sought is worth."""
    mission = proposal.mission
    options, units, mode = mission.options, mission.units, mission.scenario.robustness
    if mode == "none":
        return 0.0
    if options.robustness_weight is not None:
        return options.robustness_weight
    if mode == "temporal":
        return _TEMPORAL_REWARD * options.weights.time
    reward = max(_SPATIAL_REWARD, 20 * mission.size / max(mission.widest, 1e-3 * mission.size))
    return reward * options.weights.time / units.per(1)


class Attempt:
    def __init__(self, proposal: Proposal, theta_cap: float, budget: Budget) -> None:
        self.proposal, self.budget = proposal, budget
        self.mission = mission = proposal.mission
        units, options, mode = mission.units, mission.options, mission.scenario.robustness
        bounds = bounds_of(mission.scenario.limits)
        self.basis = basis_for(options.degree, tuple(bound is not None for bound in bounds))
        self.weights = cost_weights(options.weights, mission.scenario.limits, units, options.degree)
        self.limits, self.by_axis = np.ones((ORDERS, 3)), np.zeros(ORDERS, np.int64)
        for order, bound in enumerate(bounds, 1):
            if bound is not None:
                self.limits[order, : mission.scenario.dimension] = np.divide(
                    bound, units.per(order)
                )
                self.by_axis[order] = np.ndim(bound)
        self.limits = self.limits.clip(max=1e9)  # no plan comes near that
        reward = robustness_weight(proposal) / options.weights.time
        margin = proposal.terrain.margin / units.length
        reach = proposal.terrain.reach / units.length
        # Whatever is sought, the polish keeps a little spatial margin where it can.
        self.kept = Margin(
            min(max(1e-3 * margin, CLEAR / units.length), margin), margin, _KEPT_REWARD
        )
        self.spatial, self.temporal = Margin(margin, margin, 0.0), Margin(0.0, 0.0, 0.0)
        if mode == "spatial" and proposal.terrain.least:
            self.spatial = Margin(margin, reach, reward * units.per(1))
            self.kept = self.spatial._replace(low=self.kept.low)
        elif mode == "temporal":
            self.temporal = Margin(0.0, theta_cap / units.time, reward)
        self.route = proposal.route

    def candidates(self, refinement: int) -> Iterator[Candidate]:
        """Polished trajectories: along ADMM's path, and perhaps along the first route too."""
        mission, terrain, curves = self.mission, self.proposal.terrain, []
        self.budget.enter("admm")
        if self.proposal.route is not None:
            self.route, curve = along_route(mission, self.proposal, self.proposal.route, refinement)
            if len(curve.durations) > (mission.options.segments or inf):
                return
            curves = [curve]
            self.budget.check()
        graph = feasibility_graph(mission.automaton, mission.logic, terrain, self.route)
        rows = in_units(graph.layer.rows, mission.units.length)
        graph = graph._replace(layer=graph.layer._replace(rows=rows))
        for first in curves or along_lines(mission, graph, terrain.cells.sets, refinement):
            curve = first.copy()
            path = self._run_admm(graph, curve)
            polished = None if path is None else self._polished(graph, path, curve)
            if polished is not None:
                yield polished
            if graph.path is None:
                continue
            if polished is None or (path is not graph.path and self._in_doubt(polished)):
                yield from filter(None, [self._polished(graph, graph.path, first)])

    def _in_doubt(self, candidate: Candidate) -> bool:
        """Whether the first route may be more robust than a path that ADMM put in its place.

        The path search prices each set and guard alone. Only a spatial promise is a sure bound.
        """
        mode = self.mission.scenario.robustness
        narrower = candidate.spatial_margin < 0.999 * self.proposal.promise
        return mode == "temporal" or (mode == "spatial" and narrower)

    def _run_admm(self, graph: FeasibilityGraph, curve: Curve) -> Path | None:
        budget, units, layer = self.budget, self.mission.units, graph.layer
        budget.enter("admm")
        temporal = self.temporal._replace(reward=min(self.temporal.reward, _ADMM_TEMPORAL_REWARD))

        def program_for(path: Path) -> Program:
            program = self._program(graph, path, self.spatial)._replace(temporal=temporal)
            if not self.spatial.reward:
                return program
            ceiling = chain_margin(layer.set_start, layer.rows, program.chosen, *self.spatial[:2])
            return program._replace(spatial=self.spatial._replace(high=ceiling))

        def report(iterations: int, residual: float) -> None:
            budget.iterations += iterations
            if budget.progress is not None:
                margin = curve.margins @ [units.length, units.time]
                budget.progress(
                    Progress(
                        phase="admm", iteration=budget.iterations, residual=residual,
                        robustness=float(margin), trajectory=self._trajectory(curve),
                    )
                )  # fmt: skip

        guards = self.mission.logic.guards.copy()
        guards[:, OFFSET] /= units.time
        logic = self.mission.logic._replace(guards=guards)
        problem = Splitting(
            self.basis, layer, logic, program_for, self.spatial, temporal, budget.check
        )
        phases = FROM_ROUTE if graph.path else FROM_LINE
        phases = phases if len(layer.starts) else replace(phases, searches=0)
        return run_admm(problem, curve, graph.path, phases, report)

    def _polished(self, graph: FeasibilityGraph, path: Path, start: Curve) -> Candidate | None:
        mission, units = self.mission, self.mission.units
        self.budget.enter("polish")
        curve = self._polish(self._program(graph, path, self.kept), start)
        if curve is None:
            return None
        cost = curve_cost(self.basis, self.weights, curve.states, curve.durations)
        cells = np.array(list(dict.fromkeys(graph.cell_of[path.vertices].tolist())))
        free = self.proposal.terrain.cells.sets_for(cells, np.zeros_like(cells))
        corners = dict.fromkeys(map(tuple, np.hstack([free.lower, free.upper]).tolist()))
        corridor = np.reshape(list(corners), (-1, 2, 3)) + mission.origin
        corridor = corridor[..., : mission.scenario.dimension]
        return Candidate(
            self._trajectory(curve),
            cost * units.time * mission.options.weights.time,
            float(curve.margins[0]) * units.length,
            tuple(Box(lower, upper) for lower, upper in corridor),
        )

    def _polish(self, program: Program, start: Curve) -> Curve | None:
        mission, length = self.mission, self.mission.units.length

        def solved(program: Program, start: Curve) -> Curve | None:
            tolerance = min(0.1 * TOLERANCE / length, 1e-9)
            return polish(self.basis, program, start, tolerance, self.budget.check)

        program = holding_the_ends(program, start)
        curve = solved(program, start)
        if curve is None and mission.scenario.robustness != "none":
            # The pull of a margin can keep a tight problem from becoming feasible. Add it later.
            low = self.kept.low
            plain = program._replace(spatial=Margin(low, low, 0.0), temporal=Margin(0.0, 0.0, 0.0))
            feasible = solved(plain, start)
            curve = feasible and (solved(program, feasible) or feasible)
        return curve

    def _program(self, graph: FeasibilityGraph, path: Path, spatial: Margin) -> Program:
        mission, layer, route = self.mission, graph.layer, self.route
        schedule = (route or Route((), ())).schedule(
            mission.automaton, mission.horizon, path.events.tolist()
        )
        shortest = max(0.5 * self.proposal.pace.gap, mission.resolvable)
        return Program(
            mission.scenario.dimension, layer.set_start, layer.rows, layer.set_of[path.vertices],
            schedule._replace(limits=schedule.limits / mission.units.time), self.limits,
            self.by_axis, self.weights, spatial, self.temporal,
            shortest / mission.units.time, mission.goal is not None,
        )  # fmt: skip

    def _trajectory(self, curve: Curve) -> Trajectory:
        mission = self.mission
        points = control_points(self.basis, curve.states, curve.durations)
        points = shifted(points * mission.units.length, mission.origin)
        return Trajectory(
            points[..., : mission.scenario.dimension], curve.durations * mission.units.time
        )
