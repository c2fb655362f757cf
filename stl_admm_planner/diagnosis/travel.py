"""Lower bounds on the time that a move takes under the speed and acceleration limits."""

from collections.abc import Iterator
from itertools import product
from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from stl_admm_planner.diagnosis.places import SLACK, Piece, Place
from stl_admm_planner.geometry.limits import enclosing, most_along
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Limits

_SHAVE = 1e-5  # share of each bound that is given up to the certificate's tolerances


class Trip(NamedTuple):
    """The least seconds until the robot arrives, and until it has also come to rest."""

    arrive: float
    rest: float


class Travel:
    def __init__(self, limits: Limits, dimension: int) -> None:
        self._limits, self._dimension = limits, dimension
        self._speed = enclosing(limits.velocity, dimension)
        self._scale = np.array(1.0 if self._speed is None else self._speed, float)

    def straight(self, origin: Place, target: Place, velocity: Floats | None) -> Trip:
        """With no walls in the way. `velocity` is that at the origin, if it is known."""
        trips = [
            longest(*self._along_lines(a, b, velocity))
            for a, b in product(origin.pieces, target.pieces)
        ]
        return Trip(min(trip.arrive for trip in trips), min(trip.rest for trip in trips))

    def length(self, steps: Floats) -> Floats:
        """The norm in which the speed limit is one; metres if there is no such limit."""
        order = inf if self._scale.ndim else 2
        return np.asarray(np.linalg.norm(steps / self._scale, order, axis=-1))

    def along_path(self, length: float, velocity: Floats | None) -> Trip:
        """For a path of any shape, measured by `length`."""
        limit = enclosing(self._limits.acceleration, self._dimension)
        acceleration = inf
        if np.ndim(np.array(limit)):
            acceleration = float(self.length(np.array(limit, float)))
        elif limit is not None:
            acceleration = float(np.array(limit) / self._scale.min())
        speed = None if velocity is None else float(self.length(velocity))
        return _trip(length, inf if self._speed is None else 1.0, acceleration, speed)

    def _along_lines(self, a: Piece, b: Piece, velocity: Floats | None) -> Iterator[Trip]:
        """Each direction that parts two pieces bounds the trip."""
        gap = np.maximum(b.lower - a.upper, 0.0) - np.maximum(a.lower - b.upper, 0.0)
        for line in (gap, b.lower + b.upper - a.lower - a.upper, *np.diag(gap)):
            if size := sqrt(line @ line):
                unit = line / size
                distance = -b.reach(-unit) - a.reach(unit)
                top = most_along(self._limits.velocity, unit)
                push = max(most_along(self._limits.acceleration, way * unit) for way in (1, -1))
                speed = None if velocity is None else float(velocity @ unit)
                yield _trip(distance - SLACK, top, push, speed)


def longest(*trips: Trip) -> Trip:
    return Trip(
        max((trip.arrive for trip in trips), default=0.0),
        max((trip.rest for trip in trips), default=0.0),
    )


def _trip(distance: float, top: float, acceleration: float, speed: float | None) -> Trip:
    """The quickest motion along a line, from `speed` or else from any speed."""
    if distance <= 0:
        return Trip(0.0, 0.0)
    if acceleration == inf:
        arrive = rest = distance / top
    elif speed is None:
        arrive, rest = distance / top, _run_up(distance, top, acceleration, 0.0)
    else:
        arrive = _run_up(distance, top, acceleration, speed)
        peak = min(top, sqrt(acceleration * distance + speed**2 / 2))
        cruise = distance - (2 * peak**2 - speed**2) / (2 * acceleration)
        rest = max(arrive, (2 * peak - speed) / acceleration + cruise / peak)
    return Trip(arrive * (1 - _SHAVE), rest * (1 - _SHAVE))


def _run_up(distance: float, top: float, acceleration: float, speed: float) -> float:
    peak = min(top, sqrt(speed**2 + 2 * acceleration * distance))
    cruise = distance - (peak**2 - speed**2) / (2 * acceleration)
    return (peak - speed) / acceleration + cruise / peak
