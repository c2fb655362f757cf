"""Checks a flown track against its task and its map, in continuous time."""

import dataclasses
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from stl_admm_planner.certificate.clearance import clearance_faults
from stl_admm_planner.geometry.sweep import curve_of
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.io.files import write_file
from stl_admm_planner.result import Plan
from stl_admm_planner.scenario import Scenario, region_names
from stl_admm_planner.stl.monitor import robustness
from stl_admm_planner.stl.parser import parse
from stl_admm_planner.stl.predicates import shapes_of
from stl_admm_planner.viz.plot import save_plot
from stl_admm_planner.viz.whole_mission import whole_mission

BODY_RADIUS = 0.07  # metres from a Crazyflie's centre to its rotor tips
_ACCURACY = 1e-3  # metres, of the clearance
_FAR = 64.0  # metres of clearance that are not told from more


@dataclass(frozen=True)
class FlightReport:
    """In metres and seconds. Clearance is the centre's. It and robustness are never overstated."""

    task_met: bool
    collision_free: bool
    duration: float
    tracking_error: dict[str, float]
    least_clearance: float
    body_radius: float
    robustness: dict[str, float]

    @property
    def success(self) -> bool:
        return self.task_met and self.collision_free

    def __str__(self) -> str:
        spatial, temporal = self.robustness["spatial"], self.robustness["temporal"]
        return (
            f"The flight {'met' if self.task_met else 'MISSED'} the task and "
            f"{'hit nothing' if self.collision_free else 'HIT something'}: tracking error "
            f"{self.tracking_error['max']:.3f} m, least clearance {self.least_clearance:.3f} m, "
            f"robustness {spatial:.3f} m and {temporal:.1f} s."
        )


def judge_flight(scenario: Scenario, planned: Trajectory, flown: Trajectory) -> FlightReport:
    """Measure a track. Both curves have the scenario's dimension, and share their time 0."""
    times = flown.knot_times
    errors = np.linalg.norm(flown(times) - planned(times), axis=1)
    task = parse(scenario.task, region_names(scenario))
    spatial, temporal = robustness(task, shapes_of(task, scenario), flown, scenario.horizon)
    clearance = _least_clearance(scenario, flown)
    return FlightReport(
        task_met=bool(spatial >= 0),
        collision_free=clearance >= BODY_RADIUS,
        duration=flown.duration,
        tracking_error={"max": float(errors.max()), "rms": float(np.sqrt(np.mean(errors**2)))},
        least_clearance=clearance,
        body_radius=BODY_RADIUS,
        robustness={"spatial": float(spatial), "temporal": float(temporal)},
    )


def report_flight(scenario: Scenario, plan: Plan, flown: Trajectory, folder: Path) -> FlightReport:
    """Judge the flight of a successful plan, and write flight.json and flight.png.

    If the plan continues a mission, `flown` is the track of all of it.
    """
    planned = whole_mission(scenario, plan).trajectory
    assert planned is not None
    report = judge_flight(scenario, planned, flown)
    document = {"format": 1, "success": report.success, **dataclasses.asdict(report)}
    write_file(folder / "flight.json", (json.dumps(document, indent=1) + "\n").encode())
    save_plot(scenario, plan, folder / "flight.png", flown=flown)
    return report


def _least_clearance(scenario: Scenario, flown: Trajectory) -> float:
    """The largest radius for which the certificate finds the track clear."""
    curve = curve_of(flown.control_points, flown.knot_times)

    def clear(radius: float) -> bool:
        return not any(clearance_faults(dataclasses.replace(scenario, radius=radius), curve))

    low, high = 0.0, 0.5
    while high <= _FAR and clear(high):
        low, high = high, 2 * high
    while low < _FAR and high - low > _ACCURACY:
        middle = (low + high) / 2
        low, high = (middle, high) if clear(middle) else (low, middle)
    return low
