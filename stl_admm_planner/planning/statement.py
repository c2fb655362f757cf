"""States a mission's continuous problem along a path, in its own units, and reads a curve back."""

import numpy as np

from stl_admm_planner.geometry.bezier import shifted
from stl_admm_planner.geometry.sets import GAIN, TOLERANCE, depths, narrowed
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.graph.feasibility import Layer, Path
from stl_admm_planner.graph.pareto import Margin
from stl_admm_planner.graph.route import Route
from stl_admm_planner.planning.mission import Mission
from stl_admm_planner.planning.units import bounds_of, cost_weights
from stl_admm_planner.solver.basis import ORDERS, basis_for, control_points, curve_cost
from stl_admm_planner.solver.problem import Curve, Program


class Statement:
    """`route` gives the events before and after the plan. No segment is briefer than `shortest`."""

    def __init__(self, mission: Mission, route: Route | None, shortest: float) -> None:
        self._mission, self._route = mission, route or Route((), ())
        self._shortest = max(shortest, mission.resolvable) / mission.units.time
        scenario, units, options = mission.scenario, mission.units, mission.options
        bounds = bounds_of(scenario.limits)
        self.basis = basis_for(options.degree, tuple(bound is not None for bound in bounds))
        self._weights = cost_weights(options.weights, scenario.limits, units, options.degree)
        self._limits, self._by_axis = np.ones((ORDERS, 3)), np.zeros(ORDERS, np.int64)
        for order, bound in enumerate(bounds, 1):
            if bound is not None:
                self._limits[order, : scenario.dimension] = np.divide(bound, units.per(order))
                self._by_axis[order] = np.ndim(bound)
        self._limits = self._limits.clip(max=1e9)  # no plan comes near that

    def program(self, layer: Layer, path: Path, spatial: Margin, temporal: Margin) -> Program:
        mission = self._mission
        schedule = self._route.schedule(mission.automaton, mission.horizon, path.events.tolist())
        return Program(
            mission.scenario.dimension, layer.set_start, layer.rows, layer.set_of[path.vertices],
            schedule._replace(limits=schedule.limits / mission.units.time), self._limits,
            self._by_axis, self._weights, spatial, temporal, self._shortest,
            mission.goal is not None,
        )  # fmt: skip

    def trajectory(self, curve: Curve) -> Trajectory:
        mission, units = self._mission, self._mission.units
        points = control_points(self.basis, curve.states, curve.durations)
        points = shifted(points * units.length, mission.origin)
        return Trajectory(points[..., : mission.scenario.dimension], curve.durations * units.time)

    def cost(self, curve: Curve) -> float:
        cost = curve_cost(self.basis, self._weights, curve.states, curve.durations)
        return cost * self._mission.units.time * self._mission.options.weights.time


def holding_the_ends(program: Program, curve: Curve) -> Program:
    """Let the first and last sets give way to a start or goal that rounding has put outside."""
    for end in (0, -1) if program.has_goal else (0,):
        chosen = program.chosen.copy()
        rows = program.rows[program.set_start[chosen[end]] : program.set_start[chosen[end] + 1]]
        room = depths(rows, curve.states[end, 0]) - rows[:, GAIN] * program.spatial.low
        if room.min(initial=0.0) < 0:
            chosen[end] = len(program.set_start) - 1
            rows = np.concatenate([program.rows, narrowed(rows, room.clip(-2 * TOLERANCE, 0.0))])
            start = np.append(program.set_start, len(rows))
            program = program._replace(set_start=start, rows=rows, chosen=chosen)
    return program
