"""The route search's model of how long travel takes."""

from typing import NamedTuple

import numpy as np

from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.runtime.compiled import kernel, subroutine


class Pace(NamedTuple):
    """How long the robot is taken to need between two events."""

    slowness: float  # 1 at the speed limit
    ramp: float  # seconds lost to speeding up and slowing down
    gap: float  # the least time between events


@subroutine
def travel_time(pace: Pace, distance: float) -> float:
    """`distance` is in seconds at full speed."""
    if distance < pace.ramp:
        return 2.0 * pace.slowness * np.sqrt(distance * pace.ramp)
    return pace.slowness * (distance + pace.ramp)


@kernel
def to_travel_times(pace: Pace, distances: Floats) -> None:
    """Overwrite each distance with its `travel_time`."""
    for index in range(len(distances)):
        distances[index] = travel_time(pace, distances[index])
