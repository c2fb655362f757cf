"""Starts the solver from an earlier plan, wherever the new route runs along it."""

import numpy as np

from stl_admm_planner.admm.program import Curve
from stl_admm_planner.geometry.sets import padded
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.planning.mission import Mission

_SAMPLES_PER_SEGMENT, _MOST_SAMPLES = 6, 20_000


def follow_earlier_plan(mission: Mission, earlier: Trajectory, curve: Curve) -> None:
    """Give knots near the earlier plan its states, and segments between them its durations."""
    units, orders = mission.units, curve.states.shape[1]
    knots = np.arange(len(earlier.knot_times))
    count = min(_SAMPLES_PER_SEGMENT * knots[-1], _MOST_SAMPLES)
    times = np.interp(np.linspace(0, knots[-1], count), knots, earlier.knot_times)
    known = np.stack([padded(earlier(times, r)) / units.per(r) for r in range(orders)], axis=1)
    known[:, 0] -= mission.origin / units.length
    nearest, near = np.zeros(len(curve.states), np.int64), np.zeros(len(curve.states), bool)
    for knot, state in enumerate(curve.states):
        mission.check()
        # Velocity tells the way out of a corridor from the way back.
        apart = np.linalg.norm((known - state)[:, :2] * [[1], [0.3]], axis=(1, 2))
        nearest[knot], near[knot] = apart.argmin(), apart.min() < 0.5
    durations = np.diff(times[nearest]) / units.time
    alike = (durations > curve.durations / 3) & (durations < curve.durations * 3)
    along = near[:-1] & near[1:] & alike
    curve.durations[along] = durations[along]
    inner = 1 + np.flatnonzero(along[:-1] & along[1:])
    curve.states[inner] = known[nearest[inner]]
