"""Runs every check on a trajectory, and measures it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from stl_admm_planner.certificate.clearance import clearance_faults
from stl_admm_planner.certificate.motion import form_faults, motion_faults
from stl_admm_planner.geometry.sets import TOLERANCE, pack
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.geometry.sweep import INSIDE, Curve, curve_of
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.result import Visit
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.stl.monitor import Monitor
from stl_admm_planner.stl.parser import parse
from stl_admm_planner.stl.predicates import shapes_of
from stl_admm_planner.stl.syntax import Formula, parts_of
from stl_admm_planner.stl.time_sets import set_program, time_sets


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
) -> Certificate:
    """Check a trajectory against a valid scenario.

    `task` is the scenario's task, if it is already parsed. `hint` is a guess at the spatial
    robustness, which only saves time.
    """
    if malformed := tuple(form_faults(scenario, trajectory)):
        return Certificate(malformed)
    task = task or parse(scenario.task, scenario.regions, scenario.dimension)
    curve = curve_of(trajectory.control_points, trajectory.knot_times)
    faults = [*motion_faults(scenario, trajectory), *clearance_faults(scenario, curve)]
    visits = visits_of(scenario.regions, curve)
    if scenario.flown is not None:  # the task speaks of the whole mission
        trajectory = scenario.flown.then(trajectory)
        curve = curve_of(trajectory.control_points, trajectory.knot_times)
    shapes = shapes_of(task, scenario)
    monitor = Monitor(task, shapes, trajectory, curve)
    spatial, temporal = monitor.robustness(scenario.horizon, hint)
    if spatial < -TOLERANCE:
        parts = ", ".join(_unmet_parts(task, shapes, trajectory, curve))
        faults.append(f"the task is missed by {-spatial:.4g} m: {parts}")
    return Certificate(tuple(faults), spatial, temporal, visits)


def _unmet_parts(
    task: Formula, regions: Mapping[str, Shape], trajectory: Trajectory, curve: Curve
) -> Iterator[str]:
    for part in parts_of(task):
        if Monitor(part, regions, trajectory, curve).slack(-TOLERANCE) is None:
            yield part.text


def visits_of(regions: Mapping[str, Shape], curve: Curve) -> tuple[Visit, ...]:
    """Every stay in a region, in order of entry. Grazing a boundary is not a visit."""
    stays = time_sets(set_program(pack(list(regions.values())), INSIDE), curve, TOLERANCE)
    visits = [
        Visit(name, max(enter, 0.0), leave)
        for index, name in enumerate(regions)
        for enter, leave in stays.of(index).tolist()
    ]
    return tuple(sorted(visits, key=lambda visit: visit.enter))
