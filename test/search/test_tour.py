"""The order of visits, against every order."""

from itertools import permutations

import numpy as np
import pytest

from benchmarks.real_size import spots
from benchmarks.tours import arrivals, deadlines_for, our_order, travel_times
from stl_admm_planner.search.tour import DWELL, EARLIEST, LAG, LATEST, Visits, best_order

COUNT = 7


def scattered(seed):
    points = np.random.default_rng(seed).uniform(0, 20, (COUNT + 2, 2))
    travel = np.linalg.norm(points[:, None] - points, axis=2)
    times = np.tile([0.0, np.inf, 1.0, np.inf], (COUNT, 1))
    return Visits(travel, times, np.zeros((COUNT, COUNT), bool), np.full(COUNT, -1))


def begins(visits, order):
    now, here, found = 0.0, COUNT, np.empty(COUNT)
    for visit in order:
        found[visit] = max(now + visits.travel[here, visit], visits.times[visit, EARLIEST])
        now, here = found[visit] + visits.times[visit, DWELL], visit
    return found


def duration(visits, order):
    """Infinite for an order that breaks a rule."""
    at = begins(visits, order)
    due = np.minimum(visits.times[:, LATEST], at[visits.anchor] + visits.times[:, LAG])
    if (at > due).any() or (visits.precedes & (at[:, None] > at)).any():
        return np.inf
    return at.max() + visits.times[order[-1], DWELL] + visits.travel[order[-1], -1]


@pytest.mark.parametrize("rules", ["none", "deadlines", "precedences", "lags"])
@pytest.mark.parametrize("seed", range(3))
def test_a_small_tour_is_the_best_that_keeps_the_rules(rules, seed):
    visits, witness = scattered(seed), np.random.default_rng(seed).permutation(COUNT)
    at = begins(visits, witness)
    if rules == "deadlines":
        visits.times[witness[:4], LATEST] = at[witness[:4]] + 3
    if rules in ("precedences", "lags"):
        visits.precedes[witness[:3], witness[3:6]] = True
        visits.anchor[witness[3:6]] = witness[:3]
    if rules == "lags":
        visits.times[witness[3:6], LAG] = at[witness[3:6]] - at[witness[:3]] + 3
    best = min(duration(visits, order) for order in permutations(range(COUNT)))
    assert duration(visits, best_order(visits, lambda: None)) == pytest.approx(best)


def test_deadlines_that_cannot_be_met_still_give_a_tour():
    visits = scattered(0)
    visits.times[:, LATEST] = 0.1
    assert sorted(best_order(visits, lambda: None)) == list(range(COUNT))


@pytest.mark.parametrize("seed", range(3))
def test_no_deadline_is_traded_for_a_shorter_tour(seed):
    places = spots(20, seed)
    travel, deadlines = travel_times(places), deadlines_for(places, seed)
    order = our_order(travel, deadlines)
    assert (arrivals(travel, order)[:-1] <= deadlines[order]).all()
