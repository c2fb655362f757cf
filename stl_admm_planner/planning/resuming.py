"""Continues a mission along the corridor of its last plan, with one polish and no search.

That serves while the robot is near the plan and no new way has opened. The certificate decides
whether the result holds, so all else here only keeps it from being worse than a fresh plan.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from stl_admm_planner.certificate import certify
from stl_admm_planner.geometry.differences import only_closes
from stl_admm_planner.geometry.sets import TOLERANCE, depths, margin_at, padded, rows_of
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.graph.schedule import Schedule
from stl_admm_planner.options import Options
from stl_admm_planner.planning.budget import Budget
from stl_admm_planner.planning.objective import OBJECTIVES
from stl_admm_planner.planning.statement import Solution, holding_the_ends, trajectory_of
from stl_admm_planner.result import Plan
from stl_admm_planner.runtime.arrays import Floats, running_total
from stl_admm_planner.scenario import Scenario, bounds_of, start_state
from stl_admm_planner.solver.basis import curve_cost
from stl_admm_planner.solver.polish.interior_point import polish
from stl_admm_planner.solver.polish.settings import WARM
from stl_admm_planner.solver.problem import Curve
from stl_admm_planner.stl.syntax import Formula

_NEAR = 0.3  # in own units, of position and of velocity; farther off, another route may be better
_LOSS = 0.01  # the share of the robustness that may go, beyond what being off the plan explains
_KEPT = 0.5  # the share of the margin from each boundary that must be left
_SLIVER = 0.25  # of a segment. Less than this is left to the next one, if that can take it.


@dataclass(frozen=True)
class Precedent:
    """A plan that has a `solution`, and what it was made for."""

    scenario: Scenario
    options: Options
    plan: Plan
    margin: float  # the spatial one, in own units, of the last plan that was searched for

    @classmethod
    def of(cls, scenario: Scenario, options: Options, plan: Plan) -> "Precedent | None":
        if not isinstance(plan.solution, Solution):
            return None
        return cls(scenario, options, plan, float(plan.solution.curve.margins[0]))

    def resumed(
        self, scenario: Scenario, task: Formula, options: Options, budget: Budget
    ) -> Plan | None:
        old, time = self.plan.solution, scenario.elapsed - self.scenario.elapsed
        if scenario.flown is None or not (
            isinstance(old, Solution) and self._serves(scenario, options)
        ):
            return None
        units, dimension = old.units, scenario.dimension
        state = padded(start_state(scenario)) - np.outer([1, 0, 0], old.origin)
        state /= np.array([units.per(order) for order in range(3)])[:, None]
        assert self.plan.trajectory is not None
        off = [self.plan.trajectory(time, r) - start_state(scenario)[r] for r in range(2)]
        strayed = np.linalg.norm(off, axis=1) / [units.length, units.per(1)]
        if strayed.max() > _NEAR or (rest := _rest(old, time / units.time, state)) is None:
            return None
        budget.enter("polish")
        tolerance = min(0.1 * TOLERANCE / units.length, 1e-9)
        curve = polish(old.basis, rest.program, rest.curve, tolerance, budget.check, WARM)
        # One margin serves the whole curve, so a start near a boundary would narrow every visit's.
        if curve is None or curve.margins[0] < _KEPT * self.margin:
            return None
        budget.enter("certify")
        flight = trajectory_of(old.basis, curve, units, old.origin[:dimension])
        found = certify(scenario, flight, task, hint=self.plan.spatial_robustness)
        mode = scenario.robustness
        explained = strayed.sum() * (units.length if mode == "spatial" else units.time)
        least = (1 - _LOSS) * getattr(self.plan, f"{mode}_robustness", 0.0) - explained
        if found.faults or OBJECTIVES[mode].value(found) < least:
            return None
        budget.log("resumed along the last plan's corridor")
        cost = curve_cost(old.basis, rest.program.weights, curve.states, curve.durations)
        return Plan(
            status="success", trajectory=flight, cost=cost * old.cost_unit, visits=found.visits,
            spatial_robustness=found.spatial, temporal_robustness=found.temporal,
            corridor=self.plan.corridor, solution=rest._replace(curve=curve),
        )  # fmt: skip

    def _serves(self, new: Scenario, options: Options) -> bool:
        """Whether it is the same mission, in a world that has at most gained walls."""
        old, given, last = self.scenario, options.warm_start, self.plan.trajectory
        assert last is not None
        alike = replace(
            options, time_limit=self.options.time_limit, warm_start=self.options.warm_start
        )
        return (
            _terms(old) == _terms(new)
            and alike == self.options
            and not (options.segments or new.moving_obstacles or old.moving_obstacles)
            and (given is None or np.array_equal(given.control_points, last.control_points))
            and _begins_with([*new.regions.values()], [*old.regions.values()])
            and _begins_with(new.obstacles, old.obstacles)
            and _begins_with(old.free, new.free)
            and _begins_with([*filter(None, [new.workspace])], [*filter(None, [old.workspace])])
            and only_closes(old.map, new.map)
        )


def _terms(scenario: Scenario) -> tuple[object, ...]:
    plain = [np.array(each).tolist() for each in (scenario.goal, *bounds_of(scenario.limits))]
    numbers = scenario.horizon, scenario.radius, scenario.dimension, bool(scenario.free)
    return scenario.task, scenario.robustness, scenario.margin, [*scenario.regions], numbers, plain


def _begins_with(shapes: Sequence[Shape], first: Sequence[Shape]) -> bool:
    pairs = zip(shapes, first, strict=False)
    return len(shapes) >= len(first) and all(
        a is b or np.array_equal(rows_of(a), rows_of(b)) for a, b in pairs
    )


def _rest(old: Solution, time: float, state: Floats) -> Solution | None:
    """The program and the curve from `time` on, in own units, with `state` as their first knot."""
    program, curve = old.program, old.curve
    knots, (start, rows, chosen) = running_total(curve.durations), program.corridor
    if not 0 <= time < knots[-1] - program.shortest:
        return None

    def holds_the_start(segment: int) -> bool:
        own = rows[start[chosen[segment]] : start[chosen[segment] + 1]]
        inside = depths(own, state[0]).min(initial=0.0) > -TOLERANCE
        return inside and margin_at(own, state[0]) >= program.spatial.low

    now = int(np.searchsorted(knots, time, side="right")) - 1
    is_sliver = knots[now + 1] - time < max(_SLIVER * curve.durations[now], program.shortest)
    is_timed = now + 1 in program.schedule.earlier or now + 1 in program.schedule.later
    choices = [now + 1, now] if is_sliver and not is_timed else [now, now + 1][: 2 - is_timed]
    first = next((m for m in choices if m < len(chosen) and holds_the_start(m)), None)
    if first is None:
        return None
    states, durations = curve.states[first:].copy(), curve.durations[first:].copy()
    states[0], durations[0] = 0.0, knots[first + 1] - time
    states[0, :3] = state
    shortest = min(program.shortest, durations[0])
    schedule, most = _from_knot(program.schedule, knots - time, first)
    low, high, _ = program.temporal
    program = program._replace(
        corridor=program.corridor._replace(chosen=chosen[first:]),
        envelope=program.envelope._replace(ranges=program.envelope.ranges[first:]),
        schedule=schedule,
        temporal=program.temporal._replace(high=max(min(high, most), low)),
        shortest=float(shortest),
    )
    curve = Curve(states, durations, curve.margins)
    return old._replace(program=holding_the_ends(program, curve), curve=curve)


def _from_knot(schedule: Schedule, times: Floats, first: int) -> tuple[Schedule, float]:
    """The knots up to `first` have their `times`. Also returns the most theta that they allow."""
    earlier, later, shares, limits = schedule
    known = np.where(np.arange(len(times)) <= first, times, 0.0)
    limits = limits - known[later] + known[earlier]
    ahead = np.maximum(earlier, later) > first
    spent = ~ahead & (shares > 0)
    rest = (earlier[ahead] - first).clip(0), (later[ahead] - first).clip(0)
    most = float((limits[spent] / shares[spent]).min(initial=np.inf))
    return Schedule(*rest, shares[ahead], limits[ahead]), most
