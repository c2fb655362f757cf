"""The convex problem along a plan's corridor, in cvxpy: to read, to extend, and to test against.

It states what ADMM and the polish solve (solver/problem.py), with the durations and margins fixed.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from stl_admm_planner.errors import InputError, PlannerError
from stl_admm_planner.geometry.bezier import basis as bernstein
from stl_admm_planner.geometry.sets import GAIN, INVERSE_RADII, OFFSET
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.planning.statement import Solution
from stl_admm_planner.result import Plan
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.solver.basis import ORDERS
from stl_admm_planner.validation.values import quantity

_SPARE = 1e-5  # share of each limit that is left for the solver's tolerance


class ConvexProblem:
    """A plan's path with its timing fixed, as a cvxpy problem. It needs cvxpy and ECOS.

    Args:
        plan: A successful plan, straight from the planner. A plan file lacks the corridor's faces.
        stretch: Multiplies every duration. A plan flies at its limits, so a further constraint
            usually needs more than 1. Windows of time may then be missed: certify the result.

    Attributes:
        points: For each segment, its Bezier points in metres, as a cvxpy expression.
        durations: Seconds, for each segment.
        cost: The plan's own, as a cvxpy expression.
        constraints: The corridor and the limits.
    """

    def __init__(self, plan: Plan, stretch: float = 1.0) -> None:
        try:
            import cvxpy as cp
        except ImportError:
            raise PlannerError("a convex problem needs cvxpy: pip install cvxpy ecos") from None
        if not isinstance(solution := getattr(plan, "solution", None), Solution):
            raise InputError("plan", "must be a success, straight from the planner")
        basis, program, curve, units, origin, scale = solution
        quantity("stretch", stretch)
        times, d = curve.durations * stretch, program.dimension
        self.durations = times * units.time

        # The unknowns are the knots' states, so the curve is smooth whatever their values.
        count, s = len(times), curve.states.shape[1]
        knots: list[Any] = [curve.states[0, :, :d], *(cp.Variable((s, d)) for _ in times[1:])]
        end = curve.states[-1, :1, :d] if program.has_goal else cp.Variable((1, d))
        knots.append(cp.vstack([end, np.zeros((s - 1, d))]))

        self.points: list[Any] = []
        self.constraints: list[Any] = []
        cost = times.sum()
        corridor, envelope = program.corridor, program.envelope
        for m in range(count):
            powers = np.diag(np.tile(times[m] ** np.arange(s), 2))
            states = powers @ cp.vstack([knots[m], knots[m + 1]])
            for order in range(ORDERS):
                bounded = basis.points[basis.first[order] : basis.first[order + 1]]
                if order:
                    rows = envelope.rows[slice(*envelope.ranges[m, order])]
                    inset = _SPARE * np.abs(rows[:, OFFSET])
                else:
                    rows = corridor.rows[slice(*corridor.start[corridor.chosen[m] + np.arange(2)])]
                    inset = curve.margins[0] * rows[:, GAIN]
                    place = np.tile(origin[:d], (len(bounded), 1))
                    self.points.append(units.length * bounded @ states + place)
                if len(bounded):
                    self.constraints += _inside(bounded @ states / times[m] ** order, rows, inset)
            for _, first, *normal, offset, rate in program.planes[program.planes[:, 0] == m]:
                moments = times[:m].sum() + times[m] * np.linspace(0, 1, 2 * s)
                heights = basis.points[: 2 * s] @ states @ np.array(normal[:d]) - rate * moments
                self.constraints.append(heights[int(first) :] <= offset)
            for order in range(1, s + 1):  # the integral of this derivative's square
                values, vectors = np.linalg.eigh(basis.energy[order])
                root = (vectors * np.sqrt(values.clip(0))).T[values > 1e-12 * values.max()]
                weight = program.weights[order] * times[m] ** (1 - 2 * order)
                cost += cp.sum_squares(np.sqrt(weight) * root @ states)
        self.cost: Any = scale * cost

    def at(self, time: float, derivative: int = 0) -> Any:
        """The position in metres, or a derivative of it, at a time in seconds of the plan."""
        knots = np.append(0, self.durations.cumsum())
        if not 0 <= time <= knots[-1]:
            raise InputError("time", f"must be from 0 to {knots[-1]:g} s, not {time:g}")
        m = int(np.searchsorted(knots[1:-1], time))
        points = self.points[m]
        for _ in range(derivative):
            points = (points.shape[0] - 1) * (points[1:] - points[:-1]) / self.durations[m]
        fraction = np.asarray((time - knots[m]) / self.durations[m])
        return bernstein(points.shape[0] - 1, fraction) @ points

    def problem(self, cost: Any = 0.0, constraints: Sequence[Any] = ()) -> Any:
        """The cvxpy problem, with a further `cost` and further `constraints`."""
        import cvxpy as cp

        return cp.Problem(cp.Minimize(self.cost + cost), [*self.constraints, *constraints])

    def solve(self, cost: Any = 0.0, constraints: Sequence[Any] = ()) -> Trajectory:
        """Solve `problem` with ECOS. The result is not certified: pass it to `certify`.

        Raises:
            PlannerError: There is no solution with these durations.
        """
        problem = self.problem(cost, constraints)
        problem.solve(solver="ECOS")
        if problem.status not in ("optimal", "optimal_inaccurate"):
            raise PlannerError(f"the convex problem is {problem.status}; try a larger stretch")
        return Trajectory([each.value for each in self.points], self.durations)


def _inside(points: Any, rows: Floats, inset: Floats) -> list[Any]:
    """Every point lies in each half-space or ellipsoid, by its `inset`."""
    import cvxpy as cp

    count, d = points.shape
    flat = rows[:, INVERSE_RADII] == 0
    room = rows[:, OFFSET] - inset
    found = [points @ rows[flat, :d].T <= np.tile(room[flat], (count, 1))] if flat.any() else []
    for row, reach in zip(rows[~flat], room[~flat], strict=True):
        scales = np.diag(row[INVERSE_RADII : INVERSE_RADII + d] * row[OFFSET])
        found.append(cp.norm((points - np.tile(row[:d], (count, 1))) @ scales, axis=1) <= reach)
    return found
