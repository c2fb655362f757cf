from math import inf, isfinite

import numpy as np
import pytest

from stl_admm_planner.geometry.sets import TOLERANCE
from stl_admm_planner.geometry.shapes import Box, Ellipsoid, Polytope
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.stl.monitor import Monitor, robustness
from stl_admm_planner.stl.parser import parse
from stl_admm_planner.stl.syntax import Always, And, Constant, Eventually, Not, Or, Region, Until

STEP, HORIZON = 1 / 256, 4.0
LINE = Trajectory([[[0, 0], [10, 0]]], [10])  # x is the time
STRIP = {"A": Box([2, -5], [4, 5]), "B": Box([4, -5], [7, 5]), "End": Box([9, -5], [12, 5])}


def sampled(task, regions, points):
    """Robustness at each sample, straight from the definitions."""

    def value(node):
        match node:
            case Constant():
                return np.full(len(points), inf)
            case Region(name):
                return regions[name].depth(points)
            case Not(operand):
                return -value(operand)
            case And(operands) | Or(operands):
                return (np.min if isinstance(node, And) else np.max)([*map(value, operands)], 0)
            case Eventually(first, last, operand):
                return value(Until(first, last, Constant(True), operand))
            case Always(first, last, operand):
                return -value(Eventually(first, last, Not(operand)))
            case Until(first, last, left, right):
                hold, reach = (np.pad(value(x), (0, len(points)), "edge") for x in (left, right))
                held, best = np.full(len(points), inf), np.full(len(points), -inf)
                for delay in range(int(min(last / STEP, len(points))) + 1):
                    held = np.minimum(held, hold[delay : delay + len(points)])
                    if delay * STEP >= first:
                        best = np.maximum(best, np.minimum(held, reach[delay:][: len(points)]))
                return best

    return value(task)


def random_task(rng, depth):
    if depth == 0:
        return rng.choice(["A", "B", "C", "!A", "!B", "!C", "true"])
    first = rng.choice([0, 0, 0.25, 1])
    window = f"[{first},{first + rng.choice([0, 0.5, 2, inf])}]"
    operator = rng.choice(["F", "G", "U", "U", "&", "|", "->"])
    left = "" if operator in "FG" else random_task(rng, rng.integers(depth))
    text = f"({left} {operator}{window * (operator in 'FGU')} {random_task(rng, depth - 1)})"
    return "!" * (rng.random() < 0.3) + text


@pytest.mark.parametrize("seed", range(80))
def test_random_nested_tasks_agree_with_dense_sampling(seed):
    rng, dimension = np.random.default_rng(seed), 2 + seed % 2
    points = rng.uniform(-1.5, 1.5, (3, rng.choice([4, 6, 8]), dimension))
    points[1:, 0] = points[:-1, -1]
    trajectory = Trajectory(points, rng.uniform(1, 1.3, 3))
    regions = {
        "A": Box(rng.uniform(-2, 0, dimension), rng.uniform(0, 2, dimension)),
        "B": Ellipsoid(rng.uniform(-1, 1, dimension), rng.uniform(0.5, 2, dimension)),
        "C": Polytope.from_vertices(rng.uniform(-2, 2, (9, dimension))),
    }
    task = parse(random_task(rng, 1 + seed % 3), regions)
    times = np.arange(-HORIZON, HORIZON + STEP, STEP)
    signal = sampled(task, regions, trajectory(times))
    blur = np.linalg.norm(np.diff(trajectory(times), axis=0), axis=1).max()

    spatial, temporal = robustness(task, regions, trajectory, HORIZON)
    now = signal[times == 0][0]
    assert spatial == pytest.approx(now, abs=blur) if isfinite(now) else spatial * now > 0
    assert temporal <= np.abs(times[signal < -blur]).min(initial=HORIZON)
    assert temporal >= np.abs(times[signal < blur]).min(initial=HORIZON) - STEP


@pytest.mark.parametrize(
    ("text", "spatial", "temporal"),
    [
        ("F[0,5] A", 1, 3),
        ("F[0,2.25] A", 0.25, 0.25),
        ("F[0,1] A", -1, 0),
        ("F G[0,1] A", 0.5, 3),
        ("G[0,1.5] !A", 0.5, 0.5),
        ("G F End", 1, 20),
        ("G[50,60] End", 1, 20),
        ("!B U[3,9] A", 1, 1),
        ("!A U[5,9] B", -1, 0),  # the left side is owed from now
        ("!(!A U B)", 1, 4),
        ("F[3,3] A", 1, 1),
        ("G[0,8] (A -> F[0,3] B)", 0.5, 20),
    ],
)
def test_known_values_are_reached_but_never_overstated(text, spatial, temporal):
    found = robustness(parse(text, STRIP), STRIP, LINE, horizon=20)
    assert spatial - 1e-4 * abs(spatial) - 1e-8 <= found[0] <= spatial
    assert temporal - 1e-6 <= found[1] <= temporal + 1e-6


def test_regions_that_touch_are_met_within_the_tolerance_and_a_gap_is_not():
    task = parse("G[3,6] (A | B)", STRIP)
    spatial, temporal = robustness(task, STRIP, LINE, None)
    assert -TOLERANCE <= spatial <= 0
    assert temporal == pytest.approx(1)
    parted = STRIP | {"B": Box([4 + 1e-6, -5], [7, 5])}
    assert robustness(task, parted, LINE, None)[0] <= -5e-7


def test_true_has_finite_values_capped_at_the_duration():
    spatial, temporal = robustness(Constant(True), {}, LINE, None)
    assert 0 < spatial < inf
    assert temporal == LINE.duration


@pytest.mark.parametrize("hint", [0.25, 0.2, 3.0, -1.0, 0.0, 1e9, inf, float("nan")])
def test_a_hint_changes_no_answer(hint):
    spatial = Monitor(parse("F[0,2.25] A", STRIP), STRIP, LINE).spatial(True, hint)
    assert 0.25 * (1 - 1e-4) <= spatial <= 0.25
