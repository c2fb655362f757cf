"""Unknown times, with bounds on their differences."""

from math import inf
from typing import NamedTuple

import numpy as np

from stl_admm_planner.runtime.arrays import Floats

INSTANT = 1e-8  # seconds that stand for "strictly later"
HANDOVER = 2 * INSTANT  # by which the left side of an Until may end before its right side begins
_ROUNDING = 1e-9


class Moment(NamedTuple):
    """Some seconds after an unknown time. Clock 0 is the task's time 0."""

    clock: int
    offset: float = 0.0

    def plus(self, seconds: float) -> "Moment":
        return Moment(self.clock, self.offset + seconds)


Order = tuple[Moment, Moment]  # the first is no later than the second


class Clocks:
    """`bounds[i, j]` is the most by which clock `j` follows clock `i`. It is copied on write."""

    def __init__(self, bounds: Floats | None = None) -> None:
        self.bounds = np.zeros((1, 1)) if bounds is None else bounds

    def add(self) -> Moment:
        count = len(self.bounds)
        bounds = np.full((count + 1, count + 1), inf)
        bounds[:count, :count], bounds[count, count] = self.bounds, 0.0
        self.bounds = bounds
        return Moment(count)

    def allows(self, early: Moment, late: Moment) -> bool:
        if inf in (early.offset, late.offset):
            return late.offset == inf
        room = self.bounds.item(early.clock, late.clock) + late.offset - early.offset
        return room >= -_ROUNDING - 1e-14 * (abs(early.offset) + abs(late.offset))

    def forces(self, early: Moment, late: Moment) -> bool:
        if inf in (early.offset, late.offset):
            return late.offset == inf
        return self.bounds.item(late.clock, early.clock) <= late.offset - early.offset

    def require(self, early: Moment, late: Moment) -> bool:
        """Put two moments in order. False if they cannot be."""
        if not self.allows(early, late):
            return False
        if not self.forces(early, late):
            # Rounding must not leave a cycle of negative length, which would grow.
            most = max(late.offset - early.offset, -self.bounds.item(early.clock, late.clock))
            through = self.bounds[:, late.clock, None] + most + self.bounds[early.clock]
            self.bounds = np.minimum(self.bounds, through)
            np.fill_diagonal(self.bounds, 0.0)
        return True

    def earliest(self, moment: Moment) -> float:
        return moment.offset - self.bounds.item(moment.clock, 0)

    def latest(self, moment: Moment) -> float:
        return moment.offset + self.bounds.item(0, moment.clock)
