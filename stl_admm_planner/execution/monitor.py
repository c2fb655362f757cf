"""Follows a task along a track that is still being flown."""

from dataclasses import dataclass, replace
from math import inf
from typing import Literal

from stl_admm_planner.certificate.verdict import mission_monitor
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.scenario import Scenario, region_names
from stl_admm_planner.stl.monitor import Monitor, Signals
from stl_admm_planner.stl.parser import parse
from stl_admm_planner.stl.syntax import latest_time, parts_of
from stl_admm_planner.stl.time_sets import gaps, without

PartState = Literal["met", "violated", "pending"]

_ACCURACY = 1e-3  # seconds, of the time that is left


@dataclass(frozen=True)
class PartStatus:
    """How one part of a task stands. The parts are the operands of its outermost `&`.

    Attributes:
        text: The part, as the task spells it.
        state: "met" or "violated" whatever the robot does from now on, or else "pending".
            A part that contradicts itself stays pending until its window has closed.
        time_left: Seconds for which the robot may stay where it is before the part is lost.
    """

    text: str
    state: PartState
    time_left: float = inf


@dataclass(frozen=True)
class Verdict:
    """On a whole flight, after which the robot rests.

    Attributes:
        met: Whether the task holds.
        spatial: Spatial robustness, in metres.
        temporal: Temporal robustness, in seconds.
        parts: Each part, met or violated.
    """

    met: bool
    spatial: float
    temporal: float
    parts: tuple[PartStatus, ...]


class TaskMonitor:
    """Judges tracks against a scenario's task. A track begins at the task's time 0.

    Raises:
        InputError: The task is malformed.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = replace(scenario, flown=None, goal=None)  # a track is the whole flight
        self._task = parse(scenario.task, region_names(scenario), scenario.dimension)
        self._horizon = scenario.horizon

    def status(self, track: Trajectory) -> tuple[PartStatus, ...]:
        """Each part, for a flight that goes on after this track."""
        whole, now = self._monitor(track), track.duration
        return tuple(_status(part, whole.signals, now) for part in _parts(whole))

    def verdict(self, track: Trajectory) -> Verdict:
        """The task and each part, for a flight that ends with this track."""
        whole = self._monitor(track)
        parts = tuple(
            PartStatus(part.task.text, "met")
            if _holds(part, whole.signals)
            else PartStatus(part.task.text, "violated", 0.0)
            for part in _parts(whole)
        )
        leeway = whole.leeway(whole.signals)
        met = leeway is not None
        return Verdict(met, whole.spatial(met), whole.temporal(leeway, self._horizon), parts)

    def is_met(self, track: Trajectory) -> bool:
        """The `met` of the verdict, which is quicker to find alone."""
        whole = self._monitor(track)
        return _holds(whole, whole.signals)

    def gains_by_waiting(self, track: Trajectory) -> bool:
        """Whether some pending part comes to be met if the robot only stays where it is."""
        whole, now = self._monitor(track), track.duration
        still = max([now, *(each.motion[-1, 0] for each in self._scenario.moving_regions.values())])
        later = min(still + latest_time(self._task) + 1, max(self._horizon or inf, now))
        return any(
            _holds(part, _false_from(whole.signals, later))
            and not _holds(part, _false_from(whole.signals, now))
            for part in _parts(whole)
        )

    def _monitor(self, track: Trajectory) -> Monitor:
        return mission_monitor(self._scenario, self._task, track)


def _parts(whole: Monitor) -> list[Monitor]:
    return [Monitor(p, whole.regions, whole.trajectory, whole.curve) for p in parts_of(whole.task)]


def _status(part: Monitor, signals: Signals, now: float) -> PartStatus:
    """Every operator is monotone in the literals, so the worst and best futures settle it."""
    text, signals = part.task.text, {literal: signals[literal] for literal in part.literals}
    if _holds(part, _false_from(signals, now)):
        return PartStatus(text, "met")
    if not _holds(part, _true_from(signals, now)):
        return PartStatus(text, "violated", 0.0)
    low, high = 0.0, latest_time(part.task) + 1
    if _holds(part, _true_from(signals, now + high)):
        return PartStatus(text, "pending")
    while high - low > _ACCURACY * max(1.0, 1e-3 * high):
        middle = (low + high) / 2
        low, high = (
            (middle, high) if _holds(part, _true_from(signals, now + middle)) else (low, middle)
        )
    return PartStatus(text, "pending", low)


def _holds(monitor: Monitor, signals: Signals) -> bool:
    return monitor.leeway(signals) is not None


def _false_from(signals: Signals, time: float) -> Signals:
    return {literal: without(spans, [(time, inf)]) for literal, spans in signals.items()}


def _true_from(signals: Signals, time: float) -> Signals:
    return {literal: gaps(gaps([*spans, (time, inf)])) for literal, spans in signals.items()}
