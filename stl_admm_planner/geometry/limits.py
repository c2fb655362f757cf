"""A bound on one derivative, in each of its three forms, as a convex set round zero."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from stl_admm_planner.geometry.sets import INVERSE_RADII, OFFSET, ROW_WIDTH, padded
from stl_admm_planner.runtime.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class SplitLimit:
    """A bound as autopilots state it, in the derivative's unit. None leaves that part free.

    Attributes:
        horizontal: On the norm in x and y.
        up: On z. A 2-D mission ignores it, and `down`.
        down: On the negative of z.
    """

    horizontal: float | None = None
    up: float | None = None
    down: float | None = None


Limit = float | Sequence[float] | SplitLimit | None


def ball_row(radius: float, axes: int) -> Floats:
    """A bound on the norm of the first `axes` coordinates."""
    row = np.zeros((1, ROW_WIDTH))
    row[0, OFFSET], row[0, INVERSE_RADII : INVERSE_RADII + axes] = radius, 1 / radius
    return row


def axis_row(axis: int, sign: float, bound: float) -> Floats:
    """`sign * x[axis] <= bound`."""
    row = np.zeros((1, ROW_WIDTH))
    row[0, axis], row[0, OFFSET] = sign, bound
    return row


def limit_rows(limit: Limit, dimension: int) -> Floats:
    if limit is None:
        return np.zeros((0, ROW_WIDTH))
    if isinstance(limit, SplitLimit):
        rows = [ball_row(limit.horizontal, 2)] if limit.horizontal else []
        vertical = ((1, limit.up), (-1, limit.down)) if dimension == 3 else ()
        rows += [axis_row(2, sign, bound) for sign, bound in vertical if bound]
        return np.concatenate([limit_rows(None, dimension), *rows])
    bounds = np.asarray(limit, float).tolist()
    if isinstance(bounds, float):
        return ball_row(bounds, dimension)
    return np.concatenate([axis_row(a, s, b) for a, b in enumerate(bounds) for s in (-1, 1)])


def shares_of(rows: Floats, vectors: Floats) -> Floats:
    """The share of each row's bound that each vector takes. The rows make the last axis."""
    vectors = padded(vectors)
    squares = vectors**2 @ (rows[:, INVERSE_RADII:] ** 2).T
    return np.asarray(np.sqrt(squares) + vectors @ rows[:, :3].T / rows[:, OFFSET])


def share_of(limit: Limit, vectors: Floats) -> Floats:
    """How much of a limit each vector takes: 1 is all of it."""
    return np.asarray(shares_of(limit_rows(limit, vectors.shape[-1]), vectors).max(-1, initial=0))


def most_along(limit: Limit, unit: Floats) -> float:
    """The most that a limit allows in one direction."""
    if isinstance(limit, SplitLimit):
        across, rise = float(np.linalg.norm(unit[:2])), float(unit[2:].sum())
        parts = (across, limit.horizontal), (abs(rise), limit.up if rise > 0 else limit.down)
        return sum(share * (bound or inf) for share, bound in parts if share)
    bound = np.array(inf if limit is None else limit, float)
    return float(np.abs(unit) @ bound if bound.ndim else bound)


def enclosing(limit: Limit, dimension: int) -> float | Floats | None:
    """A bound on the norm, or on each axis, that a limit implies. None if it implies none."""
    if not isinstance(limit, SplitLimit):
        return None if limit is None else np.array(limit, float)[()]
    vertical = max(limit.up or inf, limit.down or inf) if dimension == 3 else 0.0
    norm = float(np.hypot(limit.horizontal or inf, vertical))
    return norm if norm < inf else None


def scaled(limit: Limit, factor: float) -> Limit:
    if isinstance(limit, SplitLimit):
        return SplitLimit(**{part: bound and bound * factor for part, bound in vars(limit).items()})
    return None if limit is None else (np.array(limit, float) * factor).tolist()


def leading(limit: Limit) -> float:
    """The figure that sets a flight's pace: infinity where level flight is free."""
    bound = limit.horizontal if isinstance(limit, SplitLimit) else limit
    return inf if bound is None else float(max(np.ravel(bound).tolist()))
