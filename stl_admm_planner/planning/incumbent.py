"""The rest of the plan that a continued mission is flying, which a new plan has to beat.

The search's travel times are estimates, so it can miss a tight finish that is known to work.
"""

import numpy as np

from stl_admm_planner.certificate import certify
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.planning.mission import Mission
from stl_admm_planner.planning.objective import Objective
from stl_admm_planner.planning.units import cost_weights
from stl_admm_planner.result import Plan

_SAMPLES_PER_SEGMENT, _NEWTON_STEPS = 16, 6
_SAME = 1e-7  # metres, and metres a second
_TIE = 0.01  # within this share the new plan wins, since it comes with its corridor


class Incumbent:
    """`plan` is the rest of the warm start, or None unless that is certified for this mission."""

    def __init__(self, mission: Mission, objective: Objective) -> None:
        self._weight, self._mode = objective.weight(mission), mission.scenario.robustness
        self.plan: Plan | None = None
        if (rest := _rest(mission)) is None:
            return
        certificate = certify(mission.scenario, rest, mission.task)
        if not certificate.faults:
            self.plan = Plan(
                status="success",
                message="The rest of the earlier plan still holds, and no better one was found.",
                trajectory=rest,
                spatial_robustness=certificate.spatial,
                temporal_robustness=certificate.temporal,
                cost=cost_of(mission, rest),
                visits=certificate.visits,
            )

    def unless_beaten_by(self, new: Plan | None) -> Plan | None:
        if new is None or self.plan is None:
            return new or self.plan
        cost, reward = self.plan.cost, self._reward(self.plan)
        return (
            new
            if new.cost - self._reward(new) <= cost - reward + _TIE * (cost + reward)
            else self.plan
        )

    def _reward(self, plan: Plan) -> float:
        is_spatial = self._mode == "spatial"
        return self._weight * (plan.spatial_robustness if is_spatial else plan.temporal_robustness)


def _rest(mission: Mission) -> Trajectory | None:
    """The warm start from where it passes through the start, if it has the form asked for."""
    options, scenario, old = mission.options, mission.scenario, mission.options.warm_start
    if old is None or scenario.flown is None or options.segments or old.degree != options.degree:
        return None
    state = np.r_[scenario.start, mission.start_velocity[: scenario.dimension]]
    knots = np.arange(len(old.knot_times))
    times = np.interp(
        np.linspace(0, knots[-1], _SAMPLES_PER_SEGMENT * knots[-1]), knots, old.knot_times
    )
    apart = np.linalg.norm(np.hstack([old(times), old(times, 1)]) - state, axis=1)
    # A mission's first plan shares its clock. A later one began at some time unknown.
    for time in (scenario.elapsed, float(times[apart.argmin()])):
        for _ in range(_NEWTON_STEPS):
            error = np.r_[old(time), old(time, 1)] - state
            if np.abs(error).max() < _SAME and time < old.duration - mission.gap:
                rest = old.after(time)
                return rest if rest.durations[0] >= mission.resolvable else None
            slope = np.r_[old(time, 1), old(time, 2)]
            time = float(np.clip(time - error @ slope / (slope @ slope + 1e-12), 0, old.duration))
    return None


def cost_of(mission: Mission, trajectory: Trajectory) -> float:
    """What the solver would give as its cost."""
    options, units = mission.options, mission.units
    weights = cost_weights(
        options.weights, mission.scenario.limits, units, mission.size, options.degree
    )
    nodes, shares = np.polynomial.legendre.leggauss(trajectory.degree)
    half = trajectory.durations[:, None] / 2
    times = (trajectory.knot_times[:-1, None] + half * (nodes + 1)).ravel()
    rates = sum(
        weight * ((trajectory(times, order) / units.per(order)) ** 2).sum(axis=1)
        for order, weight in enumerate(weights[1:], 1)
    )
    return options.weights.time * float(trajectory.duration + (half * shares).ravel() @ rates)
