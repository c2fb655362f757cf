"""The bounds that steer the search, against every order of visits."""

from itertools import pairwise, permutations

import numpy as np
import pytest

from stl_admm_planner.search.estimates import by_tours, estimate
from stl_admm_planner.search.roadmap import GOAL, START, Roadmap


def open_field(points):
    """Every node sees every other. Node `k` alone is in cell `k`, where condition `k` holds."""
    count = len(points)
    others = np.array([other for node in range(count) for other in range(count) if other != node])
    lengths = np.linalg.norm(points[others] - points.repeat(count - 1, axis=0), axis=1)
    return Roadmap(
        points, np.arange(count + 1), np.arange(count), (1 | 1 << np.arange(count))[:, None].copy(),
        np.arange(count + 1) * (count - 1), np.column_stack([others, 0 * others]), lengths, True,
        np.zeros((count, 2)), np.zeros(count, np.int64), START, START,
    )  # fmt: skip


@pytest.mark.parametrize("has_goal", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_the_bound_is_the_shortest_tour_of_a_few_points(seed, has_goal):
    points = np.random.default_rng(seed).uniform(0, 10, (7, 3))
    targets = np.arange(2, len(points))
    found = estimate(open_field(points), targets, has_goal, 1)
    for subset in (0b11111, 0b10110, 0b00001, 0):
        owed = [node for bit, node in enumerate(targets) if subset >> bit & 1]
        ways = ([START, *order, *[GOAL] * has_goal] for order in permutations(owed))
        best = min(sum(np.linalg.norm(points[a] - points[b]) for a, b in pairwise(w)) for w in ways)
        assert by_tours(found, START, subset | has_goal << len(targets)) == pytest.approx(best)
