"""Runs every check on a trajectory, and measures it."""

from collections.abc import Mapping
from dataclasses import dataclass

from stl_admm_planner.certificate.clearance import clearance_faults
from stl_admm_planner.certificate.motion import form_faults, motion_faults
from stl_admm_planner.certificate.moving import traffic_faults, views_of
from stl_admm_planner.certificate.recovery import recovery_faults, while_recovering
from stl_admm_planner.certificate.seams import seams_of
from stl_admm_planner.geometry.moving import difference
from stl_admm_planner.geometry.sets import TOLERANCE
from stl_admm_planner.geometry.sweep import curve_of
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.result import Visit
from stl_admm_planner.scenario import Margin, Scenario, region_names
from stl_admm_planner.stl.joint_monitor import JointMonitor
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
    task = task or parse(scenario.task, region_names(scenario), scenario.dimension)
    curve = curve_of(trajectory.control_points, trajectory.knot_times)
    faults = list(recovery_faults(scenario, trajectory, recovery)) if recovery else []
    rules = while_recovering(scenario) if recovery else scenario
    faults += [*motion_faults(rules, trajectory), *clearance_faults(rules, curve)]
    faults += traffic_faults(scenario, trajectory)
    shapes, has_goal = shapes_of(task, scenario), scenario.goal is not None
    if scenario.flown is None and not scenario.moving_regions:
        monitor = Monitor(task, shapes, trajectory, curve, has_goal)
        own = monitor.presences
    else:
        monitor = mission_monitor(scenario, task, trajectory)
        own = presences(scenario.regions, curve, has_goal)
    for name, region in scenario.moving_regions.items():
        seen = difference(trajectory, region.path(scenario.elapsed))
        own |= presences(
            {name: region.shape}, curve_of(seen.control_points, seen.knot_times), False
        )
    leeway = monitor.leeway(monitor.signals)
    spatial = monitor.spatial(leeway is not None, hint)
    if leeway is None:
        faults.append(task_fault(monitor, spatial))
    elif not faults:
        signals, slip = seams_of(scenario, curve, monitor)
        faults += filter(None, [slip])
        leeway = leeway if signals is monitor.signals else monitor.leeway(signals)
    visits = visits_of({name: own[name] for name in region_names(scenario)})
    temporal = monitor.temporal(leeway, scenario.horizon)
    if leeway is not None:
        spatial, short = margin_faults(monitor, scenario.margin, spatial, temporal)
        faults += short
    return Certificate(tuple(faults), spatial, temporal, visits)


def margin_faults(
    monitor: Monitor, margin: Margin, spatial: float, temporal: float
) -> tuple[float, list[str]]:
    """Also returns the spatial robustness, which the bisection may have rounded down too far."""
    faults = []
    if spatial < (wanted := margin.spatial - _MARGIN_TOLERANCE):
        if monitor.holds_by(wanted):
            spatial = wanted
        else:
            faults.append(_under("spatial", spatial, margin.spatial, "m"))
    if temporal < margin.temporal - _MARGIN_TOLERANCE:
        faults.append(_under("temporal", temporal, margin.temporal, "s"))
    return spatial, faults


def _under(kind: str, value: float, least: float, unit: str) -> str:
    return f"{kind} robustness is {value:.4g} {unit}, under the margin of {least:g} {unit}"


def mission_monitor(scenario: Scenario, task: Formula, trajectory: Trajectory) -> Monitor:
    """The task speaks of the whole mission: what was flown, and then the plan."""
    whole = trajectory if scenario.flown is None else scenario.flown.then(trajectory)
    if scenario.moving_regions:
        return JointMonitor(task, shapes_of(task, scenario), views_of(scenario, task, whole), whole)
    return Monitor(task, shapes_of(task, scenario), whole, None, scenario.goal is not None)


def task_fault(monitor: Monitor, spatial: float) -> str:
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
