"""One attempt: from a proposal, through ADMM and the polish, to trajectories to be certified."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from stl_admm_planner.geometry.margins import chain_margin
from stl_admm_planner.geometry.sets import CLEAR, TOLERANCE, in_units
from stl_admm_planner.geometry.shapes import Box, unchecked_box
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.graph.feasibility import FeasibilityGraph, Path
from stl_admm_planner.graph.logic import OFFSET
from stl_admm_planner.graph.pareto import MarginRange
from stl_admm_planner.planning.budget import Budget
from stl_admm_planner.planning.first_curve import along_route
from stl_admm_planner.planning.lines import Line, respaced
from stl_admm_planner.planning.mission import Mission
from stl_admm_planner.planning.objective import Objective
from stl_admm_planner.planning.proposal import Proposal
from stl_admm_planner.planning.statement import Solution, Statement, holding_the_ends, parted
from stl_admm_planner.result import Progress
from stl_admm_planner.runtime.arrays import Floats, running_total
from stl_admm_planner.solver.admm.loop import Splitting, Stop, run_admm
from stl_admm_planner.solver.admm.residuals import Residuals
from stl_admm_planner.solver.admm.settings import (
    FROM_LINE,
    FROM_ROUTE,
    MOST_TEMPORAL_REWARD,
    ON_ROUTE,
    RESPACED,
    ROUGH,
)
from stl_admm_planner.solver.basis import control_points
from stl_admm_planner.solver.polish.interior_point import polish
from stl_admm_planner.solver.problem import Curve, Program
from stl_admm_planner.traffic.movers import Movers
from stl_admm_planner.traffic.planes import Parting, parting

_LEEWAY = 0.08  # share of a flight by which one polish may want to shift a knot


@dataclass(frozen=True)
class Candidate:
    trajectory: Trajectory
    cost: float
    spatial_margin: float
    corridor: tuple[Box, ...]
    solution: Solution
    history: tuple[Progress, ...] = ()


class Attempt:
    """A higher `refinement` gives the curve more segments."""

    def __init__(
        self,
        mission: Mission,
        objective: Objective,
        proposal: Proposal,
        refinement: int,
        budget: Budget,
    ) -> None:
        self._mission, self._objective, self._proposal = mission, objective, proposal
        self._refinement, self._budget, self._terrain = refinement, budget, proposal.terrain
        self._margins = objective.margins(mission, proposal.terrain, proposal.ceiling)
        self._route, self._first = None, None
        if proposal.route is not None:
            self._route, self._first = along_route(mission, objective, proposal, refinement)
        self._statement = Statement(mission, proposal.terrain, self._route, 0.5 * proposal.pace.gap)

    def candidates(self) -> Iterator[Candidate]:
        """Polished trajectories: along ADMM's path, and perhaps along the first route too."""
        mission, terrain, route, first = self._mission, self._terrain, self._route, self._first
        self._budget.check()
        if isinstance(self._proposal, Line):
            yield from filter(None, [self._from_a_line(self._proposal)])
            return
        assert route is not None
        assert first is not None
        if len(route.steps) > (mission.options.segments or inf):
            self._budget.log("the route needs %d segments", len(route.steps))
            return
        if mission.movers is not None:
            graph = self._in_units(terrain.corridor_graph(route))
            yield from self._past_the_movers(mission.movers, graph, first)
            return
        graph = self._in_units(terrain.graph_around(mission.automaton, mission.logic, route))
        curve, on_route = first.copy(), list[Curve]()
        path = self._run_admm(graph, curve, on_route)
        polished = None if path is None else self._polished(graph, path, curve)
        if polished is not None:
            yield polished
        if graph.path is not None and (polished is None or self._in_doubt(graph, path, polished)):
            start = first if path is graph.path else on_route[0]
            yield from filter(None, [self._polished(graph, graph.path, start)])

    def _in_units(self, graph: FeasibilityGraph) -> FeasibilityGraph:
        rows = in_units(graph.layer.rows, self._mission.units.length)
        return graph._replace(layer=graph.layer._replace(rows=rows))

    def _from_a_line(self, line: Line) -> Candidate | None:
        """ADMM finds a path, and goes on to its tolerances with segments spaced to suit that."""
        mission, options = self._mission, self._mission.options
        graph = self._in_units(line.graph(mission))
        self._budget.log("the graph has %d vertices", len(graph.cell_of))
        problem, curve = self._splitting(graph), line.curve(mission, graph, self._refinement)
        history = [self._progress(curve, 0, Residuals(np.nan, np.nan), 0)]

        def report(iterations: int, residuals: Residuals, moved: int) -> None:
            self._report(curve, iterations, residuals, moved)
            done = history[-1].iteration + iterations
            history.append(self._progress(curve, done, residuals, moved))

        path, phases, most = None, FROM_LINE, options.max_iterations
        tolerances = Residuals(options.primal_tolerance, options.dual_tolerance)
        if not options.segments and most > 1:
            rough = Stop(Residuals(*(ROUGH * each for each in tolerances)), most // 2)
            if (path := run_admm(problem, curve, None, phases, report, rough)) is None:
                return None
            (curve, path), phases = respaced(curve, path, self._objective.density), RESPACED
        stop = Stop(tolerances, most - history[-1].iteration)
        path = run_admm(problem, curve, path, phases, report, stop)
        found = None if path is None else self._polished(graph, path, curve)
        return found and replace(found, history=tuple(history))

    def _past_the_movers(
        self, movers: Movers, graph: FeasibilityGraph, curve: Curve
    ) -> Iterator[Candidate]:
        """Part the curve from the movers by planes, polish it, and choose the planes again."""
        units, basis, best, far_too = self._mission.units, self._statement.basis, None, False
        corners = curve.states[:, 0] * units.length
        leeway = _LEEWAY * float(curve.durations.sum()) * units.time

        def knots(curve: Curve) -> Floats:
            return np.asarray(running_total(curve.durations) * units.time)

        lines = np.linspace(corners[:-1], corners[1:], basis.first[1], axis=1)
        planes = parting(movers, lines, knots(curve), leeway)
        assert graph.path is not None
        while found := self._polished(graph, graph.path, curve, planes):
            new = found.solution.curve
            points = control_points(basis, new.states, new.durations) * units.length
            again = parting(movers, points, knots(new), leeway, far_too)
            is_clear = again.gaps.min() > -CLEAR
            if best is not None or (far_too and not is_clear):
                best = found if best is None or (is_clear and found.cost < best.cost) else best
                break
            if is_clear:
                best, curve, planes = found, new, again
            else:  # it has strayed into a mover that seemed far off
                planes, far_too = parting(movers, lines, knots(curve), leeway, True), True
        yield from filter(None, [best])

    def _in_doubt(self, graph: FeasibilityGraph, path: Path | None, found: Candidate) -> bool:
        short = self._objective.falls_short(found.spatial_margin, self._proposal.promise)
        return short and path is not graph.path

    def _run_admm(self, graph: FeasibilityGraph, curve: Curve, kept: list[Curve]) -> Path | None:
        """`kept` gains the curve after the first round, which is still on the route."""

        def report(iterations: int, residuals: Residuals, moved: int) -> None:
            if not kept:
                kept.append(curve.copy())
            self._report(curve, iterations, residuals, moved)

        phases = FROM_ROUTE if len(graph.layer.starts) else ON_ROUTE
        return run_admm(self._splitting(graph), curve, graph.path, phases, report)

    def _splitting(self, graph: FeasibilityGraph) -> Splitting:
        budget, units, layer = self._budget, self._mission.units, graph.layer
        budget.enter("admm")
        spatial, temporal, _ = self._margins
        temporal = temporal._replace(reward=min(temporal.reward, MOST_TEMPORAL_REWARD))

        def program_for(path: Path) -> Program:
            program = self._statement.program(layer, path, spatial, temporal)
            if not spatial.reward:
                return program
            ceiling = chain_margin(*program.corridor, *spatial[:2])
            return program._replace(spatial=spatial._replace(high=ceiling))

        guards = self._mission.logic.guards.copy()
        guards[:, OFFSET] /= units.time
        logic, basis = self._mission.logic._replace(guards=guards), self._statement.basis
        return Splitting(basis, layer, logic, program_for, spatial, temporal, budget.check)

    def _report(self, curve: Curve, iterations: int, residuals: Residuals, moved: int) -> None:
        budget = self._budget
        budget.iterations += iterations
        budget.log("ADMM: iteration %d, residual %.2g", budget.iterations, residuals.primal)
        if budget.progress is not None:
            budget.report(self._progress(curve, budget.iterations, residuals, moved))

    def _progress(self, curve: Curve, iteration: int, residuals: Residuals, moved: int) -> Progress:
        units, statement = self._mission.units, self._statement
        return Progress(
            phase="admm",
            iteration=iteration,
            residual=residuals.primal,
            dual_residual=residuals.dual,
            cost=statement.cost(curve),
            path_changes=moved,
            robustness=float(curve.margins @ [units.length, units.time]),
            trajectory=statement.trajectory(curve),
        )

    def _polished(
        self, graph: FeasibilityGraph, path: Path, start: Curve, planes: Parting | None = None
    ) -> Candidate | None:
        mission, (_, temporal, kept) = self._mission, self._margins
        self._budget.enter("polish")
        program = holding_the_ends(
            self._statement.program(graph.layer, path, kept, temporal), start
        )
        program = program if planes is None else parted(program, planes, mission.units)
        curve = self._polish(program, start)
        if curve is None:
            self._budget.log("the polish found no curve that meets every constraint")
            return None
        cells = list(dict.fromkeys(graph.cell_of[path.vertices].tolist()))
        free = self._terrain.cells.sets_for(cells, [0] * len(cells))
        both = np.concatenate([free.lower + mission.origin, free.upper + mission.origin], axis=1)
        corridor = np.array([*dict.fromkeys(map(tuple, both.tolist()))]).reshape(-1, 2, 3)
        return Candidate(
            self._statement.trajectory(curve),
            self._statement.cost(curve),
            float(curve.margins[0]) * mission.units.length,
            tuple(map(unchecked_box, *corridor[..., : mission.scenario.dimension].swapaxes(0, 1))),
            self._statement.solution(program, curve),
        )

    def _polish(self, program: Program, start: Curve) -> Curve | None:
        def solved(program: Program, start: Curve) -> Curve | None:
            tolerance = min(0.1 * TOLERANCE / self._mission.units.length, 1e-9)
            return polish(self._statement.basis, program, start, tolerance, self._budget.check)

        curve = solved(program, start)
        if curve is None and self._objective.weight(self._mission):
            # The pull of a margin can keep a tight problem from becoming feasible. Add it later.
            spatial, temporal = (
                MarginRange(m.low, m.low, 0.0) for m in (program.spatial, program.temporal)
            )
            feasible = solved(program._replace(spatial=spatial, temporal=temporal), start)
            curve = feasible and (solved(program, feasible) or feasible)
        return curve
