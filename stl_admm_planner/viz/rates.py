"""A trajectory's speed and acceleration, in the form that their limits bound."""

from typing import NamedTuple

import numpy as np

from stl_admm_planner.geometry.limits import SplitLimit
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Scenario, region_names
from stl_admm_planner.stl.normal_form import speed_literals
from stl_admm_planner.stl.parser import parse

_SAMPLES = (2000, 40_000)  # the fewest and the most
_PER_SEGMENT = 6


class Series(NamedTuple):
    name: str
    values: Floats
    limit: float | None


def sample_times(trajectory: Trajectory) -> Floats:
    """Evenly spaced, and so close that a long flight's line does not cut its corners."""
    usual = np.median(np.diff(trajectory.knot_times)) or 1.0
    count = np.clip(_PER_SEGMENT * trajectory.duration / usual, *_SAMPLES)
    return np.linspace(0, trajectory.duration, int(count))


def rates(trajectory: Trajectory, scenario: Scenario) -> dict[str, list[Series]]:
    """By axis label, at `sample_times`: the norm, or each axis where that has its own limit."""
    charts, limits = {}, scenario.limits
    wanted = {"speed (m/s)": limits.velocity, "acceleration (m/s²)": limits.acceleration}
    for order, (label, limit) in enumerate(wanted.items(), 1):
        values = trajectory(sample_times(trajectory), order)
        if isinstance(limit, SplitLimit):
            level = Series("horizontal", np.linalg.norm(values[:, :2], axis=1), limit.horizontal)
            charts[label] = [level] + [
                Series(name, (sign * rise).clip(0), bound)
                for rise in values.T[2:]
                for name, sign, bound in (("up", 1, limit.up), ("down", -1, limit.down))
            ]
        elif np.ndim(limit if limit is not None else 0):
            axes = zip("xyz", np.abs(values).T, np.array(limit).tolist(), strict=False)
            charts[label] = [Series(f"|{axis}|", curve, bound) for axis, curve, bound in axes]
        else:
            bound = None if limit is None else np.array(limit, float).item()
            charts[label] = [Series("norm", np.linalg.norm(values, axis=1), bound)]
    velocities = trajectory(sample_times(trajectory), 1)
    for leaf in dict(speed_literals(parse(scenario.task, region_names(scenario)))):
        rate = np.linalg.norm(velocities, axis=1) if leaf.axis < 0 else velocities[:, leaf.axis]
        sign = np.sign(leaf.bound) or (1 if leaf.below else -1)  # the chart shows sizes
        charts["speed (m/s)"].append(Series(leaf.name, (sign * rate).clip(0), abs(leaf.bound)))
    return charts
