"""A trajectory as CSV: sampled in time, or as the polynomials that Crazyswarm2 uploads."""

import math
from collections.abc import Sequence

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.bezier import differentiate, halves
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.io.files import PathLike, write_file
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.validation import check_track

CRAZYFLIE_PIECES = 31  # what the firmware's trajectory memory holds
_COEFFICIENTS = 8
_MOST_ROWS = 2_000_000


def save_samples(trajectory: Trajectory, path: PathLike, rate: float) -> int:
    """Write time, position, velocity and acceleration at `rate` hertz. Returns the row count.

    The last row is the first at or past the end, so the rows are evenly spaced and end at rest.
    """
    check_track("segments", trajectory, trajectory.dimension)
    if not 0 < rate < math.inf:
        raise InputError("rate", f"must be positive and finite, not {rate:g}")
    if trajectory.duration * rate > _MOST_ROWS:
        raise InputError("rate", f"{rate:g} Hz would give more than {_MOST_ROWS:,} rows")
    times = np.arange(math.ceil(trajectory.duration * rate) + 1) / rate
    axes = "xyz"[: trajectory.dimension]
    header = ["t", *(kind + axis for kind in ("", "v", "a") for axis in axes)]
    _write(path, header, np.column_stack([times, *(trajectory(times, k) for k in range(3))]))
    return len(times)


def save_crazyswarm(trajectory: Trajectory, path: PathLike) -> int:
    """Write a 3-D trajectory's pieces in powers of local time, with no yaw. Returns their count."""
    check_track("segments", trajectory, trajectory.dimension)
    if trajectory.degree >= _COEFFICIENTS:
        raise InputError("segments", f"have degree {trajectory.degree}; Crazyswarm2 takes up to 7")
    if len(trajectory.durations) == 1:  # many versions of its loader fail on a single row
        trajectory = Trajectory(halves(trajectory.control_points[0]), [trajectory.duration / 2] * 2)
    points, durations = trajectory.control_points, trajectory.durations
    powers = np.zeros((len(durations), 4, _COEFFICIENTS))
    for k in range(trajectory.degree + 1):
        powers[:, :3, k] = differentiate(points, durations, k)[:, 0] / math.factorial(k)
    names = [f"{axis}^{k}" for axis in ("x", "y", "z", "yaw") for k in range(_COEFFICIENTS)]
    _write(path, ["duration", *names], np.column_stack([durations, powers.reshape(-1, len(names))]))
    return len(durations)


def at_height(trajectory: Trajectory, height: float) -> Trajectory:
    """A 2-D trajectory, flown level."""
    if not math.isfinite(height):
        raise InputError("height", f"must be finite, not {height:g}")
    points = np.insert(trajectory.control_points, 2, height, axis=2)
    return Trajectory(points, trajectory.durations)


def _write(path: PathLike, header: Sequence[str], rows: Floats) -> None:
    # Every digit: on a long piece, a tiny coefficient of t^7 is worth metres.
    lines = [",".join(header), *(",".join(map(repr, row.tolist())) for row in rows)]
    write_file(path, ("\n".join(lines) + "\n").encode())
