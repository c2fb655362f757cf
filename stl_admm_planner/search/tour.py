"""Orders visits that have windows and precedences, by ruin and recreation.

Each round takes a few strings of visits out of the tour, puts each back where it adds least, and
keeps the result as simulated annealing would. Lateness has a price, so there is always a tour.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stl_admm_planner.runtime.arrays import Bools, Floats, Ints
from stl_admm_planner.runtime.compiled import kernel, subroutine

EARLIEST, LATEST, DWELL, LAG = range(4)  # columns of a visit's times

_ROUNDS_PER_VISIT, _MOST_WORK = 300, 10_000_000  # work is rounds times visits
_WORK_PER_CALL = 400_000
_HEAT = (0.6, 0.01)  # the first and last temperature, in typical legs
_LATENESS = 1e5  # the price of a second: no saving is worth a missed deadline
_MOST_STRINGS, _LONGEST_STRING = 3, 8
_BLINK = 0.01  # the share of places that recreation passes over, for variety
_DRAWS = 64  # random numbers for one round


class Visits(NamedTuple):
    """The last two rows of `travel` are the start and the end, from and to which a tour runs."""

    travel: Floats
    times: Floats
    precedes: Bools
    anchor: Ints  # for each visit, the one from which its LAG counts, or -1


class _Annealing(NamedTuple):
    tours: Ints  # the current one, a trial and the best, each with its start and end
    costs: Floats
    nearest: Ints
    taken: Ints
    arrivals: Floats  # for each place in the trial: when the robot leaves, and must have come
    begins: Floats  # of each visit


def best_order(visits: Visits, check: Callable[[], None]) -> Ints:
    count, rng = len(visits.times), np.random.default_rng(0)
    if count < 2:
        return np.arange(count)
    state = _Annealing(
        np.tile(np.r_[count, :count, count + 1], (3, 1)), np.full(3, np.inf),
        np.argsort(visits.travel[:count, :count], axis=1, kind="stable"), np.empty(count, np.int64),
        np.empty((count + 2, 2)), np.empty(count),
    )  # fmt: skip
    leg = float(np.sort(visits.travel[:count, :count], axis=1)[:, 1:4].mean())
    heats = (
        leg * np.geomspace(*_HEAT, min(_ROUNDS_PER_VISIT * count, _MOST_WORK // count))
        if leg
        else np.zeros(count)
    )
    for some in np.array_split(heats, len(heats) * count // _WORK_PER_CALL + 1):
        check()
        _anneal(visits, state, some, rng.random((len(some), _DRAWS)))
    return state.tours[2, 1:-1]


@kernel
def _anneal(visits: Visits, state: _Annealing, heats: Floats, draws: Floats) -> None:
    tours, costs, count = state.tours, state.costs, len(visits.times)
    for turn in range(len(heats)):
        draw = draws[turn]
        _copy(state, 0, 1)
        taken = _ruin(state, draw) if costs[0] < np.inf else _take_all(state)
        for at in range(taken):
            _insert(visits, state, state.taken[at], count + 2 - taken + at, draw[32 + at % 30])
        costs[1] = _cost(visits, state, tours[1])
        if costs[1] < costs[0] - heats[turn] * np.log(draw[-1]):
            _copy(state, 1, 0)
            if costs[1] < costs[2]:
                _copy(state, 1, 2)


@subroutine
def _take_all(state: _Annealing) -> int:
    count = len(state.taken)
    for visit in range(count):
        state.taken[visit] = visit
    state.tours[1, 1] = count + 1
    return count


@subroutine
def _ruin(state: _Annealing, draw: Floats) -> int:
    """Take out strings near a random visit, in a random order. Now and then, turn a part round."""
    tour, count, taken = state.tours[1], len(state.taken), 0
    seed, turned = int(draw[0] * count), 0
    for string in range(1 + int(draw[1] * _MOST_STRINGS)):
        visit, at = (
            state.nearest[seed, int(draw[2 + string] ** 2 * min(count, 20) * (string > 0))],
            1,
        )
        while at <= count - taken and tour[at] != visit:
            at += 1
        length = min(1 + int(draw[6 + string] * _LONGEST_STRING), count - taken)
        first = min(max(at - int(draw[10 + string] * length), 1), count - taken - length + 1)
        for k in range(first, count + 2 - taken):
            if k < first + length:
                state.taken[taken + k - first] = tour[k]
            if k + length < count + 2 - taken:
                tour[k] = tour[k + length]
        taken += length
        if string == 1 and draw[14] < 0.3:  # between the two gaps: a move of 2-opt
            low, high = min(turned, first), min(max(turned, first), count - taken + 1) - 1
            for k in range((high - low + 1) // 2):
                tour[low + k], tour[high - k] = tour[high - k], tour[low + k]
        turned = first
    for at in range(taken - 1, 0, -1):
        other = int(draw[15 + at % 17] * (at + 1))
        state.taken[at], state.taken[other] = state.taken[other], state.taken[at]
    return taken


@subroutine
def _insert(visits: Visits, state: _Annealing, visit: int, size: int, draw: float) -> None:
    """Put a visit where it adds least travel and lateness, among the first `size` of the trial."""
    tour, travel, times, arrivals = state.tours[1], visits.travel, visits.times, state.arrivals
    arrivals[0, 0], arrivals[size - 1, 1], low, high = 0.0, np.inf, 1, size - 1
    for at in range(1, size - 1):
        here, back = tour[at], tour[size - 1 - at]
        begin = max(arrivals[at - 1, 0] + travel[tour[at - 1], here], times[here, EARLIEST])
        arrivals[at, 0] = min(begin, times[here, LATEST]) + times[here, DWELL]
        begin = arrivals[size - at, 1] - travel[back, tour[size - at]] - times[back, DWELL]
        arrivals[size - 1 - at, 1] = max(min(begin, times[back, LATEST]), times[back, EARLIEST])
        low = at + 1 if visits.precedes[here, visit] else low
        high = min(high, at) if visits.precedes[visit, here] else high
    best, least, blink = low, np.inf, int(draw / _BLINK)
    for at in range(low, high + 1):
        before, after = tour[at - 1], tour[at]
        begin = max(arrivals[at - 1, 0] + travel[before, visit], times[visit, EARLIEST])
        onward = min(begin, times[visit, LATEST]) + times[visit, DWELL] + travel[visit, after]
        late = max(begin - times[visit, LATEST], 0.0) + max(onward - arrivals[at, 1], 0.0)
        late -= max(arrivals[at - 1, 0] + travel[before, after] - arrivals[at, 1], 0.0)
        added = travel[before, visit] + travel[visit, after] - travel[before, after]
        if added + _LATENESS * late < least and at % 100 != blink:
            best, least = at, added + _LATENESS * late
    for at in range(size, best, -1):
        tour[at] = tour[at - 1]
    tour[best] = visit


@subroutine
def _cost(visits: Visits, state: _Annealing, tour: Ints) -> float:
    """When the tour ends, a share of its travel, and the price of its lateness and disorder."""
    now = flown = late = 0.0
    for visit in range(len(state.begins)):
        state.begins[visit] = np.inf
    for at in range(1, len(tour) - 1):
        visit, leg = tour[at], visits.travel[tour[at - 1], tour[at]]
        begin, anchor = max(now + leg, visits.times[visit, EARLIEST]), visits.anchor[visit]
        late += max(begin - visits.times[visit, LATEST], 0.0)
        state.begins[visit] = begin = min(begin, visits.times[visit, LATEST])
        if anchor >= 0:
            late += max(begin - state.begins[anchor] - visits.times[visit, LAG], 0.0)
            for later in range(at + 1, len(tour) - 1):
                if visits.precedes[tour[later], visit]:
                    return np.inf
        now, flown = begin + visits.times[visit, DWELL], flown + leg
    leg = visits.travel[tour[-2], tour[-1]]
    return float(0.8 * (now + leg) + 0.2 * (flown + leg) + _LATENESS * late)


@subroutine
def _copy(state: _Annealing, source: int, target: int) -> None:
    for at in range(state.tours.shape[1]):
        state.tours[target, at] = state.tours[source, at]
    state.costs[target] = state.costs[source]
