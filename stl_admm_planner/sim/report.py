"""Checks a flown track against its task and its map, in continuous time."""

import dataclasses
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from stl_admm_planner.certificate.clearance import clearance_faults
from stl_admm_planner.certificate.moving import traffic_faults
from stl_admm_planner.certificate.verdict import certify
from stl_admm_planner.execution.monitor import TaskMonitor
from stl_admm_planner.geometry.bezier import quintics
from stl_admm_planner.geometry.sweep import curve_of
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.io.files import write_file
from stl_admm_planner.io.plan_file import save_plan
from stl_admm_planner.io.scenario_file import save_scenario
from stl_admm_planner.io.segments import plain_segments
from stl_admm_planner.result import Plan
from stl_admm_planner.scenario import Scenario, starting_at
from stl_admm_planner.viz.plot import save_plot
from stl_admm_planner.viz.whole_mission import visits_along

BODY_RADIUS = 0.07  # metres from a Crazyflie's centre to its rotor tips
_ACCURACY = 1e-3  # metres, of the clearance
_KNOT_PERIOD, _DIFFERENCE = 0.2, 0.1  # seconds, for the picture's curve and its derivatives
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
    verdict = TaskMonitor(scenario).verdict(flown)
    spatial, temporal = verdict.spatial, verdict.temporal
    clearance = _least_clearance(scenario, flown)
    return FlightReport(
        task_met=bool(verdict.met and spatial >= 0),
        collision_free=clearance >= BODY_RADIUS,
        duration=flown.duration,
        tracking_error={"max": float(errors.max()), "rms": float(np.sqrt(np.mean(errors**2)))},
        least_clearance=clearance,
        body_radius=BODY_RADIUS,
        robustness={"spatial": float(spatial), "temporal": float(temporal)},
    )


def report_flight(
    scenario: Scenario, plan: Plan | None, commanded: Trajectory, flown: Trajectory, folder: Path
) -> FlightReport:
    """Judge a flight against its setpoints, and write flight.json, track.json and flight.png.

    `plan` is drawn if it was the only one. Otherwise the setpoints are.
    """
    report = judge_flight(scenario, commanded, flown)
    documents = {
        "flight.json": {"success": report.success, **dataclasses.asdict(report)},
        "track.json": {"status": "success", "segments": plain_segments(flown)},
    }
    for name, document in documents.items():
        text = json.dumps({"format": 1, **document}, indent=1 if name == "flight.json" else None)
        write_file(folder / name, (text + "\n").encode())
    if plan is None:
        curve, margins = _smoothed(commanded), report.robustness
        plan = Plan(status="success", trajectory=curve, visits=visits_along(scenario, curve))
        plan = _claiming(plan, margins["spatial"], margins["temporal"])
    if not report.success:  # the rest of the title is about the plan
        scenario = dataclasses.replace(scenario, name=f"{scenario.name} (THE FLIGHT FAILED)")
    save_plot(scenario, plan, folder / "flight.png", flown=flown)
    return report


def save_continuation(
    world: Scenario, time: float, plan: Plan, flown: Trajectory, folder: Path
) -> None:
    """Write a plan that took over at `time`, and the rest of the mission that it is for."""
    assert plan.trajectory is not None
    state = np.array([plan.trajectory(0.0, order) for order in range(3)])
    rest = starting_at(dataclasses.replace(world, recover=True), state, flown.before(time))
    # The planner knew only the measured track, so its claims are worked out anew.
    held = certify(rest, plan.trajectory, recovery=plan.recovery)
    save_scenario(rest, folder / "continued.yaml")
    save_plan(_claiming(plan, held.spatial, held.temporal), folder / "continued.json")


def _claiming(plan: Plan, spatial: float, temporal: float) -> Plan:
    return dataclasses.replace(plan, spatial_robustness=spatial, temporal_robustness=temporal)


def _smoothed(line: Trajectory) -> Trajectory:
    """A polyline has no acceleration to chart. This curve passes through every few corners."""
    times = np.linspace(0, line.duration, int(line.duration / _KNOT_PERIOD) + 2)
    before, at, after = (line(times + shift) for shift in (-_DIFFERENCE, 0, _DIFFERENCE))
    rates = (after - before) / (2 * _DIFFERENCE), (after - 2 * at + before) / _DIFFERENCE**2
    return Trajectory(quintics(np.stack([at, *rates], axis=1), np.diff(times)), np.diff(times))


def _least_clearance(scenario: Scenario, flown: Trajectory) -> float:
    """The largest radius for which the certificate finds the track clear."""
    curve = curve_of(flown.control_points, flown.knot_times)

    def clear(radius: float) -> bool:
        world = dataclasses.replace(scenario, radius=radius)
        return not (any(clearance_faults(world, curve)) or any(traffic_faults(world, flown)))

    low, high = 0.0, 0.5
    while high <= _FAR and clear(high):
        low, high = high, 2 * high
    while low < _FAR and high - low > _ACCURACY:
        middle = (low + high) / 2
        low, high = (middle, high) if clear(middle) else (low, middle)
    return low
