"""Patrols of many sites, and at different rates, each checked by sampling."""

import numpy as np
import pytest

from stl_admm_planner import Box, Limits, Scenario, plan
from stl_admm_planner.scenario import starting_at

SHIFT = 600


@pytest.mark.parametrize("seed", range(8))
def test_each_site_is_served_at_its_own_rate(seed):
    """Flying out to each site in turn, and back to the first, would meet every period."""
    rng, count = np.random.default_rng(seed), 4 + seed % 2
    sites, dwells = rng.uniform(2, (38, 28), (count, 2)), rng.choice([0, 2, 10], count)
    trips = np.linalg.norm(sites[1:] - sites[0], axis=1) + 3 + dwells[0] + dwells[1:]
    periods = np.ceil(1.15 * np.r_[trips.max(), trips.sum() * rng.choice([1, 2, 3], count - 1)])
    regions = {f"S{index}": Box(site - 1, site + 1) for index, site in enumerate(sites)}
    task = " & ".join(
        f"G[0,{SHIFT}] F[0,{period}] G[0,{dwell}] {name}"
        for name, period, dwell in zip(regions, periods, dwells, strict=True)
    )
    field, limits = Box((0, 0), (40, 30)), Limits(velocity=2, acceleration=3)
    found = plan(
        Scenario(task=task, start=sites[0], workspace=field, regions=regions, limits=limits)
    )
    assert found.status == "success", found.message
    times = np.arange(0, SHIFT + periods.max() + 1, 0.02)
    points = found.trajectory(times)
    for shape, period in zip(regions.values(), periods, strict=True):
        there = times[shape.depth(points) > 0]
        assert there[-1] >= SHIFT and np.diff([0, *there]).max() <= period + 0.04


def test_a_round_of_many_sites_is_flown_again_and_again_and_can_be_continued():
    sites = np.random.default_rng(0).uniform(2, (38, 28), (16, 2))
    regions = {f"S{index}": Box(site - 0.5, site + 0.5) for index, site in enumerate(sites)}
    scenario = Scenario(
        task=f"G[0,{SHIFT}] ({' & '.join(f'F[0,120] {name}' for name in regions)})",
        start=(1, 1),
        workspace=Box((0, 0), (40, 30)),
        regions=regions,
        limits=Limits(velocity=2, acceleration=3),
    )
    first, times = plan(scenario).trajectory, np.arange(0, SHIFT + 120, 0.02)
    flown, state = first.before(250), np.array([first(250, order) for order in range(3)])
    for flight in (first, flown.then(plan(starting_at(scenario, state, flown)).trajectory)):
        points = flight(times)
        for shape in regions.values():
            there = times[shape.depth(points) > 0]
            assert there[-1] >= SHIFT and np.diff([0, *there]).max() <= 120.04
