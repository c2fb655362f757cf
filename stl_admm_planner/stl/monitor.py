"""Whether a trajectory meets a task, and how robustly: in continuous time, never overstated."""

from collections.abc import Mapping
from functools import cached_property
from math import hypot

from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.geometry.sweep import Sweep, curve_of
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.stl.normal_form import Literal, speed_literals
from stl_admm_planner.stl.predicates import landmarks
from stl_admm_planner.stl.presence import Presence, presences
from stl_admm_planner.stl.syntax import Formula, latest_time
from stl_admm_planner.stl.time_sets import FINEST, Spans, formula_program, time_sets
from stl_admm_planner.stl.views import speed_spans

Signals = Mapping[Literal, Spans]  # when each literal holds

_ACCURACY = 1e-4  # of spatial robustness, relative
# Shares of a hint by which the value may pass it, last first. It is seldom under, or far over.
_GUESSES = (1.0, 0.05, 0.002, 0.4 * _ACCURACY, -0.4 * _ACCURACY)


def robustness(
    task: Formula, regions: Mapping[str, Shape], trajectory: Trajectory, horizon: float | None
) -> tuple[float, float]:
    """Spatial and temporal robustness."""
    monitor = Monitor(task, regions, trajectory)
    leeway = monitor.leeway(monitor.signals)
    return monitor.spatial(leeway is not None), monitor.temporal(leeway, horizon)


class Monitor:
    """One task on one trajectory, which must be finite and have positive durations."""

    def __init__(
        self,
        task: Formula,
        regions: Mapping[str, Shape],
        trajectory: Trajectory,
        curve: Sweep | None = None,
        has_goal: bool = False,
    ) -> None:
        self.task, self.regions, self.trajectory = task, regions, trajectory
        self.curve = curve or curve_of(trajectory.control_points, trajectory.knot_times)
        self.program, self.literals, self._root = formula_program(task, regions)
        self._has_goal = has_goal
        # These hold or fail, at whatever level.
        self.speeds = [speed_spans(*each, trajectory) for each in speed_literals(task)]

    @cached_property
    def presences(self) -> dict[str, Presence]:
        return presences(self.regions, self.curve, self._has_goal)

    @cached_property
    def signals(self) -> Signals:
        places = self.literals[len(self.speeds) :]
        spans = [*self.speeds, *(self.presences[n].granted(inside) for n, inside in places)]
        return dict(zip(self.literals, spans, strict=True))

    def truth(self, signals: Signals) -> Spans:
        """When the task holds."""
        given = [signals[literal] for literal in self.literals]
        return time_sets(self.program, self.curve, 0.0, given=given).of(self._root)

    def truth_by(self, level: float, precision: float = FINEST) -> Spans:
        """When the task has a spatial robustness of `level` or more."""
        return time_sets(self.program, self.curve, level, precision, self.speeds).of(self._root)

    def leeway(self, signals: Signals) -> float | None:
        """Seconds early or late for which the task holds; None if it does not hold."""
        return _around_zero(self.truth(signals))

    def holds_by(self, level: float, precision: float = FINEST) -> bool:
        return _around_zero(self.truth_by(level, precision)) is not None

    def temporal(self, leeway: float | None, horizon: float | None) -> float:
        cap = horizon or max(self.trajectory.duration, latest_time(self.task))
        return float(min(leeway or 0.0, cap))

    def spatial(self, met: bool, hint: float | None = None) -> float:
        """A task that is `met` has at least 0. A `hint` at the value only saves time."""
        corners = [each.tolist() for shape in self.regions.values() for each in landmarks(shape)]
        corners += self.curve.corners[1, :, : self.trajectory.dimension].tolist()
        # No predicate exceeds this in size, so it can stand for the infinite value of `true`.
        ceiling = max(hypot(*(max(axis) - min(axis) for axis in zip(*corners, strict=True))), 1.0)
        return self._bisect(0.0, ceiling, hint) if met else self._bisect(-ceiling, 0.0, hint)

    def _bisect(self, low: float, high: float, hint: float | None) -> float:
        """Nearly the highest level at which the task holds, given that it holds at `low`."""
        guesses = [hint + abs(hint) * share for share in _GUESSES] if hint else []
        while high - low > max(_ACCURACY * abs(low), 10 * FINEST):
            if guesses:
                level = guesses.pop()
                precision = max(0.1 * _ACCURACY * abs(level), (level - low) / 32 * (low > 0))
            else:  # a wide bracket needs only coarse answers
                level, precision = (low + high) / 2, (high - low) / 32
            if not low < level < high:
                continue
            if not self.holds_by(level, precision):
                high = min(high, level + precision)
            else:
                low = level
        return low


def _around_zero(spans: Spans) -> float | None:
    return next((min(abs(start), end) for start, end in spans if start <= 0.0 < end), None)
