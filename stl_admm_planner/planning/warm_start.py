"""Starts the solver from an earlier plan, wherever the new route runs along it."""

import numpy as np

from stl_admm_planner.geometry.sets import padded
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.planning.mission import Mission
from stl_admm_planner.solver.problem import Curve

_SAMPLES_PER_SEGMENT, _MOST_SAMPLES = 6, 20_000


def follow_earlier_plan(mission: Mission, earlier: Trajectory, curve: Curve) -> None:
    """Give knots near the earlier plan its states, and segments between them its durations."""
    from scipy.spatial import cKDTree

    units, orders = mission.units, curve.states.shape[1]
    knots = np.arange(len(earlier.knot_times))
    count = min(_SAMPLES_PER_SEGMENT * knots[-1], _MOST_SAMPLES)
    times = np.interp(np.linspace(0, knots[-1], count), knots, earlier.knot_times)
    known = np.stack([padded(earlier(times, r)) / units.per(r) for r in range(orders)], axis=1)
    known[:, 0] -= mission.origin / units.length
    # Velocity tells the way out of a corridor from the way back.
    keys = [(states[:, :2] * [[1], [0.3]]).reshape(-1, 6) for states in (known, curve.states)]
    apart, nearest = cKDTree(keys[0]).query(keys[1])
    near = apart < 0.5
    durations = np.diff(times[nearest]) / units.time
    alike = (durations > curve.durations / 3) & (durations < curve.durations * 3)
    along = near[:-1] & near[1:] & alike
    curve.durations[along] = durations[along]
    inner = 1 + np.flatnonzero(along[:-1] & along[1:])
    curve.states[inner] = known[nearest[inner]]
