"""Runs every check on a trajectory, and measures it."""

from collections.abc import Mapping
from dataclasses import dataclass

from stl_admm_planner.certificate.clearance import clearance_faults
from stl_admm_planner.certificate.motion import form_faults, motion_faults
from stl_admm_planner.certificate.recovery import recovery_faults, while_recovering
from stl_admm_planner.certificate.seams import seams_of
from stl_admm_planner.geometry.sets import TOLERANCE
from stl_admm_planner.geometry.sweep import curve_of
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.result import Visit
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.stl.monitor import Monitor
from stl_admm_planner.stl.normal_form import speed_literals
from stl_admm_planner.stl.parser import parse
from stl_admm_planner.stl.predicates import shapes_of
from stl_admm_planner.stl.presence import Presence, presences
from stl_admm_planner.stl.syntax import Formula, parts_of

_MARGIN_TOLERANCE = 1e-5  # so that a margin of just half a region's width can be met


@dataclass(frozen=True)
class Certificate:
    """A trajectory is certified when it has no faults.

    Attributes:
        faults: What is wrong, or could not be shown to be right.
        spatial: Spatial robustness in metres, never overstated.
        temporal: Temporal robustness in seconds, never overstated.
        visits: Every stay in a named region, in order of entry.
    """

    faults: tuple[str, ...]
    spatial: float = 0.0
    temporal: float = 0.0
    visits: tuple[Visit, ...] = ()


def certify(
    scenario: Scenario,
    trajectory: Trajectory,
    task: Formula | None = None,
    *,
    hint: float | None = None,
    recovery: float = 0.0,
) -> Certificate:
    """Check a trajectory against a valid scenario.

    `task` is the scenario's task, if it is already parsed. `hint` is a guess at the spatial
    robustness, which only saves time. Before the time of `recovery` looser rules hold.
    """
    if malformed := tuple(form_faults(scenario, trajectory)):
        return Certificate(malformed)
    task = task or parse(scenario.task, scenario.regions, scenario.dimension)
    curve = curve_of(trajectory.control_points, trajectory.knot_times)
    faults = list(recovery_faults(scenario, trajectory, recovery)) if recovery else []
    rules = while_recovering(scenario) if recovery else scenario
    faults += [*motion_faults(rules, trajectory), *clearance_faults(rules, curve)]
    shapes, has_goal = shapes_of(task, scenario), scenario.goal is not None
    if scenario.flown is None:
        monitor = Monitor(task, shapes, trajectory, curve, has_goal)
        own = monitor.presences
    else:  # the task speaks of the whole mission
        monitor = Monitor(task, shapes, scenario.flown.then(trajectory), None, has_goal)
        own = presences(scenario.regions, trajectory, curve, has_goal)
    leeway = monitor.leeway(monitor.signals)
    spatial = monitor.spatial(leeway is not None, hint)
    if leeway is None:
        faults.append(_task_fault(monitor, spatial))
    elif not faults:
        signals, slip = seams_of(scenario, curve, monitor)
        faults += filter(None, [slip])
        leeway = leeway if signals is monitor.signals else monitor.leeway(signals)
    visits = visits_of({name: own[name] for name in scenario.regions})
    temporal, margin = monitor.temporal(leeway, scenario.horizon), scenario.margin
    if leeway is not None and spatial < (wanted := margin.spatial - _MARGIN_TOLERANCE):
        if monitor.holds_by(wanted):  # the bisection rounds down by more than that
            spatial = wanted
        else:
            faults.append(_under("spatial", spatial, margin.spatial, "m"))
    if leeway is not None and temporal < margin.temporal - _MARGIN_TOLERANCE:
        faults.append(_under("temporal", temporal, margin.temporal, "s"))
    return Certificate(tuple(faults), spatial, temporal, visits)


def _under(kind: str, value: float, least: float, unit: str) -> str:
    return f"{kind} robustness is {value:.4g} {unit}, under the margin of {least:g} {unit}"


def _task_fault(monitor: Monitor, spatial: float) -> str:
    def is_met(part: Formula) -> bool:
        alone = Monitor(part, monitor.regions, monitor.trajectory, monitor.curve)
        return alone.leeway(monitor.signals) is not None

    missed = [part for part in parts_of(monitor.task) if not is_met(part)]
    parts = ", ".join(part.text for part in missed)
    if any(map(speed_literals, missed)):
        return f"the task is missed: {parts}"
    if spatial < -2 * TOLERANCE:
        return f"the task is missed by {-spatial:.4g} m: {parts}"
    return f"the task is missed, since only crossing a boundary enters or leaves a region: {parts}"


def visits_of(regions: Mapping[str, Presence]) -> tuple[Visit, ...]:
    """Every stay in a region, in order of entry. Grazing a boundary is not a visit."""
    visits = [
        Visit(name, max(enter, 0.0), leave)
        for name, presence in regions.items()
        for enter, leave in presence.certain(inside=True)
    ]
    return tuple(sorted(visits, key=lambda visit: visit.enter))
