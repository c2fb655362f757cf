"""Runs: lists of many lengths, laid end to end. List `i` is from `start[i]` to `start[i + 1]`."""

import numpy as np

from stl_admm_planner.runtime.arrays import Ints
from stl_admm_planner.runtime.compiled import allocating, subroutine


@subroutine
def longest(start: Ints) -> int:
    most = 0
    for run in range(len(start) - 1):
        most = max(most, start[run + 1] - start[run])
    return most


@allocating
def grouped(keys: Ints, count: int) -> tuple[Ints, Ints]:
    """For each key under `count`, the run of the places that have it. Returns `start` and those."""
    start, places = np.zeros(count + 2, np.int64), np.empty(len(keys), np.int64)
    for place in range(len(keys)):
        start[keys[place] + 2] += 1
    for key in range(count):
        start[key + 2] += start[key + 1]
    for place in range(len(keys)):
        places[start[keys[place] + 1]] = place
        start[keys[place] + 1] += 1
    return start[:-1], places
