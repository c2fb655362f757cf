"""A task on several curves at once: those of a team, or a robot's as moving regions see it."""

from collections.abc import Mapping
from functools import cached_property

from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.stl.monitor import Monitor, Signals
from stl_admm_planner.stl.normal_form import Literal, leaves
from stl_admm_planner.stl.presence import Presence
from stl_admm_planner.stl.syntax import And, Formula, Not, SpeedBound
from stl_admm_planner.stl.time_sets import FINEST, Spans, time_sets
from stl_admm_planner.stl.views import View

_BISECTIONS = 16


class JointMonitor(Monitor):
    """`views` has the curve for the name of each predicate."""

    def __init__(
        self,
        task: Formula,
        regions: Mapping[str, Shape],
        views: Mapping[str, View],
        longest: Trajectory,
    ) -> None:
        super().__init__(task, regions, longest)
        groups: dict[View, dict[Formula, None]] = {}
        for leaf, inside in leaves(task):
            groups.setdefault(views[leaf.name], {})[leaf if inside else Not(leaf)] = None
        self._drifts = [view.drift for view in groups]
        self._monitors = []
        for view, group in groups.items():
            both = And(tuple(group))
            shapes = {
                p.name: regions[p.name] for p, _ in leaves(both) if not isinstance(p, SpeedBound)
            }
            self._monitors.append(
                Monitor(both, shapes, view.trajectory, view.sweep(), view.has_goal)
            )

    @cached_property
    def presences(self) -> dict[str, Presence]:
        return {name: found for each in self._monitors for name, found in each.presences.items()}

    @cached_property
    def signals(self) -> Signals:
        return {
            literal: spans for each in self._monitors for literal, spans in each.signals.items()
        }

    def truth_by(self, level: float, precision: float = FINEST) -> Spans:
        found = (_signals_by(each, level, precision) for each in self._monitors)
        return self.truth({literal: spans for each in found for literal, spans in each.items()})

    def temporal(self, leeway: float | None, horizon: float | None) -> float:
        """A region moves at most `drift * s` while the robot is `s` late, so it needs that room."""
        low, high = 0.0, super().temporal(leeway, horizon)
        if not any(self._drifts):
            return high
        for _ in range(_BISECTIONS):
            shift = (low + high) / 2
            signals = dict(self.signals)
            for each, drift in zip(self._monitors, self._drifts, strict=True):
                signals |= _signals_by(each, drift * shift, 1e-3 * drift * shift) if drift else {}
            spans = self.truth(signals)
            holds = any(start <= -shift and shift < end for start, end in spans)
            low, high = (shift, high) if holds else (low, shift)
        return low


def _signals_by(monitor: Monitor, level: float, precision: float) -> dict[Literal, Spans]:
    found = time_sets(monitor.program, monitor.curve, level, precision, monitor.speeds)
    return {literal: found.of(at) for at, literal in enumerate(monitor.literals)}
